"""The rows of a table whose columns are known, as subjects, readings and pairs."""

import re
from collections import defaultdict
from dataclasses import replace

from studies.measures import MEASURES
from studies.tables.cells import CellReader
from studies.tables.fields import (
    BOTH_PRESSURES,
    EXTRAS,
    REFERENCE,
    SUBJECT_NUMBERS,
    TEST,
    ValueField,
    value_field,
)
from studies.tables.headers import split_header
from studies.tables.marks import NO_READING, marked_reason, stated_failure
from studies.tables.numbers import is_missing, split_number
from studies.tables.problems import quoted, refusal
from studies.tables.records import NOTHING, Readings, TablePair, TableReading
from studies.tables.rows import Row, cell_text
from studies.tables.subjects import SubjectCollector
from studies.tables.table import Table
from studies.tables.values import SECONDS_IN, failure_in, read_time, read_values

_STEP = re.compile(r"(r|t|ref|reference|test)[ _-]?(\d{1,3})", re.IGNORECASE)
_SPREAD = re.compile(r"ref(?:erence)?_(sbp|dbp|map)_(sd|range)")
MAX_SPREAD_MMHG = 200


class Interpreter:
    def __init__(self, table: Table, columns: dict[str, int], layout: str, measure: str) -> None:
        self.table, self.columns, self.layout, self.measure = table, columns, layout, measure
        self.fields = [(f, column) for key, column in columns.items() if (f := value_field(key))]
        self.fields.sort(key=lambda item: item[1])
        counted_time = self._drop_unusable_time()
        numbers = [column for _, column in self.fields]
        numbers += [columns[key] for key in (*SUBJECT_NUMBERS, "time") if key in columns]
        dates = [columns[key] for key in ("date", "time", "consented_on") if key in columns]
        self.spread_columns = spread_columns(table) if layout == "paired" else {}
        self.reader = CellReader(table, [*numbers, *self.spread_columns.values()], dates)
        if counted_time is not None:
            advice = "write dates or times, or put the unit in the header, as in time (s)"
            self.reader.note(f"plain numbers were not used as times; {advice}", None, counted_time)
        self.groups = self._groups()
        self.extras = [key for key in EXTRAS if key in columns]
        self.has_marks = bool({"invalid", "invalid_reason", "failure"} & columns.keys())
        self.measured = {field.measure for field, _ in self.fields}
        self.readings: list[TableReading] = []
        self.pairs: list[TablePair] = []
        self.empty_rows: list[tuple[str, int]] = []

    def run(self) -> Readings:
        self._check_units()
        self._check_both_sides()
        subjects = SubjectCollector(self.reader, self.columns)
        for row in self.table.rows:
            if code := subjects.add(row):
                self._read_row(row, code)
        if self.layout == "sequence":
            self._drop_spare_steps()
        found = subjects.subjects()
        ignored = self._ignored_columns()
        self._note_gaps(subjects.first_rows)
        self.reader.note_conversions()
        if ignored:
            self.reader.note(ignored_columns_note(ignored))
        return Readings(
            self.table.name,
            self.layout,
            {key: self.table.header[column] for key, column in self.columns.items()},
            found,
            tuple(self.readings),
            tuple(pair for pair in self.pairs if pair.is_complete),
            tuple(self.reader.notes),
            tuple(self.reader.problems),
            tuple(self.pairs),
            ignored,
        )

    def _ignored_columns(self) -> tuple[str, ...]:
        used = {*self.columns.values(), *self.spread_columns.values()}
        return tuple(
            header
            for index, header in enumerate(self.table.header)
            if index not in used and not self.table.is_blank_column(index)
        )

    def _note_gaps(self, first_rows: dict[str, int]) -> None:
        # REDCap gives a subject's details a row of their own, above the rows of readings.
        measured = {reading.subject for reading in self.readings}
        empty = sorted(
            number
            for code, number in self.empty_rows
            if self.layout == "sequence" or code not in measured or number != first_rows[code]
        )
        self.reader.note_rows("left out for a missing reading", empty)
        failed = sorted({reading.row for reading in self.readings if reading.failure})
        self.reader.note_rows("with a measurement that gave no reading", failed)

    def _drop_spare_steps(self) -> None:
        """An empty row is a failed attempt only if something shows that it was attempted."""
        last_measured: dict[tuple[str, str], tuple[int, str]] = defaultdict(lambda: (-1, ""))
        measured = set()
        for reading in self.readings:
            if reading.values and reading.step:
                visit = reading.subject, reading.session
                last_measured[visit] = max(last_measured[visit], _position(reading))
                measured.add((visit, reading.step, reading.observer))

        def was_attempted(reading: TableReading) -> bool:
            visit = reading.subject, reading.session
            if reading.time_s is not None or reading.invalid:
                return True
            # Many studies skip R0 and T0, so a later step proves nothing about them.
            passed = (1, "") < _position(reading) < last_measured[visit]
            return passed or (visit, reading.step, reading.observer) in measured

        kept = []
        for reading in self.readings:
            if reading.values or reading.failure:
                kept.append(reading)
            elif reading.step and was_attempted(reading):
                kept.append(replace(reading, failure=NO_READING))
            else:
                self.empty_rows.append((reading.subject, reading.row))
        self.readings = kept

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
            readable = (found, unit) in (("ms", "m/s"), ("kPa", "mmHg"))
            if unit and found not in ("", unit) and not readable:
                self.reader.add_error(f"the values are in {found}; give {unit}", None, column)

    def _check_both_sides(self) -> None:
        if self.layout not in ("paired", "wide"):
            return
        sides = {
            role: {f.measure for f, _ in self.fields if f.role == role} - {"pulse", "map"}
            for role in (REFERENCE, TEST)
        }
        if not any(sides.values()):
            sides = {role: {f.measure for f, _ in self.fields if f.role == role} for role in sides}
        for role, other in ((REFERENCE, TEST), (TEST, REFERENCE)):
            open_ended = {"", BOTH_PRESSURES} & (sides[role] | sides[other])
            lacking = sides[other] - sides[role] if not (open_ended and sides[role]) else set()
            # One device's steps alone can be imported beside the other's.
            if lacking and (sides[role] or self.layout == "paired"):
                step = f"{role[0].upper()}1" if self.layout == "wide" else ""
                key = ValueField(min(lacking), role, step).key
                cause = f"no {key} column among {self.table.listed_columns()}"
                raise refusal(self.table.name, f"{cause}; name one", option="columns")

    def _text(self, row: Row, key: str) -> str:
        cell = row.cells[self.columns[key]] if key in self.columns else ""
        return "" if cell in ("", "-", "n/a", "N/A") else cell_text(cell)

    def _read_row(self, row: Row, code: str) -> None:
        taken_at, time_s = read_time(self.reader, row, self.columns)
        if self.layout == "wide":
            time_s = None
        extras = {key: text for key in self.extras if (text := self._text(row, key))} or NOTHING
        invalid = stated = ""
        if self.has_marks:
            reason = marked_reason(self.reader, row, self.columns, "invalid", "invalid_reason")
            invalid, stated = reason or "", stated_failure(row, self.columns)
        if self.layout == "sequence" and not stated and self._has_only_details(row):
            return
        found = []
        for whose, columns in self.groups.items():
            values = read_values(self.reader, row, columns, self.measure)
            role, step, observer = self._whose(row, whose)
            if values is None:
                continue
            if len(values) == 1 and "pulse" in values and self.measured != {"pulse"}:
                values = {}
            failure = "" if values else failure_in(row, columns) or stated
            found.append(
                TableReading(
                    code, row.number, role, step, observer, values, taken_at, time_s, extras,
                    failure, invalid,
                )
            )  # fmt: skip
        if not found or len(found) < len(self.groups):
            return
        if stated and all(reading.values for reading in found):
            cause = f"the row has values, although it failed with {quoted(stated)}"
            advice = "remove the values, or give the cause in a column named invalid"
            self.reader.add_error(f"{cause}; {advice}", row, self.columns["failure"])
        attempts = [reading for reading in found if reading.values or reading.failure]
        if self.layout == "sequence":
            self.readings += found
        elif not attempts:
            self.empty_rows.append((code, row.number))
        else:
            self.readings += self._paired(row, found) if self.layout == "paired" else attempts

    def _has_only_details(self, row: Row) -> bool:
        """REDCap gives a subject's details a row of their own, with no step and no values."""
        columns = [self.columns["step"], *(column for _, column in self.fields)]
        return all(row.cells[column] == "" for column in columns)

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
        reference, test = found if found[0].role == REFERENCE else reversed(found)
        if not (reference.values and test.values):
            reference, test = (
                each if each.values or each.failure else replace(each, failure=NO_READING)
                for each in (reference, test)
            )
        elif lone := (reference.values.keys() ^ test.values.keys()) - {"pulse", "map"}:
            names = " and ".join(MEASURES[key].label for key in sorted(lone))
            self.reader.add_error(f"only one of the pair has {names}", row, None)
        if self.spread_columns:
            reference = replace(reference, spread=self._spread(row))
        self.pairs.append(TablePair(reference, test))
        return [reference, test]

    def _spread(self, row: Row) -> dict[tuple[str, str], float]:
        found = {}
        for key, column in self.spread_columns.items():
            if (value := self.reader.number(row, column, "mmHg")) is not None:
                found[key] = value
                if not 0 <= value <= MAX_SPREAD_MMHG:
                    cause = f"{value:g} is outside 0-{MAX_SPREAD_MMHG} mmHg"
                    self.reader.add_error(cause, row, column)
        return found


def spread_columns(table: Table) -> dict[tuple[str, str], int]:
    """Columns such as ref_sbp_sd, which describe the beats of an arterial reference."""
    matches = (_SPREAD.fullmatch(split_header(header)[0]) for header in table.header)
    return {(match[1], match[2]): column for column, match in enumerate(matches) if match}


def ignored_columns_note(headers: tuple[str, ...]) -> str:
    count = "1 column was" if len(headers) == 1 else f"{len(headers)} columns were"
    return f"{count} ignored: {', '.join(headers)}"


def _position(reading: TableReading) -> tuple[int, str]:
    """Sorts as R0, T0, R1, T1..."""
    return int(reading.step[1:]), reading.step[0]
