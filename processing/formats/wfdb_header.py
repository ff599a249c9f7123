"""Checking a WFDB header field by field, and correcting the faults that change no sample."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from processing.formats.recording import FormatError

_NUMBER = r"\d*\.?\d+\.?(?:e[-+]?\d+)?"
_RECORD_FIELDS = (
    ("number of signals", r"\d+"),
    ("sampling frequency", rf"\d*\.?\d+\.?(/-?{_NUMBER}(\(-?{_NUMBER}\))?)?"),
    ("number of samples", r"\d+"),
)
_SIGNAL_FIELDS = (
    ("signal format", r"\d+(x\d+)?(:\d+)?(\+\d+)?"),
    ("gain", rf"-?{_NUMBER}(\(-?\d+\))?(/[\w^?%/-]*)?"),
)
_WHOLE_FIELDS = ("ADC resolution", "ADC zero", "initial value", "checksum", "block size")
_SEGMENT_FIELDS = (("segment length", r"\d+"),)
_TIME_FORMS = ("%H:%M:%S", "%H:%M:%S.%f", "%M:%S", "%M:%S.%f", "%S")


@dataclass
class CheckedHeader:
    lines: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    is_changed: bool = False
    start: datetime | None = None

    @property
    def content(self) -> bytes:
        return "\n".join(self.lines).encode("ascii", errors="ignore")


def check_header(raw: bytes) -> CheckedHeader:
    checked, has_segments = CheckedHeader(), None
    for number, line in enumerate(raw.decode("latin-1").split("\n"), 1):
        # wfdb drops what is not ASCII, which would turn µV into V.
        plain = re.sub("\xc2?\xb5|\xce\xbc", "u", line).encode("ascii", errors="ignore").decode()
        words = written = plain.split()
        if not words or words[0].startswith("#"):
            checked.lines.append(plain.strip())
            continue
        if has_segments is None:
            has_segments = "/" in words[0]
            words = _record_line(_fields(words, _RECORD_FIELDS, number, checked), checked)
        else:
            words = _fields(
                words, _SEGMENT_FIELDS if has_segments else _SIGNAL_FIELDS, number, checked
            )
            words = _whole_numbers(words, number, checked)
        checked.is_changed |= words != written or plain.count("u") != line.count("u")
        checked.lines.append(" ".join(words))
    return checked


def _fields(
    words: list[str], fields: tuple[tuple[str, str], ...], line: int, checked: CheckedHeader
) -> list[str]:
    if len(words) < 2:
        raise FormatError(f"its header is damaged: line {line} lacks the {fields[0][0]}")
    words = list(words)
    for index, (name, pattern) in enumerate(fields[: len(words) - 1], 1):
        if len(words[index]) > 200 or re.fullmatch(pattern, words[index]):
            continue
        value, slash, unit = words[index].partition("/")
        value = re.sub(r"\.0*(?=\)|$)", "", value.replace(",", ".").lower().lstrip("+"))
        words[index] = value + slash + (re.sub(r"[^\w^?%/-]", "", unit) if name == "gain" else unit)
        if re.search(r"(?<![\d.])[1-9]\d?\.\d00(?!\d)", value) or not re.fullmatch(
            pattern, words[index]
        ):
            raise FormatError(f"its header is damaged: the {name} in line {line} is not valid")
        checked.faults.append(f"the {name} in line {line} was read as {words[index]}")
    return words


def _whole_numbers(words: list[str], line: int, checked: CheckedHeader) -> list[str]:
    """After a number with a fraction, wfdb takes the rest of the line for the signal's name."""
    words = list(words)
    for index, name in enumerate(_WHOLE_FIELDS[: max(len(words) - 3, 0)], 3):
        if re.fullmatch(r"[-+]?\d{1,12}[.,]\d{0,20}", words[index]):
            words[index] = str(round(float(words[index].replace(",", "."))))
            checked.faults.append(f"the {name} in line {line} was read as {words[index]}")
    return words


def _record_line(words: list[str], checked: CheckedHeader) -> list[str]:
    name, slash, segments = words[0].partition("/")
    if slash and not segments.isdecimal():
        raise FormatError("its header is damaged: the number of segments is not a number")
    if not re.fullmatch(r"[-\w]+", name):
        checked.faults.append("the record name contains characters that WFDB does not allow")
        words = [f"record{slash}{segments}", *words[1:]]
    if len(words) > 4:
        forms = _TIME_FORMS if len(words) == 5 else [f"{form} %d/%m/%Y" for form in _TIME_FORMS]
        if (moment := _parsed(" ".join(words[4:]), forms)) is None:
            checked.faults.append("the base time or date is not written as HH:MM:SS DD/MM/YYYY")
            checked.start = _parsed(" ".join(words[4:]), ["%d-%b-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"])
            return words[:4]
        checked.start = moment if len(words) > 5 else None
    return words


def _parsed(text: str, forms: tuple[str, ...] | list[str]) -> datetime | None:
    for form in forms:
        try:
            return datetime.strptime(text, form)
        except ValueError:
            continue
    return None
