"""The working state that a standard fills in while it grades a study."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from studies.measures import MEASURES
from validation.standards._memory import Memory
from validation.standards.inputs import Pair, StudyData, SubjectInput
from validation.standards.options import GradingOptions
from validation.standards.results import (
    Axes,
    Check,
    Exclusion,
    Kind,
    MeasureResult,
    PlotData,
    Quota,
    ResultTable,
    Rule,
    Topic,
)
from validation.standards.selection import StudySelection
from validation.standards.sequence import ReadingSequence
from validation.standards.standard import Standard as Standard
from validation.standards.traits import Trait
from validation.stats.exact import GRID, Errors


def errors_of(pairs: Iterable[Pair], measure: str) -> Errors:
    return Errors.of_steps(difference_steps(pairs, measure))


def difference_steps(pairs: Iterable[Pair], measure: str) -> list[int]:
    """Device minus reference, in the whole numbers of `on_grid`."""
    return [
        round(pair.test[measure] * GRID) - round(pair.reference[measure] * GRID)
        for pair in pairs
        if measure in pair.test and measure in pair.reference
    ]


def by_subject(pairs: Iterable[Pair]) -> dict[str, list[Pair]]:
    grouped = defaultdict(list)
    for pair in pairs:
        grouped[pair.subject].append(pair)
    return dict(grouped)


def analysed_steps(pairs: Iterable[Pair]) -> dict[tuple[str, str], str]:
    """The test steps behind the pairs, joined by +, for each subject and session."""
    steps = defaultdict(list)
    for pair in pairs:
        steps[pair.subject, pair.session].append(pair.step)
    return {session: "+".join(names) for session, names in steps.items()}


def label(measure: str) -> str:
    return MEASURES[measure].label


def _entry_value(
    subject: SubjectInput, visit: ReadingSequence | None, measure: str
) -> float | None:
    if visit and (entry := visit.references.get(0)) and measure in entry.values:
        return entry.values[measure]
    value = subject.attributes.get(f"entry_{measure}")
    return None if isinstance(value, str) else value


def _entry_values(
    rows: Iterable[tuple[SubjectInput, ReadingSequence | None]], measures: Sequence[str]
) -> dict[str, dict[str, float | None]]:
    return {
        subject.code: {measure: _entry_value(subject, visit, measure) for measure in measures}
        for subject, visit in rows
    }


class GradingContext:
    """A standard first sets `pairs`, and then adds checks, figures, notes and tables."""

    def __init__(
        self,
        standard: Standard,
        data: StudyData,
        options: GradingOptions,
        memory: Memory | None = None,
    ) -> None:
        self.recall = (memory or Memory()).recall
        self.options = options
        self.title = standard.title
        self.selection = StudySelection(standard, data, options)
        self.everyone = self.selection.subjects
        self.characteristics = data.characteristics
        self.required_measures = standard.measures_under(options)
        self.measures = self.selection.measures
        """Those of the required measures that both devices ever gave."""
        self.target_subjects = 0
        """The size of a finished study, for which quotas are calculated."""
        self.pairs_per_subject = 1
        self.is_brief = False
        """Whether only the checks and figures are wanted, so that costly tables may be skipped."""
        self.excluded: dict[str, Exclusion] = {}
        self.checks: list[Check] = []
        self.results: dict[str, MeasureResult] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.unchecked: list[str] = []
        self.relied_on: dict[str, Rule] = {}
        self.tables: list[ResultTable] = []
        self.axes: dict[str, Axes] = {}
        self.plot_data: list[PlotData] = []
        self._pairs: list[Pair] = []
        self._subjects: tuple[int, list[SubjectInput]] = 0, []
        for subject in self.everyone.values():
            if subject.excluded:
                category, _, detail = subject.excluded.partition(": ")
                self.exclude(subject.code, category, detail)

    @property
    def pairs(self) -> list[Pair]:
        """The pairs that are analysed."""
        return self._pairs

    @pairs.setter
    def pairs(self, pairs: list[Pair]) -> None:
        self._pairs, self._subjects = pairs, (0, [])

    @property
    def pairs_by_subject(self) -> Mapping[str, Sequence[Pair]]:
        return self.recall(by_subject, self.pairs)

    @property
    def is_pre_paired(self) -> bool:
        """Whether the data is pre-paired, or was paired in a way other than the standard's."""
        return self.selection.pre_paired

    @property
    def given_pairs(self) -> list[Pair]:
        """The pairs that count, where the standard does not form them itself."""
        return [pair for pair in self.selection.pairs if pair.subject not in self.excluded]

    @property
    def visits(self) -> dict[str, ReadingSequence]:
        """The session that counts, for each subject who is not excluded."""
        sequences = self.selection.sequences
        return {code: each for code, each in sequences.items() if code not in self.excluded}

    @property
    def subjects(self) -> list[SubjectInput]:
        """Those who are analysed."""
        if self._subjects[0] != len(self.pairs):
            self._subjects = len(self.pairs), [self.everyone[c] for c in self.pairs_by_subject]
        return self._subjects[1]

    def entry_value(self, code: str, measure: str) -> float | None:
        """At step R0, or else the subject's attribute `entry_<measure>`."""
        return _entry_value(self.everyone[code], self.selection.sequences.get(code), measure)

    def entry_values(self, measures: Sequence[str]) -> Mapping[str, Mapping[str, float | None]]:
        """`entry_value` of each measure, for each analysed subject."""
        visits = map(self.selection.sequences.get, self.pairs_by_subject)
        rows = list(zip(self.subjects, visits, strict=True))
        return self.recall(_entry_values, rows, tuple(measures))

    def errors(self, measure: str) -> Errors:
        """The differences, device minus reference, of the pairs that are analysed."""
        return self.recall(errors_of, self.pairs, measure)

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

    def warn(self, text: str) -> None:
        """Add a sentence that is shown next to the verdict."""
        if text not in self.warnings:
            self.warnings.append(text)

    def mark_unverifiable(self, what: str, note: str) -> None:
        """Record a rule of procedure that cannot be checked from the data."""
        self.unchecked.append(what)
        self.note(note)

    take_on_trust = mark_unverifiable  # Its name in release 0.1.0.
    ready_made = is_pre_paired  # Likewise.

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
        subjects: Iterable[str] = (),
        reveals_results: bool = False,
    ) -> None:
        """Record a check. `subjects` are those because of whom it is not met."""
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
                () if met else tuple(dict.fromkeys(subjects)),
                rule.internal,
                reveals_results,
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
        topic: Topic = "accuracy",
    ) -> None:
        if text := tuple(tuple(str(cell) for cell in row) for row in rows):
            self.tables.append(ResultTable(id, title, tuple(columns), text, note, topic))
