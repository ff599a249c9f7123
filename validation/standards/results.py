"""What a grading says. Pages, PDFs and exports all draw on these objects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from validation.standards.inputs import Pair
from validation.standards.traits import Trait
from validation.stats.jsonable import Jsonable

Kind = Literal["accuracy", "design"]
Verdict = Literal["pass", "fail", "incomplete"]
Topic = Literal["accuracy", "subjects", "quality"]


@dataclass(frozen=True)
class Rule(Jsonable):
    """One requirement. An unconfirmed one comes from a weak source or from general knowledge."""

    id: str
    text: str
    confirmed: bool = True
    clause: str = ""
    """The clause of the standard, where it is known."""
    source: str = ""
    """Where the rule was actually found. No standard was read in full."""
    internal: bool = False
    """True for one of Pulsegrade's own checks, which is not a rule of the standard."""


@dataclass(frozen=True)
class Quota(Jsonable):
    """The recruitment side of a check, sized for the finished study."""

    who: str
    """Completes "4 more ...", as in "with DBP ≥ 100"."""
    traits: tuple[Trait, ...]
    unit: Literal["subjects", "pairs"]
    achieved: int
    required: int
    more_subjects: int
    most: int | None = None


@dataclass(frozen=True)
class Check(Jsonable):
    id: str
    """Stable, and unique within a grading."""
    kind: Kind
    rule: str
    required: str
    observed: str
    met: bool
    confirmed: bool
    """The rule is confirmed by its sources, or the investigator has checked it."""
    rule_id: str
    rounding_decides: bool = False
    """The outcome differs between rounded and unrounded figures."""
    quota: Quota | None = None
    everyone: Trait | None = None
    """What the check asks of every subject, where screening can tell."""
    subjects: tuple[str, ...] = ()
    """The codes of the subjects because of whom the check is not met."""
    internal: bool = False
    """True for one of Pulsegrade's own checks, which is not a rule of the standard."""
    reveals_results: bool = False
    """True for a design check that depends on the values that the test device gave."""


@dataclass(frozen=True)
class DecidingFigure(Jsonable):
    """A figure that decides whether the accuracy is met, as text that is ready to print."""

    label: str
    """The same for each measure, as in "Criterion 1: mean difference"."""
    measure: str
    observed: str
    required: str
    met: bool


@dataclass(frozen=True)
class AttemptCounts(Jsonable):
    """What became of every measurement. Two observers' readings are one attempt."""

    test_attempts: int = 0
    test_failures: int = 0
    """Attempts in which the test device gave no reading."""
    reference_attempts: int = 0
    reference_failures: int = 0
    disagreements: int = 0
    """Reference attempts in which the observers differed by more than the limit."""
    marked_invalid: int = 0
    """Attempts that a person marked invalid, voided, or repeated with a reason."""
    discarded: int = 0
    """Attempts that came after a valid one, or after the next step had begun."""
    out_of_sequence: int = 0
    """Test readings that were not taken between their two references."""
    unused_sessions: int = 0
    surplus_pairs: int = 0
    """Valid pairs beyond the number that the standard takes from one subject."""


@dataclass(frozen=True)
class Exclusion(Jsonable):
    subject: str
    reason: str
    category: str
    """The reason without its figures, for counting."""


@dataclass(frozen=True)
class MeasureResult(Jsonable):
    n: int
    mean: float
    sd: float | None
    """None for a single pair."""
    subject_sd: float | None = None
    within: tuple[int, int, int] | None = None
    """Counts within 5, 10 and 15 mmHg."""
    grade: str | None = None
    mean_absolute: float | None = None
    mean_absolute_percent: float | None = None
    corrected_sd: float | None = None
    icc: float | None = None
    independent_n: float | None = None
    change_p50: float | None = None
    change_p85: float | None = None

    def to_json(self) -> dict[str, Any]:
        """Leaves out the figures that the standard does not have."""
        figures = super().to_json().items()
        return {name: value for name, value in figures if value is not None or name == "sd"}


@dataclass(frozen=True)
class Sensitivity(Jsonable):
    """The result of grading the data a second time, as it was first recorded."""

    verdict: Verdict
    accuracy_met: bool
    design_met: bool
    subjects: int
    pairs: int
    measures: Mapping[str, MeasureResult]
    deciding: tuple[DecidingFigure, ...]
    differs: bool
    """Whether the verdict, the accuracy outcome or a grade differs from the main result."""
    statement: str
    """One or two sentences, which must be shown next to the verdict if `differs`."""
    changes: tuple[str, ...] = ()
    """How the data as first recorded differs from the data that was analysed."""


@dataclass(frozen=True)
class ResultTable(Jsonable):
    """Text that is ready to print. The first column names the row."""

    id: str
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""
    topic: Topic = "accuracy"
    """Whether it describes the accuracy, the subjects, or the quality of the measurements."""


@dataclass(frozen=True)
class Axes(Jsonable):
    """The axes of a Bland-Altman plot. Points beyond them are drawn on the edge."""

    x: tuple[float, float]
    error: tuple[float, float]
    lines: tuple[float, ...]


@dataclass(frozen=True)
class PlotData(Jsonable):
    """What a plot shows that the analysed pairs alone do not give."""

    kind: str
    measure: str
    points: tuple[tuple[float, float, int], ...]
    """Each point's x, y and count, or each histogram bar's edges and count."""
    zone: float = 0.0
    """For a four-quadrant plot, the size of the exclusion zone."""


@dataclass(frozen=True)
class Grading(Jsonable):
    standard: str
    title: str
    verdict: Verdict
    accuracy_met: bool
    design_met: bool
    recruited: int
    subjects: int
    pairs: int
    excluded: tuple[Exclusion, ...]
    checks: tuple[Check, ...]
    measures: Mapping[str, MeasureResult]
    """Only those that at least one pair contains."""
    notes: tuple[str, ...]
    unconfirmed: tuple[Rule, ...]
    """Unconfirmed rules that this grading relied on and the investigator has not checked."""
    tables: tuple[ResultTable, ...]
    axes: Mapping[str, Axes]
    """By measure; absent where the standard fixes none."""
    analysed_pairs: tuple[Pair, ...]
    unchecked: tuple[str, ...] = ()
    """Rules of procedure that the data does not show, in a few words each; see the notes."""
    version: int = 1
    """The version of Pulsegrade's rules for this standard. Release 0.1.0 had version 1."""
    sensitivity: Sensitivity | None = None
    deciding: tuple[DecidingFigure, ...] = ()
    attempts: AttemptCounts = AttemptCounts()
    warnings: tuple[str, ...] = ()
    """Sentences that must be shown next to the verdict, besides the sensitivity statement."""
    rules: tuple[Rule, ...] = ()
    """Every rule that this grading relied on, including the internal ones."""
    settings: tuple[tuple[str, str], ...] = ()
    """The options that apply to this standard, each as a label and a value."""
    procedure: str = ""
    """A sentence or two on how the standard measures, pairs and judges."""
    required_subjects: int = 0
    plots: tuple[str, ...] = ()
    """The plots that the standard asks for besides the Bland-Altman plot, such as "limb-size"."""
    references: tuple[str, ...] = ()
    """Citations of the standard and of the sources of its rules."""
    plot_data: tuple[PlotData, ...] = ()

    @property
    def unmet(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.met)

    def to_json(self) -> dict[str, Any]:
        data = super().to_json()
        data["measures"] = {key: each.to_json() for key, each in self.measures.items()}
        if self.sensitivity:
            first = self.sensitivity.measures
            data["sensitivity"]["measures"] = {key: each.to_json() for key, each in first.items()}
        return data
