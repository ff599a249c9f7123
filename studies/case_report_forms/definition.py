"""The fields of a case report form, and the answers that each accepts. No Django.

The fields are stored in the protocol, and so share its versions. An answer is a JSON value: a
number, a string, a boolean, an ISO 8601 date, a list of choices or a list of rows.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, Self

from common.errors import FieldsError, InputError
from studies.protocols.definition import Definition

SECTION = "case_report_form"
SUBJECT, SESSION = "subject", "session"
LEVELS = {SUBJECT: "Once for each subject", SESSION: "At every session"}
KINDS = {
    "number": "Number",
    "choice": "Single choice",
    "multiple": "Multiple choice",
    "yes_no": "Yes or no",
    "date": "Date",
    "text": "Text",
    "rows": "Repeating rows",
}
COLUMN_KINDS = ("text", "number", "choice", "yes_no", "date")
SUMMARISED_KINDS = ("number", "choice", "multiple", "yes_no", "rows")

MAX_NAME_LENGTH = 24
MAX_TEXT_LENGTH = 2000
MAX_CHOICES = 50
MAX_COLUMNS = 8
MAX_ROWS = 30
MAX_CUT_POINTS = 9
MAX_MAGNITUDE = 1e12
MAX_LENGTHS = {"label": 120, "unit": 20, "help": 300}
SEPARATOR = ";"
"""Between the choices of a multiple-choice answer in a table."""

_NAME = re.compile(rf"[a-z][a-z0-9_]{{0,{MAX_NAME_LENGTH - 1}}}")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")
_EARLIEST_DATE = date(1900, 1, 1)


@dataclass(frozen=True)
class FormField:
    name: str
    """The variable name in exports, imports and the API. It never changes."""
    label: str
    kind: str
    level: str = SUBJECT
    help: str = ""
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    columns: tuple["FormField", ...] = ()
    allows_future: bool = False
    is_required: bool = False
    is_subgroup: bool = False
    cut_points: tuple[float, ...] = ()
    """Where the subgroups of a number begin. Without any, it is divided into thirds."""
    is_retired: bool = False
    """It is no longer asked, and stays in the protocol because it has answers."""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def kind_label(self) -> str:
        return KINDS[self.kind]

    @property
    def range_text(self) -> str:
        low, high = (each if each is None else number_text(each) for each in self._limits)
        if low and high:
            return f"{low} to {high} {self.unit}".strip()
        limit = f"at least {low}" if low else f"at most {high}" if high else ""
        return f"{limit} {self.unit}".strip() if limit else ""

    @property
    def _limits(self) -> tuple[float | None, float | None]:
        return self.minimum, self.maximum

    @property
    def input_count(self) -> int:
        """How many values a form can send for it."""
        counts = {"rows": MAX_ROWS * len(self.columns), "multiple": len(self.choices)}
        return counts.get(self.kind, 1)

    def check(self) -> None:
        if problems := dict(self._problems()):
            raise FieldsError(problems)

    def _problems(self) -> Iterator[tuple[str, str]]:
        if not _NAME.fullmatch(self.name):
            allowed = f"up to {MAX_NAME_LENGTH} lower-case letters, digits and underscores"
            yield "name", f"Use {allowed}, beginning with a letter."
        if not self.label.strip():
            yield "label", "Enter a label."
        for name, limit in MAX_LENGTHS.items():
            if len(getattr(self, name)) > limit:
                yield name, f"Use at most {limit} characters."
        if self.kind not in KINDS:
            yield "kind", f"Choose one of {', '.join(KINDS)}."
        if self.level not in LEVELS:
            yield "level", f"Choose one of {', '.join(LEVELS)}."
        if self.is_subgroup and self.kind not in SUMMARISED_KINDS:
            yield "is_subgroup", "A date or a text cannot define subgroups."
        yield from self._problems_with_numbers()
        yield from self._problems_with_choices()
        yield from self._problems_with_columns()

    def _problems_with_numbers(self) -> Iterator[tuple[str, str]]:
        given = {"minimum": [self.minimum], "maximum": [self.maximum]}
        for name, values in {**given, "cut_points": self.cut_points}.items():
            numbers = [each for each in values if each is not None]
            if numbers and self.kind != "number":
                yield name, "Only a number has this setting."
            elif not all(abs(each) <= MAX_MAGNITUDE for each in numbers):
                yield name, "This number is too large."
        if self.minimum is not None and self.maximum is not None and self.minimum >= self.maximum:
            yield "maximum", "The maximum must be above the minimum."
        points = list(self.cut_points)
        if points != sorted(set(points)) or len(points) > MAX_CUT_POINTS:
            yield "cut_points", f"Give up to {MAX_CUT_POINTS} numbers in ascending order."

    def _problems_with_choices(self) -> Iterator[tuple[str, str]]:
        choices = self.choices
        if self.kind not in ("choice", "multiple"):
            if choices:
                yield "choices", "Only a choice field has choices."
        elif not 2 <= len(choices) <= MAX_CHOICES:
            yield "choices", f"Give 2 to {MAX_CHOICES} choices."
        elif repeated := _first_repeated(choices):
            yield "choices", f"“{repeated}” is listed twice."
        elif not all(0 < len(each.strip()) <= MAX_LENGTHS["label"] for each in choices):
            yield "choices", f"Each choice needs 1 to {MAX_LENGTHS['label']} characters."
        elif self.kind == "multiple" and any(SEPARATOR in each for each in choices):
            yield "choices", "A choice cannot contain a semicolon, which separates the answers."

    def _problems_with_columns(self) -> Iterator[tuple[str, str]]:
        columns = self.columns
        if self.kind != "rows":
            if columns:
                yield "columns", "Only repeating rows have columns."
            return
        if not 1 <= len(columns) <= MAX_COLUMNS:
            yield "columns", f"Give 1 to {MAX_COLUMNS} columns."
        for names in ([each.name for each in columns], [each.label for each in columns]):
            if repeated := _first_repeated(names):
                yield "columns", f"There are two columns called “{repeated}”."
        for column in columns:
            if column.kind not in COLUMN_KINDS:
                yield "columns", f"A column's type must be one of {', '.join(COLUMN_KINDS)}."
            elif problem := next(column._problems(), None):
                yield "columns", f"Column “{column.label}”: {problem[1]}"

    def clean(self, value: Any, today: date) -> Any:
        """The answer as it is stored, or None if it is empty. Raises `InputError`."""
        value = value.strip() if isinstance(value, str) else value
        if value is None or value in ("", []):
            return None
        match self.kind:
            case "number":
                return self._number(value)
            case "choice":
                return self._choice(value)
            case "multiple":
                chosen = {self._choice(each) for each in _list(value, "Give a list of choices.")}
                return [each for each in self.choices if each in chosen]
            case "yes_no" if isinstance(value, bool):
                return value
            case "yes_no":
                raise InputError("Answer yes or no (true or false).")
            case "date":
                return self._date(value, today)
            case "rows":
                return self._rows(_list(value, "Give a list of rows."), today) or None
        if not isinstance(value, str) or _UNSTORABLE.search(value):
            raise InputError("Give plain text.")
        if len(text := value.replace("\r\n", "\n")) > MAX_TEXT_LENGTH:
            raise InputError(f"Use at most {MAX_TEXT_LENGTH} characters; this has {len(text)}.")
        return text

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError("Enter a number.")
        if not abs(value) <= MAX_MAGNITUDE:
            raise InputError("This number is too large.")
        low = -math.inf if self.minimum is None else self.minimum
        if not low <= value <= (math.inf if self.maximum is None else self.maximum):
            raise InputError(f"{number_text(value)} is outside the range ({self.range_text}).")
        return int(value) if value == int(value) else value

    def _choice(self, value: Any) -> str:
        found = (each for each in self.choices if _folded(each) == _folded(str(value)))
        if choice := next(found, None):
            return choice
        shown = _UNSTORABLE.sub("\ufffd", str(value).strip()[:60])
        raise InputError(f"“{shown}” is not one of the choices: {'; '.join(self.choices)}.")

    def _date(self, value: Any, today: date) -> str:
        try:
            day = date.fromisoformat(str(value) if _ISO_DATE.fullmatch(str(value)) else "")
        except ValueError:
            raise InputError("Enter a date, as in 2026-03-31.") from None
        if day < _EARLIEST_DATE:
            raise InputError(f"Check the year {day.year}: give all four digits.")
        if day > today and not self.allows_future:
            raise InputError(f"{day} is in the future: today is {today} at the site.")
        return day.isoformat()

    def _rows(self, rows: list[Any], today: date) -> list[dict[str, Any]]:
        names, kept = [column.name for column in self.columns], []
        for number, row in enumerate(rows, 1):
            if not isinstance(row, Mapping) or not row.keys() <= set(names):
                raise InputError(f"Row {number}: the columns are {', '.join(names)}.")
            cells = {}
            for column in self.columns:
                try:
                    cells[column.name] = column.clean(row.get(column.name), today)
                except InputError as error:
                    raise InputError(f"Row {number}, {column.label}: {error}") from error
            if filled := {name: cell for name, cell in cells.items() if cell is not None}:
                kept.append(filled)
        if len(kept) > MAX_ROWS:
            raise InputError(f"Give at most {MAX_ROWS} rows; this has {len(kept)}.")
        return kept

    def text(self, value: Any) -> str:
        """A stored answer in words, without its unit."""
        if value is None:
            return ""
        if self.kind == "rows":
            rows = (", ".join(filter(None, cells)) for cells in self.cells(value))
            return f"{SEPARATOR} ".join(rows)
        if isinstance(value, bool):
            return "Yes" if value else "No"
        if isinstance(value, list):
            return f"{SEPARATOR} ".join(value)
        return value if isinstance(value, str) else number_text(value)

    def cells(self, rows: list[Mapping[str, Any]]) -> list[list[str]]:
        return [[column.text(row.get(column.name)) for column in self.columns] for row in rows]

    def to_json(self) -> dict[str, Any]:
        """Settings that have their default value are left out."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        stored = {
            each.name: list(value) if isinstance(value, tuple) else value
            for each in fields(self)
            if (value := values[each.name]) != each.default
        }
        return stored | ({"columns": [c.to_json() for c in self.columns]} if self.columns else {})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        values: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in stored.items()
        }
        values["columns"] = tuple(map(cls.from_json, stored.get("columns", ())))
        return cls(**values)


def fields_of(definition: Definition, level: str = "") -> list[FormField]:
    """The protocol's fields, retired ones included, at one level or at both."""
    stored = map(FormField.from_json, definition.sections.get(SECTION, ()))
    return [field for field in stored if level in ("", field.level)]


def variable_name(label: str, taken: Collection[str]) -> str:
    """A free name for a label: "Waist size" gives `waist_size`."""
    plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    stem = "_".join(re.findall(r"[a-z0-9]+", plain))
    stem = stem if stem[:1].isalpha() else f"field_{stem}"
    name, number = stem[:MAX_NAME_LENGTH].rstrip("_"), 1
    while name in taken:
        number += 1
        name = f"{stem[: MAX_NAME_LENGTH - 4].rstrip('_')}_{number}"
    return name


def number_text(value: float) -> str:
    return f"{value:.15g}"


def _list(value: Any, problem: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(problem)
    return list(value)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _first_repeated(texts: Collection[str]) -> str:
    folded = [_folded(text) for text in texts]
    return next((text for text in texts if folded.count(_folded(text)) > 1), "")
