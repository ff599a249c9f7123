"""Cells that mark a measurement as failed or invalid, or a subject as excluded."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from studies.tables.numbers import is_missing
from studies.tables.problems import quoted
from studies.tables.rows import Row, cell_text
from studies.tables.sheets import Cell

if TYPE_CHECKING:
    from studies.tables.cells import CellReader

NO_READING = "No reading"
NO_REASON = "No reason given"
MAX_FAILURE_LENGTH = 200

_YES = frozenset({"yes", "y", "true", "1", "x", "checked", "ja", "oui", "si", "sí", "sì"})
_NO = frozenset({"no", "n", "false", "0", "none", "unchecked", "nein", "non", "valid", "included"})
_FAILURE = re.compile(
    r"(?:ee?|er)[ .:_-]*\d{0,3}"
    r"|(?:err|error|erreur|errore|erro|fehler|fout|fail|failed|failure|no (?:reading|result))"
    r"(?:[\W\d_].*)?"
    r"|-{3,}",
    re.IGNORECASE,
)


@lru_cache(maxsize=2**16)
def is_failure(cell: Cell) -> bool:
    """Whether a cell contains a device's error code, such as `Err` or `E3`, and no value."""
    return isinstance(cell, str) and all(
        _FAILURE.fullmatch(part.strip()) for part in cell[:MAX_FAILURE_LENGTH].split("/", 1)
    )


def marked_reason(
    reader: "CellReader", row: Row, columns: Mapping[str, int], flag: str, reason: str
) -> str | None:
    """The reason for which a row is marked, "" if it says that it is not, None if it is silent.

    The `flag` column contains yes, no or the reason itself. Either column may be absent.
    """
    mark, text = (_text(row, columns.get(key)) for key in (flag, reason))
    if text.casefold() in _NO:
        text = ""
    if not mark or mark.casefold() in _NO:
        if text and flag in columns:
            cause = f"the reason {quoted(text)} is given, but this column does not say yes"
            reader.add_error(f"{cause}; write yes, or remove the reason", row, columns[flag])
        return text or ("" if mark else None)
    return text or (NO_REASON if mark.casefold() in _YES else mark)


def stated_failure(row: Row, columns: Mapping[str, int]) -> str:
    """What the row's `failure` column says, if the table has one."""
    text = _text(row, columns.get("failure"))
    if text.casefold() in _NO:
        return ""
    return NO_READING if text.casefold() in _YES - {"1"} else text[:MAX_FAILURE_LENGTH]


def _text(row: Row, column: int | None) -> str:
    return "" if column is None or is_missing(row.cells[column]) else cell_text(row.cells[column])
