"""An EDF or BDF header, checked field by field against its file before edfio sees it."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from processing.formats.recording import FormatError
from processing.formats.store import check_channel_count

EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
BLOCK = 256

_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_SIGNAL_NUMBERS = {
    "physical minimum": 104,
    "physical maximum": 112,
    "digital minimum": 120,
    "digital maximum": 128,
    "number of samples in a record": 216,
}
"""Each field's offset, in bytes for each signal."""


@dataclass(frozen=True)
class EdfHeader:
    raw: bytes
    signal_fields: bytes
    """The part after the first block, with its numbers written as the standard requires."""
    records: int
    record_s: float
    word_bytes: int
    counts: list[int]
    annotations: list[int]
    """Which signals contain text."""
    start: datetime | None
    warnings: list[str]

    @property
    def record_bytes(self) -> int:
        return self.word_bytes * sum(self.counts)

    @property
    def signal_counts(self) -> list[int]:
        return [count for index, count in enumerate(self.counts) if index not in self.annotations]

    def for_records(self, records: int) -> bytes:
        """A well-formed header for this many records, with nothing about the subject."""
        version = BDF_MAGIC if self.word_bytes == 3 else EDF_MAGIC
        sizes = f"{len(self.raw):<8}{'':44}{records:<8}{1:<8}{len(self.counts):<4}"
        return version + f"{'':160}01.01.8500.00.00{sizes}".encode() + self.signal_fields


def read_header(path: Path) -> EdfHeader:
    with path.open("rb") as stream:
        raw = stream.read(BLOCK)
        count = int(_number(raw, 252, 4, "number of signals"))
        raw += stream.read(BLOCK * max(count, 0))
    if count < 1 or len(raw) < BLOCK * (count + 1):
        raise FormatError(f"its header claims {count} signals, which the file does not contain")
    labels = [raw[BLOCK + 16 * index :][:16].strip(b"\0 ") for index in range(count)]
    annotations = [index for index, label in enumerate(labels) if label in _ANNOTATIONS]
    check_channel_count(count - len(annotations))
    if len(annotations) == count:
        raise FormatError("it contains only annotations; use the file that contains the signals")
    fields, warnings = _signal_fields(raw, count, annotations)
    counts = [int(fields[216 * count + 8 * index :][:8]) for index in range(count)]
    record_s = _number(raw, 244, 8, "record duration")
    if min(counts) < 1 or record_s < 1e-7:
        field = "record duration" if min(counts) > 0 else "number of samples in a record"
        raise FormatError(f"its header is damaged: the {field} is not above zero")
    word_bytes = 3 if raw.startswith(BDF_MAGIC) else 2
    present = (path.stat().st_size - len(raw)) // (word_bytes * sum(counts))
    claimed = int(_number(raw, 236, 8, "number of records")) if raw[236:244].strip(b"\0 ") else -1
    if claimed > present or not present:
        cause = f"its header claims {claimed:,} data records but the file contains {present:,}"
        raise FormatError(f"{cause}; it was cut short, so copy or export it again")
    if claimed != present:  # as a recorder that was not stopped cleanly leaves it
        warnings.append(f"its header gives {claimed} data records; all {present:,} were read")
    start = _start(raw, warnings)
    return EdfHeader(
        raw, fields, present, record_s, word_bytes, counts, annotations, start, warnings
    )


def _number(raw: bytes, start: int, size: int, what: str) -> float:
    try:
        value = float(raw[start : start + size].strip(b"\x00 ").replace(b",", b"."))
    except ValueError:
        value = np.nan
    if not abs(value) < (1e30 if what.startswith("physical") else 1e8):
        raise FormatError(f"its header is damaged: the {what} is not a number")
    return value


def _signal_fields(raw: bytes, count: int, annotations: list[int]) -> tuple[bytes, list[str]]:
    fields, misspelt = bytearray(raw[BLOCK:].replace(b"\0", b" ")), []
    for name, offset in _SIGNAL_NUMBERS.items():
        for index in range(count):
            at = offset * count + 8 * index
            written = bytes(fields[at : at + 8]).strip()
            if index in annotations and "imum" in name:  # text has no scale
                correct = b"-1" if "minimum" in name else b"1"
            else:
                value = _number(written, 0, 8, f"{name} of signal {index + 1}")
                is_whole = not name.startswith("physical")
                correct = b"%d" % value if is_whole else written.replace(b",", b".")
                is_standard = (
                    re.fullmatch(rb"[-+]?\d+", written) if is_whole else correct == written
                )
                misspelt += [] if is_standard else [name]
            fields[at : at + 8] = correct.ljust(8)[:8]
    if not misspelt:
        return bytes(fields), []
    names = ", ".join(dict.fromkeys(misspelt))
    return bytes(fields), [f"its header has decimal marks that EDF does not allow, in the {names}"]


def _start(raw: bytes, warnings: list[str]) -> datetime | None:
    """EDF+ writes "Startdate X" and 1 January 1985 for a date that is unknown or hidden."""
    try:
        day, month, year, *time = map(int, re.findall(rb"\d+", raw[168:176] + b" " + raw[176:184]))
        hour, minute, second = time
        start = datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        warnings.append("the start date or time in its header is not valid, and was ignored")
        return None
    return None if (day, month, year) == (1, 1, 85) else start
