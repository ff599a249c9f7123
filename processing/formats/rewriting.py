"""Lines that are columns in all but their spelling, rewritten so that the usual steps read them.

A rewriting keeps every line in its place, so that messages name the file's own rows.
"""

import re
from collections.abc import Callable

from processing.formats.text import TextFile
from studies.tables.text import detect_separator

Rewriting = Callable[[str], str]

_ARROW = re.compile(r"\d:\d\d:\d\d\.\d+ -> ")
_LABELLED = re.compile(r">?([^\W\d][\w ]{0,30}?) ?[:=] ?(?=[-+]?\d*\.?\d+(?:[,;\s]|$))")
_SPLIT_NUMBER = r"-?\d+,\d+(?:[Ee][-+]?\d+)?"


def as_plain_columns(file: TextFile) -> tuple[TextFile, list[str]]:
    """The file with plain columns, and their names if each line labels its values."""
    if all(_ARROW.search(line) for line in _last_lines(file)):
        file = file.rewritten(_without_arrows(file))
    if _has_commas_for_both(file):
        file = file.rewritten(_with_decimal_points)
    labels = {tuple(_LABELLED.findall(line[:2000])) for line in _last_lines(file)}
    if len(labels) == 1 and (names := list(labels.pop())):
        return file.rewritten(lambda text: _LABELLED.sub("", text)), names
    return file, []


def _last_lines(file: TextFile) -> list[str]:
    """Some of the first lines that are surely samples; the very last may be cut short."""
    filled = [line for line in file.lines if line.strip()]
    return filled[-21:-1] if len(filled) > 30 else [""]


def _without_arrows(file: TextFile) -> Rewriting:
    """Arduino's serial monitor puts the time and an arrow before each line."""
    separator = detect_separator([line.partition("->")[2] for line in _last_lines(file)])
    return lambda text: text.replace(" -> ", separator or " ")


def _has_commas_for_both(file: TextFile) -> bool:
    """Under two names, 0,004,1,25 can only be two numbers with decimal commas."""
    names = next((line for line in reversed(file.lines) if re.search(r"[^\W\deE]", line)), "")
    if not (commas := names.count(",")) or re.search(r"(^|,) ?[-\d.]+ ?(,|$)|^[#%]|,$", names):
        return False
    row = re.compile(rf"(?:{_SPLIT_NUMBER},){{{commas}}}{_SPLIT_NUMBER}")
    lines = _last_lines(file)
    # Whole numbers are not written as 004 or -0.
    return all(map(row.fullmatch, lines)) and any(re.search(r",0\d|-0,", line) for line in lines)


def _with_decimal_points(text: str) -> str:
    return re.sub(r"(?m)(^|,)(-?\d+),(\d+)", r"\1\2.\3", text)
