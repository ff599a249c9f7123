"""Readings tables: in sequence, with the steps across, already paired, or a plain list."""

import re
from collections.abc import Mapping
from pathlib import Path

from studies.measures import MEASURES
from studies.tables.cells import CellReader
from studies.tables.fields import (
    BOTH_PRESSURES,
    EXTRAS,
    REFERENCE,
    SUBJECT_NUMBERS,
    TEST,
    ValueField,
    field_key,
    map_columns,
    value_field,
)
from studies.tables.headers import compact, split_header
from studies.tables.numbers import is_missing, split_number
from studies.tables.options import TableOptions
from studies.tables.problems import TableError, quoted, refusal
from studies.tables.records import Readings, TablePair, TableReading
from studies.tables.subjects import SubjectCollector
from studies.tables.table import Recogniser, Row, Table, cell_text, read_table
from studies.tables.values import SECONDS_IN, read_time, read_values

EXPECTED = (
    "expected subject, step and sbp, dbp or pwv; or subject with ref_sbp, test_sbp, ref_dbp, "
    "test_dbp or ref_pwv, test_pwv; or subject with R1, T1... across. "
    "Map other headers (--column ref_sbp=NAME)"
)
_STEP = re.compile(r"(r|t|ref|reference|test)[ _-]?(\d{1,3})", re.IGNORECASE)


def read_readings(
    source: str | Path | bytes,
    mapping: Mapping[str, str] | None = None,
    *,
    options: TableOptions | None = None,
    measure: str = "",
) -> Readings:
    """Read a table of reference and test readings, or refuse it with all of its problems.

    `mapping` gives the header of a field, as in {"ref_sbp": "Mercury"}. `measure` is what a
    lone number means under a header such as R1.
    """
    table = read_table(source, options=options, recognise=recogniser(mapping or {}))
    readings = interpret(table, mapping, measure=measure)
    if readings.layout in ("list", "subjects"):
        lacking = "step column" if readings.layout == "list" else "columns of readings"
        raise refusal(table.name, f"no {lacking} among {table.listed_columns()}; {EXPECTED}")
    if readings.problems:
        raise TableError(readings.problems)
    if not readings.readings:
        raise refusal(table.name, "no row holds a complete reading")
    return readings


def recogniser(mapping: Mapping[str, str]) -> Recogniser:
    """Tells `read_table` which cells look like the header of a readings table."""
    mapped = {compact(header) for header in mapping.values() if header}
    return lambda text: compact(text) in mapped or field_key(text)


def interpret(
    table: Table, mapping: Mapping[str, str] | None = None, *, measure: str = ""
) -> Readings:
    """Understand a table as far as it goes, and list the problems of its cells.

    Only a table whose columns cannot be settled is refused.
    """
    columns = map_columns(table, mapping or {})
    if "subject" not in columns:
        advice = "name one (--column subject=NAME)"
        raise refusal(table.name, f"no subject column among {table.listed_columns()}; {advice}")
    layout = _layout(columns, mapping or {})
    return _Interpreter(table, _used(columns, layout), layout, measure).run()


def _layout(columns: Mapping[str, int], mapping: Mapping[str, str]) -> str:
    def layouts(keys: list[str]) -> set[str]:
        return {f.layout for key in keys if (f := value_field(key)) and f.key != "pulse"}

    found = layouts([key for key in mapping if mapping[key]]) or layouts(list(columns))
    if "step" in columns and "sequence" in (found or {"sequence"}):
        return "sequence"
    if found & {"wide", "paired"}:
        return "paired" if "paired" in found else "wide"
    return "list" if found or "pulse" in columns else "subjects"


def _used(columns: Mapping[str, int], layout: str) -> dict[str, int]:
    """Leave out the columns of other layouts; a row's one pulse serves both of a pair."""
    kind = "sequence" if layout == "list" else layout
    return {
        key: column
        for key, column in columns.items()
        if not (field := value_field(key))
        or field.layout == kind
        or (key == "pulse" and layout == "paired" and not {"ref_pulse", "test_pulse"} & {*columns})
    }


