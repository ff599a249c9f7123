"""The pairs of a stored session, from its rows as the audit trail keeps them.

Pages, results and `verify` all come here, so they cannot disagree on what counts.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from common.errors import InputError
from processing.series.alignment import ClockCorrection, use_clocks
from processing.series.data import SeriesData, Stretch
from processing.series.epochs import MEASUREMENT_EPOCH_S
from processing.series.pairing import PairedSeries, PairingPlan, pair_series
from studies.protocols.continuous import SECTION
from studies.protocols.definition import Definition

Row = Mapping[str, Any]
Load = Callable[[str], SeriesData]
"""Gives a stored series by its SHA-256."""

NOT_ALIGNED = "the protocol asks for an estimated offset, and there is none yet"


def plan_of(definition: Definition) -> PairingPlan:
    return PairingPlan.from_json(definition.sections.get(SECTION, {}))


@dataclass(frozen=True)
class ComparisonInput:
    """All that the pairs of one test device in one session depend on."""

    reference: Row
    test: Row
    measures: tuple[str, ...]
    plan: PairingPlan
    alignments: tuple[Row | None, ...]
    """The first that gives pairs counts. None stands for the devices' clocks."""
    phases: tuple[Stretch, ...]
    excluded: tuple[Stretch, ...]
    """Each with its reason as its label."""


@dataclass(frozen=True, eq=False)
class SeriesComparison:
    reference: SeriesData
    test: SeriesData
    correction: ClockCorrection | None
    paired: PairedSeries | None
    problem: str = ""


@dataclass(frozen=True)
class SessionRows:
    """Each in the order in which it was added."""

    series: Sequence[Row]
    alignments: Sequence[Row]
    stretches: Sequence[Row]

    def current(self, reference: int, test: int, definition: Definition) -> ComparisonInput | None:
        """For two devices' ids. None unless both have a series."""
        standing = {r["device"]: r for r in self.series if r["sha256"] and not r["void_reason"]}
        if not {reference, test} <= standing.keys():
            return None
        found = self._input(standing[reference], standing[test], definition)
        stretches = [row for row in self.stretches if not row["void_reason"]]
        return replace(
            found,
            alignments=found.alignments[-1:],
            phases=_of_kind(stretches, "phase"),
            excluded=_of_kind(stretches, "excluded"),
        )

    def first(self, reference: int, test: int, definition: Definition) -> ComparisonInput | None:
        """As first recorded: the first series, alignment and labels, and nothing excluded."""
        firsts = {row["device"]: row for row in reversed(self.series) if row["sha256"]}
        if not {reference, test} <= firsts.keys():
            return None
        found = self._input(firsts[reference], firsts[test], definition)
        return replace(found, phases=_of_kind(self.stretches[::-1], "phase"))

    def _input(self, reference: Row, test: Row, definition: Definition) -> ComparisonInput:
        plan, ids = plan_of(definition), (test["id"], reference["id"])
        chosen = [row for row in self.alignments if (row["series"], row["reference"]) == ids]
        alignments = (*[None] * (plan.alignment == "clocks"), *chosen)
        return ComparisonInput(reference, test, definition.measures, plan, alignments, (), ())


def _of_kind(rows: Sequence[Row], kind: str) -> tuple[Stretch, ...]:
    text = "label" if kind == "phase" else "reason"
    return tuple(Stretch(r["start_s"], r["end_s"], r[text]) for r in rows if r["kind"] == kind)


def correction_of(row: Row) -> ClockCorrection:
    if row["problem"]:
        raise InputError(row["problem"])
    figures = (row[name] for name in ("offset_s", "drift_ppm", "uncertainty_s", "correlation"))
    return ClockCorrection(row["method"], *figures, notes=tuple(row["notes"]))  # type: ignore[misc]


def compare_stored(given: ComparisonInput, load: Load) -> SeriesComparison:
    """Series that cannot be paired give the reason, not an error."""
    reference, test = load(given.reference["sha256"]), load(given.test["sha256"])
    plan, found = given.plan, SeriesComparison(reference, test, None, None, NOT_ALIGNED)
    if test.kind == "measurements":
        plan = replace(plan, epoch_s=max(plan.epoch_s or 0, MEASUREMENT_EPOCH_S))
    for row in given.alignments:
        correction = None
        try:
            correction = correction_of(row) if row else use_clocks(reference, test)
            stretches = {"phases": given.phases, "excluded": given.excluded}
            paired = pair_series(reference, test, given.measures, plan, correction, **stretches)
        except InputError as error:
            found = SeriesComparison(reference, test, correction, None, str(error))
        else:
            return SeriesComparison(reference, test, correction, paired)
    return found
