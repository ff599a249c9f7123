"""One row of the transcription grid: its cells, and the attempt that they describe."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django import forms

from common.errors import InputError
from studies import times
from studies.counting import OBSERVER_LIMIT_MMHG, OBSERVERS
from studies.measures import MEASURES, problems_with
from studies.paper.services import PaperAttempt
from studies.protocols.definition import Definition
from studies.readings.checks import Values
from studies.readings.fields import parse_number, parse_pressures
from studies.readings.forms import MAX_FAILURE_LENGTH, offered_measures
from studies.sessions.progress import Slot
from studies.tables.marks import is_failure
from studies.time_fields import parse_entered_time

PRESSURES = ("sbp", "dbp")


@dataclass(frozen=True)
class GridColumn:
    """One measure, or SBP and DBP together as in "120/80"."""

    keys: tuple[str, ...]
    is_required: bool

    @property
    def label(self) -> str:
        names = "/".join(MEASURES[key].label for key in self.keys)
        return f"{names} ({MEASURES[self.keys[0]].unit})"

    def read(self, text: str) -> Values:
        if self.keys != PRESSURES:
            numbers: tuple[float, ...] | None = (parse_number(text),)
        else:
            numbers = parse_pressures(text)
        if numbers is None:
            raise forms.ValidationError("Enter both pressures, as in 120/80.")
        values = dict(zip(self.keys, numbers, strict=True))
        if problems := problems_with(values):
            raise forms.ValidationError([f"{text}." for text in problems.values()])
        return values


def columns_of(definition: Definition) -> list[GridColumn]:
    keys = offered_measures(definition)
    has_both = set(PRESSURES) <= set(keys)
    groups = dict.fromkeys(PRESSURES if has_both and key in PRESSURES else (key,) for key in keys)
    return [GridColumn(group, any(key in definition.measures for key in group)) for group in groups]


@dataclass(frozen=True)
class Cell:
    name: str
    label: str
    column: GridColumn | None = None
    observer: str = ""


@dataclass(frozen=True)
class GridRow:
    form: forms.BaseForm
    slot: Slot
    number: int
    """1 for a step's first attempt in the grid, and higher for its repeats."""
    spare_number: int
    columns: list[GridColumn]
    has_observer_columns: bool

    @property
    def key(self) -> str:
        return f"{self.slot.step.name}_{self.slot.device.pk}"

    @property
    def title(self) -> str:
        name = self.slot.step.name
        return name if self.number == 1 else f"{name}, repeat {self.number - 1}"

    def _name(self, part: str) -> str:
        return f"{self.key}_{self.number}_{part}"

    def cells(self) -> list[Cell | None]:
        """In the order of the grid's columns. None stands where the row has no cell."""
        cells: list[Cell | None] = [Cell(self._name("time"), "time")]
        for column in self.columns:
            first, label = column.keys[0], column.label
            if self.slot.needs_observers and column.keys == PRESSURES:
                cells += [
                    Cell(self._name(f"{letter}_{first}"), f"observer {letter}", column, letter)
                    for letter in OBSERVERS
                ]
                continue
            is_asked = column.is_required or not self.slot.needs_observers
            cells.append(Cell(self._name(first), label, column) if is_asked else None)
            if self.has_observer_columns and column.keys == PRESSURES:
                cells.append(None)
        return [*cells, Cell(self._name("cause"), "cause")]

    def add_fields(self) -> None:
        for cell in filter(None, self.cells()):
            kind = "value" if cell.column else cell.label
            attrs = {
                "autocomplete": "off",
                "aria-label": f"{self.title}, {self.slot.device}, {cell.label}",
                "data-kind": kind if not cell.column or cell.column.is_required else "extra",
            }
            if cell.observer:
                attrs["data-observer"] = cell.observer
            if kind == "cause":
                attrs["list"] = "causes"
            self.form.fields[cell.name] = forms.CharField(
                required=False, max_length=MAX_FAILURE_LENGTH, widget=forms.TextInput(attrs)
            )

    def bound_fields(self) -> list[forms.BoundField | None]:
        return [self.form[cell.name] if cell else None for cell in self.cells()]

    def read(self, day: date | None, site: times.Place) -> PaperAttempt | None:
        """The row's attempt, or None if it is empty. Problems are added to the form."""
        texts = {c: self.form.cleaned_data.get(c.name, "") for c in filter(None, self.cells())}
        if not any(texts.values()):
            return None
        (time_cell, clock), *entered, (_, cause) = texts.items()
        if code := next((text for cell, text in entered if _is_error_code(cell, text)), ""):
            cause = ": ".join(filter(None, (cause, code)))[-MAX_FAILURE_LENGTH:]
            entered = [(cell, "" if text == code else text) for cell, text in entered]
        observers = OBSERVERS if self.slot.needs_observers else ("",)
        values: dict[str, dict[str, float]] = {observer: {} for observer in observers}
        for cell, text in entered:
            self._read_cell(cell, text, values, is_excused=bool(cause))
        if self.slot.needs_observers:
            # A heart rate on its own is not an observer's reading.
            values = {by: each if "sbp" in each else {} for by, each in values.items()}
        taken_at = None
        if clock and day:
            try:
                taken_at = times.past_instant(parse_entered_time(clock, day), site)
            except InputError as error:
                self.form.add_error(time_cell.name, str(error))
        return PaperAttempt(self.slot.step.name, self.slot.device, values, cause, taken_at)

    def _read_cell(
        self, cell: Cell, text: str, values: dict[str, dict[str, float]], *, is_excused: bool
    ) -> None:
        assert cell.column
        if not text:
            if cell.column.is_required and not is_excused and cell.name not in self.form.errors:
                self.form.add_error(cell.name, "Enter the value, or the cause in the last column.")
            return
        try:
            read = cell.column.read(text)
        except forms.ValidationError as error:
            self.form.add_error(cell.name, error)
            return
        for observer in [cell.observer] if cell.observer else values:
            values[observer] |= read


def _is_error_code(cell: Cell, text: str) -> bool:
    """Whether a cell that needs a value contains something like "E3" instead."""
    return bool(cell.column and cell.column.is_required and is_failure(text))


def is_valid(attempt: PaperAttempt) -> bool:
    """Whether the attempt will count, so that no repeat of it can."""
    readings = list(attempt.values.values())
    if attempt.cause or not all(readings):
        return False
    return len(readings) == 1 or all(
        abs(Decimal(str(readings[0][key])) - Decimal(str(readings[1][key]))) <= OBSERVER_LIMIT_MMHG
        for key in PRESSURES
    )
