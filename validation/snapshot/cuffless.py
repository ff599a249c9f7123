"""Pressures for a device that gives only a timing, from each subject's own calibration line."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from statistics import fmean

from common.errors import InputError
from processing.dsp.cuffless import CalibrationLine, calibrate, judge
from studies.measures import MEASURES
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.snapshot.settings import CALIBRATION, TIMINGS, GradingSettings
from validation.standards import ReadingInput, ResultTable, SubjectInput
from validation.standards.exclusions import NO_CALIBRATION_LINE
from validation.standards.notes import SubjectNotes
from validation.standards.selection import is_calibration
from validation.standards.sequence import PRESSURES, ReadingSequence
from validation.stats.exact import show

Timed = Sequence[tuple[float, Mapping[str, float]]]
"""Timings, each with its reference's values."""


class CufflessLines:
    """Leaves alone a device that states pressures itself, or a protocol with no calibration."""

    def __init__(self, record: StudyRecord, device: DeviceRow, remarks: SubjectNotes) -> None:
        self._remarks = remarks
        self._rows: list[tuple[str, ...]] = []
        self._errors: dict[str, list[tuple[float, float]]] = {key: [] for key in PRESSURES}
        definition = record.definition
        chosen = GradingSettings.of(definition.grading).cuffless_from
        calibrates = any(step.phase == CALIBRATION for step in definition.steps)
        own = (r for r in record.readings if r.device == device.id and not r.void_reason)
        given = {key for reading in own for key in reading.values} if calibrates else set()
        candidates = ([chosen] if chosen else TIMINGS) if calibrates and "sbp" not in given else ()
        self._timing = next((key for key in candidates if key in given), "")
        self.applies = bool(self._timing)

    def apply(
        self, subject: SubjectInput, readings: list[ReadingInput]
    ) -> tuple[SubjectInput, list[ReadingInput]]:
        if not self._timing or subject.excluded or not readings:
            return subject, readings
        sessions = [
            self._timed(ReadingSequence.of(own, in_sequence=False))
            for _, own in groupby(readings, lambda reading: reading.session)
        ]
        # The line is fitted once. Calibrating again at a later visit would hide its drift.
        fitted = next((calibration for calibration, _ in sessions if calibration), ())
        others = [row for _, rows in sessions for row in rows]
        try:
            lines = {
                key: calibrate(*_columns(fitted, key))
                for key in PRESSURES
                if key == "sbp" or all(key in values for _, values in fitted)
            }
        except InputError as error:
            return replace(subject, excluded=f"{NO_CALIBRATION_LINE}: {error}"), readings
        if warning := lines["sbp"].warning:
            self._remarks.add(f"In the SBP line {warning}", subject.code)
        for key, line in lines.items():
            self._tabulate(subject.code, key, line, others)
        return subject, [self._estimated(reading, lines) for reading in readings]

    def tables(self) -> tuple[ResultTable, ...]:
        if not self._rows:
            return ()
        totals = [
            ("All", MEASURES[key].label, "", "", *_against_baseline(errors))
            for key, errors in self._errors.items()
            if errors
        ]
        return (
            ResultTable(
                "cuffless",
                f"Each subject's line from {MEASURES[self._timing].label}, beside its baseline",
                (
                    "Subject",
                    "Measure",
                    "Fitted on",
                    "Slope (mmHg/ms)",
                    "Judged on",
                    "Line",
                    "Baseline",
                    "Better",
                ),
                (*totals, *self._rows),
                "The device's pressures in this grading are these lines' estimates. Line and "
                "baseline are mean absolute errors in mmHg, on readings that were not fitted; the "
                "baseline repeats the mean calibration pressure.",
            ),
        )

    def _timed(self, visit: ReadingSequence) -> tuple[Timed, Timed]:
        """Those of the calibration, and the others."""
        fitted, others = [], []
        for number, test in visit.tests.items():
            if self._timing in test.values and number in visit.references:
                row = test.values[self._timing], visit.references[number].values
                if is_calibration(test.readings[0].phase):
                    fitted.append(row)
                elif number:
                    others.append(row)
        return fitted, others

    def _tabulate(self, code: str, key: str, line: CalibrationLine, others: Timed) -> None:
        timings, pressures = _columns(others, key)
        if timings:
            found = judge(line, timings, pressures)
            errors = list(zip(found.errors_mmhg, found.baseline_errors_mmhg, strict=True))
            self._errors[key] += errors
            fit = str(line.readings), show(line.slope_mmhg_per_ms, 3)
            self._rows.append((code, MEASURES[key].label, *fit, *_against_baseline(errors)))

    def _estimated(
        self, reading: ReadingInput, lines: Mapping[str, CalibrationLine]
    ) -> ReadingInput:
        """A wild estimate is held at the edge of the possible: dropping it would flatter."""
        if reading.step[0] != "T" or self._timing not in reading.values:
            return reading
        values = dict(reading.values)
        for key, line in lines.items():
            estimate = round(line.pressure_mmhg(values[self._timing]), 2)
            highest = (
                MEASURES[key].highest
                if key == "sbp"
                else min(MEASURES[key].highest, values["sbp"] - 1)
            )
            values[key] = float(min(max(estimate, MEASURES[key].lowest), highest))
            if values[key] != estimate:
                self._remarks.add(
                    "An impossible estimate counts at the nearest possible pressure",
                    reading.subject,
                )
        return replace(reading, values=values)


def _columns(rows: Timed, key: str) -> tuple[list[float], list[float]]:
    held = [(timing, values[key]) for timing, values in rows if key in values]
    return [timing for timing, _ in held], [pressure for _, pressure in held]


def _against_baseline(errors: Sequence[tuple[float, float]]) -> tuple[str, ...]:
    line, baseline = (fmean(map(abs, column)) for column in zip(*errors, strict=True))
    better = "line" if line < baseline - 1e-9 else "baseline"
    return str(len(errors)), show(line, 2), show(baseline, 2), better
