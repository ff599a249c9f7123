"""Numbers as people write them. The decimal mark is decided once for each file."""

import math
import re
import string
import unicodedata
from functools import lru_cache

from studies.tables.headers import known_unit
from studies.tables.problems import quoted
from studies.tables.sheets import Cell

KPA_IN_MMHG = 1000 / 133.322387415
MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "<na>"}
    | {"#null!"}  # SPSS writes this into spreadsheets
    | {f".{letter}" for letter in string.ascii_lowercase}  # Stata and SAS
)

_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII)
_USUAL_CODE = re.compile(r"-?0|-[1789]|-?(?:9+[789]|(?<=-)9[56]|8{2,}|7{2,})(?:\.9+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def looks_like_a_code(value: float) -> bool:
    """Whether people commonly write this number for a missing value, as they do 0, -9 and 999."""
    return bool(_USUAL_CODE.fullmatch(f"{value:.15g}"))


@lru_cache(maxsize=2**16)
def split_number(text: str) -> tuple[str, str]:
    """`7,2 m/s` is ("7,2", "m/s"). The digits are empty when the text is no number."""
    if len(text) > 60 or re.search("[²³¹⁰-⁹](?<!⁻¹)", text):
        return "", ""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").lstrip("'")
    match = _NUMBER_AND_UNIT.fullmatch(plain.strip())
    if not match or (match[2] and not known_unit(match[2])):
        return "", ""
    return match[1], known_unit(match[2])


def decimal_evidence(text: str) -> str:
    """The decimal mark that this text proves, "?" for the like of 1,234, and otherwise ""."""
    digits = split_number(text)[0]
    if _EITHER.fullmatch(digits):
        return "?"
    marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
    return marks[0] if len(marks) == 1 else ""


@lru_cache(maxsize=2**16)
def parse_number(cell: Cell, decimal_mark: str, unit: str = "") -> float:
    """Raise ValueError with the cause. A unit in the cell must be `unit`, if that is given."""
    if isinstance(cell, str):
        digits, found = split_number(cell)
        if not digits or not any(form.fullmatch(digits) for form in _FORMS.values()):
            raise ValueError(f"{quoted(cell)} is not a number")
        if not _FORMS[decimal_mark].fullmatch(digits):
            word = "point" if decimal_mark == "." else "comma"
            raise ValueError(f"{quoted(cell)} does not fit this file's decimal {word}")
        if unit and found and found != unit:
            raise ValueError(f"{quoted(cell)} is in {found}; give it in {unit}")
        value = float(re.sub(rf"[^-+\deE{decimal_mark}]", "", digits).replace(",", "."))
    else:
        value = cell
    if not math.isfinite(value):
        raise ValueError(f"{quoted(cell)} is not a finite number")
    return value
