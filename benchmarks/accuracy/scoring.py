"""Matching detections to labels, and printing the totals."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.records import Record
from processing.dsp.findings import Findings
from processing.dsp.signals import Floats

WRONG_RATE = 0.3


@dataclass(frozen=True)
class Score:
    """The labels of a refused record count as missed."""

    matched: int = 0
    false: int = 0
    missed: int = 0
    records: int = 0
    refused: int = 0
    wrong_rates: int = 0
    """Heart rates that are over 30% out."""
    unwarned_rates: int = 0
    """Those of them that carry no warning."""

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def f1(self) -> float:
        return 200 * self.matched / (2 * self.matched + self.false + self.missed)

    def __str__(self) -> str:
        text = f"F1 {self.f1:6.2f}, {self.false} false, {self.missed} missed"
        if self.records:
            text += (
                f"; {self.refused} of {self.records} refused; {self.wrong_rates} rates over 30% "
                f"out, {self.unwarned_rates} without a warning"
            )
        return text


def is_scored(record: Record, times_s: Floats) -> NDArray[np.bool_]:
    spans_s = record.labels.get("scored", np.array([[-np.inf, np.inf]]))
    return ((times_s[:, None] >= spans_s[:, 0]) & (times_s[:, None] < spans_s[:, 1])).any(axis=1)


def match(labels_s: Floats, marks_s: Floats, tolerance_s: float) -> Score:
    """One-to-one matches between two sorted series."""
    matched = mark = 0
    for label_s in labels_s:
        while mark < len(marks_s) and marks_s[mark] < label_s - tolerance_s:
            mark += 1
        if mark < len(marks_s) and marks_s[mark] <= label_s + tolerance_s:
            matched, mark = matched + 1, mark + 1
    return Score(matched, len(marks_s) - matched, len(labels_s) - matched)


def outcome(findings: Findings, true_bpm: float) -> Score:
    wrong = abs(findings.values.get("heart_rate_bpm", true_bpm) / true_bpm - 1) > WRONG_RATE
    return Score(
        records=1,
        refused=int(not findings.usable),
        wrong_rates=int(wrong),
        unwarned_rates=int(wrong and not findings.warnings),
    )


def print_row(data: str, split: str, detector: str, result: object) -> None:
    print(f"  {data:<26}{split:<10}{detector:<22}{result}", flush=True)
