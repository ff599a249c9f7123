"""The worksheet that a standard fills in, and the description of a standard."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from studies.measures import MEASURES
from validation.standards.inputs import Pair, StudyData, SubjectInput
from validation.standards.options import GradingOptions
from validation.standards.results import (
    Axes,
    Check,
    Exclusion,
    Kind,
    MeasureResult,
    Quota,
    ResultTable,
    Rule,
)
from validation.standards.sequence import ReadingSequence
from validation.standards.standard import Standard as Standard
from validation.standards.traits import Trait
from validation.stats.exact import Errors


def errors_of(pairs: Iterable[Pair], measure: str) -> Errors:
    return Errors(tuple(pair.error(measure) for pair in pairs if pair.holds(measure)))


def by_subject(pairs: Iterable[Pair]) -> dict[str, list[Pair]]:
    grouped = defaultdict(list)
    for pair in pairs:
        grouped[pair.subject].append(pair)
    return dict(grouped)


def label(measure: str) -> str:
    return MEASURES[measure].label


class GradingContext:
    """A standard first sets `pairs`, then adds checks, figures, notes and tables."""

    def __init__(self, standard: Standard, data: StudyData, options: GradingOptions) -> None:
        self.options = options
        self.title = standard.title
        self.everyone = data.subjects_by_code()
        self.required_measures = standard.measures or tuple(x.measure for x in options.limits)
        self.target_subjects = 0
        """The size of a finished study, for which quotas are worked out."""
        self.pairs_per_subject = 1
        self.pairs: list[Pair] = []
        self.excluded: dict[str, Exclusion] = {}
        self.checks: list[Check] = []
        self.results: dict[str, MeasureResult] = {}
        self.notes: list[str] = []
        self.unchecked: list[str] = []
        self.relied_on: dict[str, Rule] = {}
        self.tables: list[ResultTable] = []
        self.axes: dict[str, Axes] = {}
        self._data = data
        self._visits = ReadingSequence.by_subject(data.readings)
        for subject in self.everyone.values():
            if subject.excluded:
                category, _, detail = subject.excluded.partition(": ")
                self.exclude(subject.code, category, detail)

    @property
    def ready_made(self) -> bool:
        return bool(self._data.pairs)

    @property
    def given_pairs(self) -> list[Pair]:
        return [pair for pair in self._data.pairs if pair.subject not in self.excluded]

    @property
    def visits(self) -> dict[str, ReadingSequence]:
        return {code: visit for code, visit in self._visits.items() if code not in self.excluded}

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """Those of the required measures that both devices ever gave."""
        readings, pairs = self._data.readings, self._data.pairs
        return tuple(
            measure
            for measure in self.required_measures
            if any(pair.holds(measure) for pair in pairs)
            or len({r.step[0] for r in readings if measure in r.values}) == 2
        )

    @property
    def subjects(self) -> list[SubjectInput]:
        """Those who are analysed."""
        return [self.everyone[code] for code in dict.fromkeys(p.subject for p in self.pairs)]

    def entry_value(self, code: str, measure: str) -> float | None:
        """At step R0, or else the subject's attribute `entry_<measure>`."""
        visit = self._visits.get(code)
        if visit and 0 in visit.references and measure in visit.references[0].values:
            return visit.references[0].values[measure]
        value = self.everyone[code].attributes.get(f"entry_{measure}")
        return None if isinstance(value, str) else value

    def errors(self, measure: str) -> Errors:
        return errors_of(self.pairs, measure)

    def exclude(self, code: str, category: str, detail: str = "") -> None:
        reason = f"{category}: {detail}" if detail else category
        self.excluded.setdefault(code, Exclusion(code, reason, category))

    def rely_on(self, *rules: Rule) -> None:
        self.relied_on.update({rule.id: rule for rule in rules})

    def is_confirmed(self, rule: Rule) -> bool:
        return rule.confirmed or rule.id in self.options.checked_rules

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def take_on_trust(self, what: str, note: str) -> None:
        """A rule of procedure that the data neither shows kept nor broken."""
        self.unchecked.append(what)
        self.note(note)

    def check(
        self,
        kind: Kind,
        id: str,
        rule: Rule,
        what: str,
        *,
        required: str,
        observed: str,
        met: bool,
        rounding_decides: bool = False,
        quota: Quota | None = None,
        everyone: Trait | None = None,
    ) -> None:
        self.rely_on(rule)
        confirmed = self.is_confirmed(rule)
        self.checks.append(
            Check(
                id,
                kind,
                what,
                required,
                observed,
                met,
                confirmed,
                rule.id,
                rounding_decides,
                quota,
                everyone,
            )
        )

    def record(self, measure: str, **figures: Any) -> None:
        """Enter a measure's mean and SD, with any further fields of `MeasureResult`."""
        if measure not in self.results:
            errors = self.errors(measure)
            if not errors:
                return
            self.results[measure] = MeasureResult(len(errors), float(errors.mean), errors.sd)
        self.results[measure] = replace(self.results[measure], **figures)

    def table(
        self,
        id: str,
        title: str,
        columns: Sequence[str],
        rows: Iterable[Sequence[object]],
        note: str = "",
    ) -> None:
        if text := tuple(tuple(str(cell) for cell in row) for row in rows):
            self.tables.append(ResultTable(id, title, tuple(columns), text, note))
