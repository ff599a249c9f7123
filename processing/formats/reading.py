"""Pick each file's reader by its content, name the file in every refusal, and join the results."""

import csv
import errno
import math
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from common.errors import InputError
from common.isolation import ParserFailed
from processing.formats import (
    archive,
    audio,
    biopac,
    columns,
    edf,
    labchart,
    limits,
    matlab,
    nrf,
    opensignals,
    physionet,
    putty,
)
from processing.formats.grouping import group_files, is_header
from processing.formats.recording import FormatError, MissingRateError, RecordingData
from processing.formats.store import check_channel_count, check_size, pieces
from processing.formats.text import TextFile
from studies.tables import TableError
from studies.tables.limits import MAX_FILE_BYTES
from studies.tables.sheets import XLS_MAGIC, ZIP_MAGIC, read_sheets
from studies.tables.table import cell_text

IDENTIFYING = "its header may name a person; that text is never shown, but it stays in the file"

Reader = Callable[[Path, float | None], RecordingData]
Named = tuple[Path, RecordingData]

_BY_SUFFIX: dict[str, Reader] = {".mat": matlab.read, ".acq": biopac.read}


def read_recording(
    paths: str | Path | Iterable[str | Path], rate_hz: float | None = None
) -> RecordingData:
    """Read one recording, or several as one whose channels each carry their `source`.

    `rate_hz` serves the files that do not state a rate; without it they raise MissingRateError.
    """
    files = [_located(Path(p)) for p in ([paths] if isinstance(paths, str | Path) else paths)]
    if not 0 < len(files) <= limits.MAX_FILES:
        raise InputError(f"a recording has 1 to {limits.MAX_FILES:,} files; found {len(files):,}")
    if rate_hz is not None and not 0 < rate_hz <= limits.MAX_RATE_HZ:
        raise InputError(f"the rate is {rate_hz:g} Hz; allowed: above 0, up to 1,000,000")
    return _joined(_read_all(files, rate_hz, in_archive=False))


def _located(path: Path) -> Path:
    """A WFDB record may be named by its stem, or by a data file that its header lists."""
    if not path.exists() and (header := Path(f"{path}.hea")).is_file():
        return header
    if not path.is_file():
        raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    if path.suffix in (".dat", ".mat") and (header := path.with_suffix(".hea")).is_file():
        with _naming(header.name):
            if path.name in physionet.named_files(physionet.header_bytes(header)):
                return header if not path.is_symlink() else path
    return path


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Whatever goes wrong with a file becomes a refusal that names it."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except MissingRateError as error:
        raise MissingRateError(f"{name}: {error}") from None
    except TableError:
        raise
    except (InputError, ParserFailed) as error:
        place = f", {error.place}" if isinstance(error, FormatError) and error.place else ""
        raise InputError(f"{name}{place}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read it; split it") from None
    except Exception as error:
        if _is_not_the_files_fault(error):
            raise
        raise InputError(f"{name}: {_damage(error)}; copy or export it again") from error


def _damage(error: Exception) -> str:
    """Most libraries' own words are not passed on: they may quote the header, and so a name."""
    if isinstance(error, soundfile.LibsndfileError):
        return f"it is damaged ({error.error_string.rstrip('.')})"
    if isinstance(error, zipfile.BadZipFile | zlib.error):
        return f"the archive is damaged or cut short ({error})"
    return "it is damaged: its header or its data do not follow the format"


def _is_not_the_files_fault(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EIO, errno.EACCES, errno.ENOMEM, errno.EMFILE)
    return isinstance(error, ImportError) or "TimeLimit" in type(error).__name__


def _read_all(files: Sequence[Path], rate_hz: float | None, *, in_archive: bool) -> list[Named]:
    headers = {}
    for path in filter(is_header, files):
        with _naming(path.name):
            headers[str(path)] = physionet.header_bytes(path)
    groups = group_files(map(str, files), headers)
    if in_archive and headers:
        groups = [group for group in groups if is_header(group[0])]
    found: list[Named] = []
    for path in (Path(group[0]) for group in groups):
        with _naming(path.name):
            if is_header(path):
                found.append((path, _checked(physionet.read(path, rate_hz, files), rate_hz)))
            else:
                found += _read_file(path, rate_hz, in_archive)
            check_size([len(c.samples) for _, recording in found for c in recording.channels])
    return found


def _read_file(path: Path, rate_hz: float | None, in_archive: bool) -> list[Named]:
    _check_bytes(path, limits.MAX_BYTES)
    with path.open("rb") as stream:
        head = stream.read(256)
    if not head:
        raise FormatError("the file is empty")
    if not head.startswith(ZIP_MAGIC) or archive.is_workbook(path):
        return [(path, _checked(_reader(path, head)(path, rate_hz), rate_hz))]
    if in_archive:
        raise archive.nested("it")
    with tempfile.TemporaryDirectory() as folder:
        if not (members := archive.unpack(path, Path(folder))):
            raise FormatError("the archive holds no recording")
        return _read_all(members, rate_hz, in_archive=True)


