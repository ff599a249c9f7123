"""The subject columns of a table, gathered over each subject's rows."""

from collections.abc import Mapping
from typing import Any

from studies.tables.cells import CellReader
from studies.tables.fields import SUBJECT_NUMBERS
from studies.tables.marks import marked_reason
from studies.tables.problems import quoted
from studies.tables.records import TableSubject
from studies.tables.rows import Row, cell_text

_SEX_WORDS = {
    "F": "f female w woman weiblich femme femmina mujer vrouw féminin femenino feminino ж жен "
    "женский kobieta kvinna",
    "M": "m male man männlich homme maschio hombre masculin masculino м муж мужской mężczyzna",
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
        self.exclusion_columns = {
            key: columns[key] for key in ("excluded", "exclusion_reason") if key in columns
        }
        self.exclusions: dict[str, dict[str | None, int]] = {}
        """For each subject, what their rows say about exclusion, and the first row to say it."""
        self.sexes = _SEXES | reader.table.options.sexes()
        self.asked_about_sex = False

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
        if self.exclusion_columns:
            self._add_exclusion(code, row)
        return code

    def subjects(self) -> tuple[TableSubject, ...]:
        partly = [code for code, said in self.exclusions.items() if any(said) and None in said]
        if partly:
            self.reader.note(
                f"the exclusion of {', '.join(partly)} is marked in only some rows, and applies "
                "to the whole subject; mark a single measurement in a column named invalid"
            )
        return tuple(
            TableSubject(
                code,
                row,
                exclusion_reason="; ".join(sorted(filter(None, self.exclusions.get(code, ())))),
                **{key: fact[0] for key, fact in self.facts[code].items()},
            )
            for code, row in self.first_rows.items()
        )

    def _add_exclusion(self, code: str, row: Row) -> None:
        columns = self.exclusion_columns
        reason = marked_reason(self.reader, row, columns, "excluded", "exclusion_reason")
        said = self.exclusions.setdefault(code, {})
        if reason not in said:
            said[reason] = row.number
            if reason is not None and "" in said and any(said):
                cause = f"subject {code} is excluded in some rows, but not in row {said['']}"
                advice = "mark a single measurement in a column named invalid"
                self.reader.add_error(f"{cause}; {advice}", row, columns["excluded"])

    def _value(self, key: str, row: Row, column: int) -> object:
        text = cell_text(row.cells[column])
        if key == "sex" and (sex := self.sexes.get(text.casefold().removesuffix(".0"))):
            return sex
        if self.reader.is_missing(row.cells[column], row):
            return None
        if key == "consented_on":
            return self.reader.moment(row, column)[0]
        if key in SUBJECT_NUMBERS:
            number = self.reader.number(row, column, SUBJECT_NUMBERS[key].unit)
            if number is not None and (problem := SUBJECT_NUMBERS[key].problem_with(number)):
                self.reader.add_error(problem, row, column)
                return None
            return number
        if key != "sex":
            return text
        if text.casefold() not in self.sexes and not self.asked_about_sex:
            self._ask_about_sex(row, column)
        return None

    def _ask_about_sex(self, row: Row, column: int) -> None:
        """0 is female in one database and male in the next, so a code is never guessed."""
        self.asked_about_sex = True
        cells = {other.cells[column] for other in self.reader.table.rows}
        texts = {cell_text(cell) for cell in cells if not self.reader.is_missing(cell)}
        unknown = sorted(t for t in texts if t.casefold().removesuffix(".0") not in self.sexes)
        listed = ", ".join(map(quoted, unknown[:10]))
        example = " ".join(f"{code}={sex}" for code, sex in zip(unknown, "FM", strict=False))
        advice = f"write F, M or X, or say what each code means, as in {example}"
        self.reader.add_error(f"sex is given as {listed}; {advice}", row, column, "sex_codes")


def _differ(key: str, first: Any, value: Any) -> bool:
    if key in SUBJECT_NUMBERS:
        return abs(first - value) > _DRIFT.get(key, 0.0)
    return str(first).casefold() != str(value).casefold()
