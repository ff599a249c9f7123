"""WAV and FLAC, through soundfile. Integer samples are scaled to -1...1."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from processing.dsp.signals import Signal
from processing.formats.recording import FormatError, RecordingData
from processing.formats.store import allocate, check_size, pieces

_UNSTATED_SIZES = (0xFFFFFFFF, 0x7FFFFFFF)


def recognises(head: bytes) -> bool:
    return head.startswith(b"fLaC") or (head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE")


def read(path: Path, rate_hz: float | None) -> RecordingData:
    _check_wave_length(path)
    frames = checked_frames(path)
    with _opened(path) as sound:
        columns = allocate([frames] * sound.channels)
        for start, stop in pieces(frames, sound.channels):
            block = sound.read(stop - start, always_2d=True)
            for column, part in zip(columns, block.T, strict=True):
                column[start:stop] = part
        channels = tuple(
            Signal(column, float(sound.samplerate), f"channel {index}")
            for index, column in enumerate(columns)
        )
        tagged = any(sound.copy_metadata().get(tag) for tag in ("title", "artist", "comment"))
        return RecordingData(
            channels, "FLAC" if sound.format == "FLAC" else "WAV", identifying=tagged
        )


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise FormatError(f"it is damaged ({cause}); copy or export it again") from None


def checked_frames(path: Path) -> int:
    """The number of frames that the header states, once the last of them is found to be there."""
    with _opened(path) as sound:
        try:
            whole = not sound.frames or (sound.seek(sound.frames - 1) >= 0 and len(sound.read(1)))
        except RuntimeError:  # the base of libsndfile's errors
            whole = False
        if not whole:
            raise FormatError(f"{path.name} claims {sound.frames:,} samples but was cut short")
        check_size([sound.frames] * sound.channels)
        return sound.frames


def _check_wave_length(path: Path) -> None:
    """libsndfile reads a file that was cut short without a word."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        if not stream.read(12).startswith(b"RIFF"):
            return
        for _ in range(1000):
            if len(chunk := stream.read(8)) < 8:
                return
            kind, length = struct.unpack("<4sI", chunk)
            if kind == b"data":
                if (held := size - stream.tell()) < length and length not in _UNSTATED_SIZES:
                    cause = f"its header claims {length:,} bytes of sound but it contains {held:,}"
                    raise FormatError(f"{cause}; it was cut short, so copy or export it again")
                return
            stream.seek(length + length % 2, 1)