class _Interpreter:
    def __init__(self, table: Table, columns: dict[str, int], layout: str, measure: str) -> None:
        self.table, self.columns, self.layout, self.measure = table, columns, layout, measure
        self.fields = [(f, column) for key, column in columns.items() if (f := value_field(key))]
        self.fields.sort(key=lambda item: item[1])
        counted_time = self._drop_unusable_time()
        numbers = [column for _, column in self.fields]
        numbers += [columns[key] for key in (*SUBJECT_NUMBERS, "time") if key in columns]
        dates = [columns[key] for key in ("date", "time", "consented_on") if key in columns]
        self.reader = CellReader(table, numbers, dates)
        if counted_time is not None:
            advice = "write dates or times, or put the unit in the header, as in time (s)"
            self.reader.note(f"plain numbers were not used as times; {advice}", None, counted_time)
        self.groups = self._groups()
        self.extras = [key for key in EXTRAS if key in columns]
        self.measured = {field.measure for field, _ in self.fields}
        self.readings: list[TableReading] = []
        self.pairs: list[TablePair] = []
        self.left_out: list[int] = []

    def run(self) -> Readings:
        self._check_units()
        self._check_both_sides()
        subjects = SubjectCollector(self.reader, self.columns)
        for row in self.table.rows:
            if code := subjects.add(row):
                self._read_row(row, code)
        self.reader.note_rows("left out for a missing reading", self.left_out)
        return Readings(
            self.table.name,
            self.layout,
            {key: self.table.header[column] for key, column in self.columns.items()},
            subjects.subjects(),
            tuple(self.readings),
            tuple(self.pairs),
            tuple(self.reader.notes),
            tuple(self.reader.problems),
        )

    def _drop_unusable_time(self) -> int | None:
        """A time column of 0, 1, 2 without a unit says nothing, and should not stop a grading."""
        column = self.columns.get("time")
        if column is None or split_header(self.table.header[column])[1] in SECONDS_IN:
            return None
        texts = {cell_text(r.cells[column]) for r in self.table.rows if r.cells[column] != ""}
        dated = re.compile(r"[3-6]\d{4}([.,]\d+)?|\d{8}|\d+\.\d+\.\d+")
        if texts and all(split_number(text)[0] and not dated.fullmatch(text) for text in texts):
            return self.columns.pop("time")
        return None

    def _groups(self) -> dict[ValueField, list[tuple[ValueField, int]]]:
        """The columns of each reading in a row."""
        groups: dict[ValueField, list[tuple[ValueField, int]]] = {}
        for field, column in self.fields:
            shared = self.layout == "paired" and not field.role
            for role in (REFERENCE, TEST) if shared else (field.role,):
                whose = ValueField("", role, field.step, field.observer)
                groups.setdefault(whose, []).append((field, column))
        if self.layout == "wide":
            return dict(sorted(groups.items(), key=lambda g: (int(g[0].step[1:]), g[0].step)))
        return groups

    def _check_units(self) -> None:
        units = {self.columns[k]: m.unit for k, m in SUBJECT_NUMBERS.items() if k in self.columns}
        for field, column in self.fields:
            if key := "sbp" if field.measure == BOTH_PRESSURES else field.measure:
                units[column] = MEASURES[key].unit
        for column, unit in units.items():
            found = split_header(self.table.header[column])[1]
            # pwv_ms is how m/s is often spelled in a name.
            if unit and found not in ("", unit) and (found, unit) != ("ms", "m/s"):
                self.reader.add_error(f"the values are in {found}; give {unit}", None, column)

    def _check_both_sides(self) -> None:
        if self.layout not in ("paired", "wide"):
            return
        sides = {
            role: {f.measure for f, _ in self.fields if f.role == role} - {"pulse", "map"}
            for role in (REFERENCE, TEST)
        }
        for role, other in ((REFERENCE, TEST), (TEST, REFERENCE)):
            open_ended = {"", BOTH_PRESSURES} & (sides[role] | sides[other])
            lacking = sides[other] - sides[role] if not (open_ended and sides[role]) else set()
            # One device's steps alone can be imported beside the other's.
            if lacking and (sides[role] or self.layout == "paired"):
                step = f"{role[0].upper()}1" if self.layout == "wide" else ""
                key = ValueField(min(lacking), role, step).key
                cause = f"no {key} column among {self.table.listed_columns()}"
                raise refusal(self.table.name, f"{cause}; name one (--column {key}=NAME)")

    def _text(self, row: Row, key: str) -> str:
        cell = row.cells[self.columns[key]] if key in self.columns else ""
        return "" if cell in ("", "-", "n/a", "N/A") else cell_text(cell)

    def _read_row(self, row: Row, code: str) -> None:
        taken_at, time_s = read_time(self.reader, row, self.columns)
        if self.layout == "wide":
            time_s = None
        extras = {key: text for key in self.extras if (text := self._text(row, key))}
        found, sound = [], True
        for whose, columns in self.groups.items():
            values = read_values(self.reader, row, columns, self.measure)
            role, step, observer = self._whose(row, whose)
            sound = sound and values is not None
            if values and (values.keys() != {"pulse"} or self.measured == {"pulse"}):
                found.append(
                    TableReading(
                        code, row.number, role, step, observer, values, taken_at, time_s, extras
                    )
                )
        if self.layout == "paired":
            found = self._paired(row, found)
        self.readings += found
        if sound and self.groups and not found:
            self.left_out.append(row.number)

    def _whose(self, row: Row, whose: ValueField) -> tuple[str, str, str]:
        """A reading's role, step and observer."""
        if self.layout != "sequence":
            return whose.role, whose.step, whose.observer
        cell = row.cells[self.columns["step"]]
        if not (match := _STEP.fullmatch(cell_text(cell))):
            found = "the step is missing" if is_missing(cell) else f"{quoted(cell)} is not a step"
            self.reader.add_error(f"{found}; write R0, T0, R1...", row, self.columns["step"])
            return "", "", ""
        letter = match[1][0].upper()
        if letter == "T":
            return TEST, f"T{int(match[2])}", ""
        return REFERENCE, f"R{int(match[2])}", self._text(row, "observer").upper()

    def _paired(self, row: Row, found: list[TableReading]) -> list[TableReading]:
        if len(found) < 2:
            return []
        reference, test = sorted(found, key=lambda reading: reading.role)
        if lone := (reference.values.keys() ^ test.values.keys()) - {"pulse", "map"}:
            names = " and ".join(MEASURES[key].label for key in sorted(lone))
            self.reader.add_error(f"only one of the pair has {names}", row, None)
        self.pairs.append(TablePair(reference, test))
        return [reference, test]
