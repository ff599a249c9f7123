"""WFDB records, through wfdb. Names and sizes are checked before it opens anything."""

import re
import shutil
import tempfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from processing.dsp.signals import Floats, Signal
from processing.formats import limits
from processing.formats.audio import checked_frames
from processing.formats.format import InputFile
from processing.formats.recording import (
    FormatError,
    RecordingData,
    failing_as,
    on_clock,
    required_rate,
    seems_personal,
)
from processing.formats.store import allocate, check_channel_count, check_gaps, check_size, pieces
from processing.formats.wfdb_header import check_header

NO_FILE = "~"

_PLAIN_NAME = re.compile(r"[-\w]+(\.\w+)?", re.ASCII)
_BITS = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "24": 24, "32": 32, "212": 12}
_BITS |= {"310": 10, "311": 10}
_FLAC = ("508", "516", "524")


def _lines(header: bytes) -> list[list[str]]:
    """The words of each line, read as wfdb reads them."""
    lines = header.decode("ascii", errors="ignore").splitlines()
    return [words for line in lines if (words := line.split()) and not words[0].startswith("#")]


def named_files(header: bytes) -> list[str]:
    """The data files, or the segments' headers, that a header asks for."""
    lines = _lines(header)
    suffix = ".hea" if lines and "/" in lines[0][0] else ""
    return list(dict.fromkeys(words[0] + suffix for words in lines[1:] if words[0] != NO_FILE))


def header_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        header = stream.read(limits.MAX_HEADER_BYTES + 1)
    if len(header) > limits.MAX_HEADER_BYTES:
        raise FormatError(f"a WFDB header may have {limits.MAX_HEADER_BYTES:,} bytes")
    return header


def read_file(file: InputFile) -> RecordingData:
    return read(file.path, file.rate_hz, file.companions)


def read(path: Path, rate_hz: float | None, given: Collection[Path] = ()) -> RecordingData:
    """`given` are the files that the caller named; only those may be links to elsewhere."""
    segments = [name for name in _checked_names(path, given) if name.endswith(".hea")]
    headers = [path, *(path.with_name(name) for name in segments)]
    checked = {each.name: check_header(header_bytes(each)) for each in headers}
    if any(each.is_changed for each in checked.values()):
        # wfdb reads headers from disk only, so corrected copies go beside links to the data.
        with tempfile.TemporaryDirectory() as folder:
            names = {name for each in headers for name in _checked_names(each, given)}
            links = [Path(folder, name) for name in names - checked.keys()]
            for link in links:
                _link(link, path.with_name(link.name))
            for name, each in checked.items():
                Path(folder, name).write_bytes(each.content)
            recording = _read_record(Path(folder, path.name), rate_hz, links)
    else:
        recording = _read_record(path, rate_hz, given)
    faults = (fault for each in checked.values() for fault in each.faults)
    warnings = tuple(f"its header has a harmless fault: {fault}" for fault in faults)[:10]
    if (start := checked[path.name].start) is None:
        return replace(recording, warnings=warnings)
    clock_s, clock = on_clock(start)
    is_exact = start.microsecond > 0
    return replace(
        recording, warnings=warnings, clock_s=clock_s, clock=clock, clock_is_exact=is_exact
    )


def _checked_names(path: Path, given: Collection[Path]) -> list[str]:
    names = named_files(header_bytes(path))
    if len(names) > limits.MAX_FILES:
        raise FormatError(f"{path.name} names more than the limit of {limits.MAX_FILES:,} files")
    for name in names:
        _check_beside(path, name, given)
    return names


def _link(link: Path, target: Path) -> None:
    try:
        link.symlink_to(target.absolute())
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(target, link)


def _read_record(path: Path, rate_hz: float | None, given: Collection[Path]) -> RecordingData:
    main = _header(path, given)
    stated = len(_lines(header_bytes(path))[0]) > 2 and main.fs > 0
    rate = float(main.fs) if stated else required_rate(rate_hz)
    parts = _segments(path, main, given) if hasattr(main, "seg_name") else [(path, main, 0)]
    layout = parts[0][1]
    if not main.sig_len:
        main.sig_len = max(start + header.sig_len for _, header, start in parts)
    lengths = [main.sig_len * count for count in layout.samps_per_frame]
    check_size(lengths)
    held = sum(header.sig_len * sum(header.samps_per_frame) for _, header, _ in parts)
    check_gaps(sum(lengths) - 16 * held)
    for part, header, _ in parts:
        _check_data_files(part, header)
    columns = allocate(lengths)
    for column in columns if layout is not main else ():
        column.fill(np.nan)
    for part, header, start in parts:
        _fill(columns, layout, part, header, start)
    specs = zip(columns, layout.samps_per_frame, layout.sig_name, layout.units, strict=True)
    channels = tuple(
        Signal(column, rate * count, (name or f"channel {index}").strip(), unit or "")
        for index, (column, count, name, unit) in enumerate(specs)
    )
    comments = [*main.comments, *(text for _, header, _ in parts for text in header.comments)]
    return RecordingData(channels, "WFDB", identifying=any(map(seems_personal, comments)))


