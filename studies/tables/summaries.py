"""Rows that are not data: means, totals and footnotes, which must not count as subjects.

A row is judged by three signs: its label, its position, and whether its values are a statistic
of the rows above. What is left out is named, and so is a doubtful row that is kept.
"""

import math
import re
import statistics
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache

from studies.tables.marks import is_failure
from studies.tables.numbers import is_missing, split_number
from studies.tables.problems import quoted
from studies.tables.rows import Row, cell_text, is_word
from studies.tables.sheets import Cell

MAX_FOOTER_ROWS = 30
ROWS_SAMPLED = 500
MIN_ROWS_FOR_STATISTICS = 3

_STATISTIC = (
    r"(?:sub|grand )?totals?|totale|totaal|sum|summe|somme|suma|gesamt|overall|итого|всего"
    r"|means?|average|avg|mittelwert|durchschnitt|moyenne|media|média|promedio|gemiddelde"
    r"|medelvärde|średnia|среднее|median[ae]?|médiane|медиана|variance|varianz"
    r"|st(?:an)?d(?:ard)?[ .]*(?:dev(?:iation)?|err(?:or)?)|st\.? ?dev|standardabweichung"
    r"|[ée]cart[ -]type|desviaci[oó]n|deviazione|desvio|standaarddeviatie|minimum|maximum"
)
_LABEL = re.compile(rf"(?<![^\W_])(?:{_STATISTIC})(?![^\W_]|[-_]?\d)", re.IGNORECASE)
# These could be a subject's initials or name, so they prove nothing by themselves.
_SHORT_LABEL = re.compile(r"(?:s\.?d|std|sem?|min|max|n|count|cv|iqr|mw|range|bias)\W*", re.I)


def without_summaries(
    body: list[Row], kept_rows: Collection[int] = ()
) -> tuple[list[Row], list[tuple[int, str]]]:
    """The rows of data, and a note for each row that was left out or is in doubt."""
    if len(body) < 2:
        return body, []
    profile = _Profile(body)
    notes = {
        row.number: f"left out as a summary ({label})"
        for row in body
        if (label := profile.summary_label(row)) and row.number not in kept_rows
    }
    if 2 * len(notes) > len(body) and body[0].number in notes:
        notes = {}  # a table of means, with one row for each subject
    data = [row for row in body if row.number not in notes]
    start = len(data)
    while start > max(len(data) - MAX_FOOTER_ROWS, 1) and profile.may_be_footer(data[start - 1]):
        start -= 1
    columns = _Statistics(data[:start])
    doubts = {}
    for index in range(start, len(data)):
        row = data[index]
        if row.number in kept_rows:
            continue
        below_summary = any(data[start - 1].number < number < row.number for number in notes)
        set_apart = data[start].number > data[start - 1].number + 1
        if reason := _reason_to_drop(
            row, columns, below_summary, set_apart, profile.is_unusual(row)
        ):
            notes[row.number] = reason
        elif set_apart or _has_values(row):
            doubts[row.number] = f"{quoted(_label(row))} is unlike the rows above"
    data = [row for row in data if row.number not in notes]
    if start >= len(data):
        doubts |= _unlabelled_means(data, kept_rows)
    advice = "but was counted as data; if it is a summary or a note, skip that row"
    notes |= {number: f"{doubt}, {advice}" for number, doubt in doubts.items()}
    dropped = notes.keys() - doubts.keys()
    return [row for row in body if row.number not in dropped], sorted(notes.items())


def _reason_to_drop(
    row: Row, columns: "_Statistics", below_summary: bool, set_apart: bool, is_unusual: bool
) -> str:
    """Why a row that is unlike the data, and stands under it, is certainly not data."""
    label = _label(row)
    if not _has_values(row):
        is_sentence = len(label.split()) > 2 or label.startswith(("*", "#", "†"))
        is_note = below_summary or set_apart or is_sentence
        return f"left out as a note ({quoted(label)})" if is_note else ""
    is_short_label = bool(_SHORT_LABEL.fullmatch(label))
    if statistic := columns.matching(row, extremes=is_short_label or set_apart):
        return f"left out as a summary (its values are the {statistic} of the rows above)"
    if below_summary or (is_short_label and (set_apart or is_unusual)):
        return f"left out as a summary ({label or 'it stands under one'})"
    return ""


def _unlabelled_means(data: list[Row], kept_rows: Collection[int]) -> dict[int, str]:
    """Last rows that look like data, but whose values are the mean and SD of the others."""
    for start in range(len(data) - 1, max(len(data) - 4, 4), -1):
        columns = _Statistics(data[:start])
        found = {row.number: columns.matching(row, minimum=2) for row in data[start:]}
        if all(found.values()) and found[data[start].number] != "median":
            return {
                number: f"this row equals the {statistic} of the rows above"
                for number, statistic in found.items()
                if number not in kept_rows
            }
    return {}