def _check_bytes(path: Path, limit: int) -> None:
    if (size := path.stat().st_size) > limit:
        raise FormatError(f"it has {size:,} bytes and the limit is {limit:,}; split it")


def _reader(path: Path, head: bytes) -> Reader:
    suffix = path.suffix.lower()
    if audio.recognises(head):
        return audio.read
    if edf.recognises(head) or suffix in (".edf", ".bdf"):
        return edf.read
    if head.startswith((ZIP_MAGIC, XLS_MAGIC)):
        _check_bytes(path, MAX_FILE_BYTES)
        return _read_workbook
    if reader := _BY_SUFFIX.get(".mat" if head.startswith(b"MATLAB ") else suffix):
        _check_bytes(path, limits.MAX_WHOLE_FILE_BYTES)
        return reader
    return _read_text


def _read_text(path: Path, rate_hz: float | None) -> RecordingData:
    file = TextFile(path)
    for module in (putty, nrf, labchart, opensignals):
        if module.recognises(file):
            return module.read(file, rate_hz)
    if re.search(r"[\x00-\x08]", file.head.rstrip("\0")):
        if path.suffix.lower() == ".dat":
            raise FormatError(f"binary samples need their WFDB header; add {path.stem}.hea")
        raise FormatError(columns.NOT_A_RECORDING)
    return columns.read(file, rate_hz)


def _read_workbook(path: Path, rate_hz: float | None) -> RecordingData:
    sheets = read_sheets(path.read_bytes(), path.name)
    if len(sheets) != 1:
        raise FormatError(f"it has {len(sheets)} filled sheets; save the samples' sheet alone")
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "sheet.tsv")
        with text.open("w", encoding="utf-8", newline="") as stream:
            rows = (map(cell_text, row) for row in next(iter(sheets.values())))
            csv.writer(stream, delimiter="\t").writerows(rows)
        return columns.read(TextFile(text), rate_hz)


def _checked(recording: RecordingData, rate_hz: float | None) -> RecordingData:
    check_channel_count(len(recording.channels))
    if not any(len(channel.samples) for channel in recording.channels):
        raise FormatError("it holds no samples")
    notes = list(recording.warnings)
    for channel in recording.channels:
        if channel.rate_hz > limits.MAX_RATE_HZ or not math.isfinite(channel.delay_s):
            raise FormatError(
                f"it gives a rate of {channel.rate_hz:g} Hz, or a delay, out of range"
            )
        for start, stop in pieces(len(channel.samples)):
            if (infinite := np.isinf(part := channel.samples[start:stop])).any():
                part[infinite] = np.nan
                notes.append(f"infinite values in {channel.name} are treated as gaps")
    rates = [channel.rate_hz for channel in recording.channels]
    if rate_hz and not any(math.isclose(rate, rate_hz, rel_tol=1e-3) for rate in rates):
        notes.append(f"its own rate of {max(rates):g} Hz was used, not the {rate_hz:g} Hz given")
    notes += [IDENTIFYING] * recording.identifying
    return replace(recording, warnings=tuple(dict.fromkeys(notes)))


def _joined(found: list[Named]) -> RecordingData:
    recordings = [recording for _, recording in found]
    clocks = [recording.clock_s for recording in recordings if recording.clock_s is not None]
    names = [channel.name for recording in recordings for channel in recording.channels]
    if len(clocks) == len(found) and len(set(names)) == len(names):
        # One session's signals, each in a file: a later start is an early delivery.
        channels = [
            replace(channel, delay_s=float(min(clocks) - clock_s))
            for recording, clock_s in zip(recordings, clocks, strict=True)
            for channel in recording.channels
        ]
    else:
        channels = [
            replace(channel, source=source)
            for recording, source in zip(recordings, _sources(found), strict=True)
            for channel in recording.channels
        ]
    return RecordingData(
        tuple(channels),
        ", ".join(dict.fromkeys(recording.format for recording in recordings)),
        tuple(f"{path.name}: {text}" for path, recording in found for text in recording.warnings),
        any(recording.identifying for recording in recordings),
        any(recording.simulated for recording in recordings),
    )


def _sources(found: list[Named]) -> list[str]:
    if len(found) == 1:
        return [""]
    stems = [path.stem for path, _ in found]
    return [s if stems.count(s) == 1 else f"{s}-{index}" for index, s in enumerate(stems, 1)]
