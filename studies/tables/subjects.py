"""The subject columns of a table, gathered over each subject's rows."""

from collections.abc import Mapping
from typing import Any

from studies.tables.cells import CellReader
from studies.tables.fields import SUBJECT_NUMBERS
from studies.tables.numbers import is_missing
from studies.tables.problems import quoted
from studies.tables.records import TableSubject
from studies.tables.table import Row, cell_text

_SEX_WORDS = {
    "F": "f female w woman weiblich femme femmina mujer",
    "M": "m male man männlich homme maschio hombre",
    "X": "x d other diverse intersex",
    "": "u unknown",
}
_SEXES = {word: sex for sex, words in _SEX_WORDS.items() for word in words.split()}
_FIELDS = ("sex", *SUBJECT_NUMBERS, "consented_on", "conditions", "cuff", "site", "group")
# How far a value may move between visits before two people seem to share a code.
_DRIFT = {"age": 1.0, "bmi": 10.0, "height_cm": 5.0, "weight_kg": 30.0}


class SubjectCollector:
    def __init__(self, reader: CellReader, columns: Mapping[str, int]) -> None:
        self.reader = reader
        self.code_column = columns["subject"]
        self.columns = {key: columns[key] for key in _FIELDS if key in columns}
        self.first_rows: dict[str, int] = {}
        self.facts: dict[str, dict[str, tuple[Any, int]]] = {}
        self.spellings: dict[str, str] = {}

    def add(self, row: Row) -> str:
        """Take a row's subject columns; return its code, or "" when that is missing."""
        code = cell_text(row.cells[self.code_column])
        if not code.strip("-"):
            self.reader.add_error("the subject's code is missing", row, self.code_column)
            return ""
        if code not in self.first_rows:
            self.first_rows[code], self.facts[code] = row.number, {}
            if (other := self.spellings.setdefault(code.casefold().lstrip("0"), code)) != code:
                self.reader.note(f"{quoted(code)} and {quoted(other)} count as two subjects", row)
        for key, column in self.columns.items():
            if (value := self._value(key, row, column)) not in (None, ""):
                first, where = self.facts[code].setdefault(key, (value, row.number))
                if _differ(key, first, value):
                    earlier = f"{quoted(first)} in row {where} for subject {code}"
                    self.reader.add_error(f"{quoted(value)} differs from {earlier}", row, column)
        return code

    def subjects(self) -> tuple[TableSubject, ...]:
        return tuple(
            TableSubject(code, row, **{key: fact[0] for key, fact in self.facts[code].items()})
            for code, row in self.first_rows.items()
        )

    def _value(self, key: str, row: Row, column: int) -> object:
        if is_missing(row.cells[column]):
            return None
        if key == "consented_on":
            return self.reader.moment(row, column)[0]
        if key in SUBJECT_NUMBERS:
            number = self.reader.number(row, column, SUBJECT_NUMBERS[key].unit)
            if number is not None and (problem := SUBJECT_NUMBERS[key].problem_with(number)):
                self.reader.add_error(problem, row, column)
                return None
            return number
        text = cell_text(row.cells[column])
        if key != "sex":
            return text
        if text.casefold() not in _SEXES:
            self.reader.add_error(f"{quoted(text)} is not a sex; write F, M or X", row, column)
        return _SEXES.get(text.casefold())


def _differ(key: str, first: Any, value: Any) -> bool:
    if key in SUBJECT_NUMBERS:
        return abs(first - value) > _DRIFT.get(key, 0.0)
    return str(first).casefold() != str(value).casefold()