class _Profile:
    """What the cells of each column usually look like, going by the upper part of the table."""

    def __init__(self, body: Sequence[Row]) -> None:
        self.sample = body[: min(max(len(body) * 2 // 3, 1), ROWS_SAMPLED)]
        width = max(len(row.cells) for row in self.sample)
        self.shapes = [Counter(_shape(row.at(i)) for row in self.sample) for i in range(width)]
        self.key = next(
            (i for i, shapes in enumerate(self.shapes) if 2 * shapes[""] < len(self.sample)), 0
        )
        self.numeric = [
            i for i, shapes in enumerate(self.shapes) if 2 * shapes["9"] > len(self.sample)
        ]
        self.label_columns = sorted({*range(self.key + 1), *self.numeric})

    def summary_label(self, row: Row) -> str:
        """A word such as Mean, where the row's code or a number belongs."""
        for column in self.label_columns:
            if _is_statistic(cell := row.at(column)):
                return str(cell)[:40]
        if row.at(self.key) == "" and _is_statistic(label := _label(row)):
            return label[:40]
        return ""

    def is_unusual(self, row: Row) -> bool:
        """Whether the row begins unlike any in the upper part, such as with a word among codes."""
        return not self.shapes[self.key][_shape(row.at(self.key))]

    def may_be_footer(self, row: Row) -> bool:
        return self.is_unusual(row) or bool(_SHORT_LABEL.fullmatch(cell_text(row.at(self.key))))


@lru_cache(maxsize=2**16)
def _is_statistic(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) <= 60 and bool(_LABEL.search(cell))


def _shape(cell: Cell) -> str:
    """The same for all numbers; for text, how many words it has and what they are made of."""
    if not is_word(cell) or is_failure(cell) or split_number(str(cell))[0]:
        return "" if cell == "" else "9"
    words = re.findall(r"[^\W\d_]+", str(cell))
    has_digit = any(character.isdigit() for character in str(cell))
    is_long = not has_digit and any(len(word) > 3 for word in words)
    return f"{min(len(str(cell).split()), 3)} {has_digit} {is_long}"


def _label(row: Row) -> str:
    return next(iter(row.words()), "")


def _has_values(row: Row) -> bool:
    return any(_shape(cell) == "9" and not is_missing(cell) for cell in row.cells)


@lru_cache(maxsize=2**16)
def _number(cell: Cell) -> float | None:
    """Either decimal mark will do here, since the number is only compared with a statistic."""
    try:
        value = cell if isinstance(cell, float) else float(split_number(cell)[0].replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e100 else None


class _Statistics:
    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.by_column: dict[int, dict[str, float]] = {}

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows[:ROWS_SAMPLED])

    def matching(self, row: Row, *, extremes: bool = False, minimum: int = 1) -> str:
        """The statistic that nearly all of a row's numbers equal, as far as they are written."""
        votes: Counter[str] = Counter()
        compared = 0
        for column, cell in enumerate(row.cells[: self.width]):
            if (value := _number(cell)) is None or not (found := self._of(column)):
                continue
            decimals = len(re.sub(r"^[^.,]*[.,]?|\D.*", "", cell_text(cell)))
            tolerance = 0.51 * 10.0 ** -min(decimals, 9)
            compared += 1
            votes.update(name for name, each in found.items() if abs(each - value) <= tolerance)
        if not extremes:
            del votes["minimum"], votes["maximum"]
        name, count = next(iter(votes.most_common(1)), ("", 0))
        return name if count >= max(minimum, 0.75 * compared) else ""

    def _of(self, column: int) -> dict[str, float]:
        if column not in self.by_column:
            numbers = (_number(row.at(column)) for row in self.rows)
            self.by_column[column] = _statistics([n for n in numbers if n is not None])
        return self.by_column[column]


def _statistics(values: list[float]) -> dict[str, float]:
    """Nothing for a column that does not vary, because any row would match it."""
    count = len(values)
    if count < MIN_ROWS_FOR_STATISTICS or min(values) == max(values):
        return {}
    total = math.fsum(values)
    squares = math.fsum((value - total / count) ** 2 for value in values)
    variance = squares / (count - 1)
    return {
        "mean": total / count,
        "standard deviation": math.sqrt(variance),
        "population standard deviation": math.sqrt(squares / count),
        "standard error": math.sqrt(variance / count),
        "variance": variance,
        "median": statistics.median(values),
        "sum": total,
        "count": count,
        "minimum": min(values),
        "maximum": max(values),
    }
