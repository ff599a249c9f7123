"""A study's analyses before and after a rerun."""

import statistics
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from processing.models import Analysis, Job, StudyRerun
from processing.recordings.services import visible_analyses
from studies.access import Access
from studies.measures import MEASURES, Measure
from studies.oversight.consent import usable


@dataclass(frozen=True)
class Shift:
    measure: Measure
    before: float | None
    after: float | None

    @property
    def change(self) -> float | None:
        return None if self.before is None or self.after is None else self.after - self.before

    @property
    def decimals(self) -> int:
        return self.measure.decimals + 1


@dataclass(frozen=True)
class RerunPair:
    before: Analysis
    after: Analysis | None
    job: Job

    @cached_property
    def shifts(self) -> list[Shift]:
        after = self.after.values if self.after else {}
        shifts = (
            Shift(each, self.before.values.get(each.analysis_value), after.get(each.analysis_value))
            for each in MEASURES.values()
        )
        return [each for each in shifts if (each.before, each.after) != (None, None)]

    @property
    def outcome(self) -> str:
        if self.after is None:
            return "waiting" if self.job.is_pending else "not analysed"
        if self.before.reading_id and not self.after.reading_id:
            return "reading lost"
        if self.after.reading_id and not self.before.reading_id:
            return "reading gained"
        same = all(each.change is not None and abs(each.change) < 1e-9 for each in self.shifts)
        return "same" if same else "changed"

    @property
    def rank(self) -> tuple[int, float]:
        """The pairs that most need review come first."""
        steps = (abs(each.change or 0) * 10**each.measure.decimals for each in self.shifts)
        return OUTCOMES.index(self.outcome), -max(steps, default=0)


OUTCOMES = ("reading lost", "not analysed", "reading gained", "changed", "same", "waiting")


@dataclass(frozen=True)
class Summary:
    device: str
    measure: Measure
    count: int
    mean: float
    sd: float | None
    largest: float

    @property
    def decimals(self) -> int:
        return self.measure.decimals + 1


@dataclass(frozen=True)
class RerunComparison:
    pairs: list[RerunPair]
    skipped: list[tuple[Analysis, str]]

    @property
    def counts(self) -> dict[str, int]:
        outcomes = [pair.outcome for pair in self.pairs]
        return {name: outcomes.count(name) for name in OUTCOMES if name in outcomes}

    @property
    def summaries(self) -> list[Summary]:
        changes = defaultdict(list)
        for pair in self.pairs:
            for shift in pair.shifts:
                if shift.change is not None:
                    changes[pair.before.recording.device, shift.measure].append(shift.change)
        return [
            Summary(
                str(device),
                measure,
                len(values),
                statistics.fmean(values),
                statistics.stdev(values) if len(values) > 1 else None,
                max(values, key=abs),
            )
            for (device, measure), values in changes.items()
        ]


def compare(access: Access, rerun: StudyRerun) -> RerunComparison:
    """Only of the recordings that the user may see and whose data may be used."""
    analyses = usable(visible_analyses(access), "recording__session__subject")
    access.note_values_listed(analyses, "recording__session__subject")
    analyses = analyses.select_related("recording__device__model").defer("result")
    by_id = {each.pk: each for each in analyses}
    by_job = {each.job_id: each for each in by_id.values()}
    jobs = Job.objects.in_bulk([job_id for _, job_id in rerun.queued])
    pairs = [
        RerunPair(by_id[before_id], by_job.get(job_id), jobs[job_id])
        for before_id, job_id in rerun.queued
        if before_id in by_id
    ]
    skipped = [(by_id[pk], why) for pk, why in rerun.skipped if pk in by_id]
    return RerunComparison(sorted(pairs, key=lambda pair: pair.rank), skipped)
