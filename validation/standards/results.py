"""What a grading says. Pages, PDFs and exports all draw on these objects."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from validation.standards.inputs import Pair
from validation.standards.traits import Trait
from validation.stats.jsonable import Jsonable

Kind = Literal["accuracy", "design"]
Verdict = Literal["pass", "fail", "incomplete"]


@dataclass(frozen=True)
class Rule(Jsonable):
    """One statement of a standard. Unconfirmed ones come from a weak source."""

    id: str
    text: str
    confirmed: bool = True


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


@dataclass(frozen=True)
class ResultTable(Jsonable):
    """Text that is ready to print. The first column names the row."""

    id: str
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    note: str = ""


@dataclass(frozen=True)
class Axes(Jsonable):
    """For error against the mean of device and reference. Points beyond go on the edge."""

    x: tuple[float, float]
    error: tuple[float, float]
    lines: tuple[float, ...]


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
    """Only those that at least one pair holds."""
    notes: tuple[str, ...]
    unconfirmed: tuple[Rule, ...]
    """Unconfirmed rules that this grading relied on and the investigator has not checked."""
    tables: tuple[ResultTable, ...]
    axes: Mapping[str, Axes]
    """By measure; absent where the standard fixes none."""
    analysed_pairs: tuple[Pair, ...]
    unchecked: tuple[str, ...] = ()
    """Rules of procedure that the data does not show, in a few words each; see the notes."""

    @property
    def unmet(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.met)

    def to_json(self) -> dict[str, Any]:
        data = super().to_json()
        data["measures"] = {
            measure: {k: v for k, v in figures.items() if v is not None or k == "sd"}
            for measure, figures in data["measures"].items()
        }
        return data