def _header(path: Path, given: Collection[Path]) -> Any:
    import wfdb  # takes a second, and most recordings do not need it

    # wfdb opens files through fsspec, for which "a::b" is a chain of addresses.
    if "::" in str(path.absolute()) or path.suffix != ".hea":
        raise FormatError("a WFDB header's path must end in .hea and contain no '::'; rename it")
    raw = header_bytes(path)
    lines = _lines(raw)
    if not lines or len(lines[0]) < 2 or not lines[0][1].isdigit():
        raise FormatError(f"{path.name} does not begin as a WFDB header does")
    check_channel_count(int(lines[0][1][:12]))
    if any(len(word) > 200 for words in lines for word in words) or len(lines) > limits.MAX_FILES:
        raise FormatError(f"{path.name} is too long in its lines or words for a WFDB header")
    _checked_names(path, given)
    with failing_as(f"the list of signals or segments in {path.name}"):
        header = wfdb.rdheader(str(path.absolute().with_suffix("")))
    if not hasattr(header, "seg_name"):
        if not header.n_sig or header.n_sig != len(lines) - 1:
            raise FormatError(
                f"{path.name} claims {header.n_sig} signals but lists {len(lines) - 1}"
            )
        if header.sig_len is None:
            header.sig_len = min(_frames_held(path, header).values(), default=0)
            header.unstated_length = True
    return header


def _check_beside(header: Path, name: str, given: Collection[Path]) -> None:
    if not _PLAIN_NAME.fullmatch(name):
        raise FormatError(f"it names {name[:60]!r}; a header may name only plain files beside it")
    file = header.with_name(name)
    if file not in given and file.resolve().parent != header.parent.resolve():
        raise FormatError(f"{name} is a link to outside the header's folder; copy the file there")
    if not file.is_file():
        raise FormatError(f"it needs {name}, which is missing; give all of the record's files")


def _segments(path: Path, main: Any, given: Collection[Path]) -> list[tuple[Path, Any, int]]:
    """Each segment's header and first frame. The first of them lays out the channels."""
    parts, start = [], 0
    for name, length in zip(main.seg_name, main.seg_len, strict=True):
        if name != NO_FILE:
            _check_beside(path, f"{name}.hea", given)
            header = _header(part := path.with_name(f"{name}.hea"), given)
            if hasattr(header, "seg_name"):
                raise FormatError(f"its segment {name} has segments itself, which WFDB forbids")
            if length and (header.sig_len != length or header.fs != main.fs):
                raise FormatError(f"its segment {name} differs from it in length or rate")
            header.sig_len = length
            parts.append((part, header, start))
        start += length
    if not parts or main.sig_len not in (None, 0, start):
        raise FormatError(f"it claims {main.sig_len} samples but its segments contain {start}")
    return parts


def _frames_held(path: Path, header: Any) -> dict[str, int]:
    held = {}
    for name in set(header.file_name) - {NO_FILE}:
        signals = [index for index, file in enumerate(header.file_name) if file == name]
        form, offset = header.fmt[signals[0]], header.byte_offset[signals[0]] or 0
        counts = [header.samps_per_frame[index] for index in signals]
        if not (all(counts) and (form in _BITS or form in _FLAC) and _PLAIN_NAME.fullmatch(name)):
            raise FormatError(f"the signal format of {name} ({form}) is not one of WFDB's")
        file = path.with_name(name)
        if form in _FLAC:
            held[name] = (checked_frames(file) - offset) // counts[0]
        else:
            held[name] = max(file.stat().st_size - offset, 0) * 8 // (_BITS[form] * sum(counts))
    return held


def _check_data_files(path: Path, header: Any) -> None:
    held = _frames_held(path, header)
    if sum(path.with_name(name).stat().st_size for name in held) > limits.MAX_BYTES:
        raise FormatError(f"its data files are over the limit of {limits.MAX_BYTES // 2**30} GB")
    for name, frames in held.items():
        if header.sig_len > frames:
            cause = f"it claims {header.sig_len:,} samples but {name} contains {frames:,}"
            raise FormatError(f"{cause}; that file was cut short, so copy it again")
    if header.sig_len and max(skew or 0 for skew in header.skew) > header.sig_len:
        raise FormatError("a signal's skew is longer than the record")


def _fill(columns: list[Floats], layout: Any, path: Path, header: Any, first: int) -> None:
    import wfdb

    places = list(range(header.n_sig))
    if header.sig_name != layout.sig_name:
        if not set(header.sig_name) <= set(layout.sig_name):
            raise FormatError(f"{path.name} has signals that the record's layout lacks")
        places = [layout.sig_name.index(name) for name in header.sig_name]
    for index, place in enumerate(places):
        same = (header.samps_per_frame[index], header.units[index])
        if same != (layout.samps_per_frame[place], layout.units[place]):
            raise FormatError(f"{path.name} changes the rate or unit of {header.sig_name[index]}")
    # Format 8 stores differences, and wfdb cannot read part of a record of unstated length.
    whole = "8" in header.fmt or hasattr(header, "unstated_length")
    spans = [(0, None)] if whole else pieces(header.sig_len, sum(header.samps_per_frame))
    for start, stop in spans if header.sig_len else ():
        name = str(path.absolute().with_suffix(""))
        with failing_as(f"the data file that {path.name} names"):
            record = wfdb.rdrecord(name, sampfrom=start, sampto=stop, smooth_frames=False)
        for place, samples in zip(places, record.e_p_signal, strict=True):
            at = (first + start) * layout.samps_per_frame[place]
            columns[place][at : at + len(samples)] = samples
