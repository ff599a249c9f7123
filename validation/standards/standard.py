"""How a standard describes itself. No other code knows a standard by its name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from studies.protocols.definition import Definition
from validation.standards.inputs import Pair, SubjectInput, keyword
from validation.standards.options import GradingOptions, Option
from validation.standards.results import Rule
from validation.standards.sequence import ReadingSequence

if TYPE_CHECKING:
    from numpy import bool_, float64
    from numpy.typing import NDArray

    from validation.standards.context import GradingContext

    Simulated = NDArray[float64]
    """Simulated differences, indexed by study, subject and pair."""
    Outcomes = dict[str, NDArray[bool_]]
    """For each rule, whether each simulated study meets it."""

Sessions = Literal["first", "first-per-phase", "all"]
SESSIONS = Option(
    "sessions",
    "Sessions that count",
    "first",
    "Choose all sessions only if the protocol plans several visits for each subject.",
    {"first": "The first session in each phase", "all": "All sessions"},
)
"""The option of a standard whose `Pairing.sessions` is "first-per-phase"."""


@dataclass(frozen=True)
class SessionData:
    """One session's readings, with all that is needed to judge them."""

    sequence: ReadingSequence
    subject: SubjectInput
    options: GradingOptions
    measures: tuple[str, ...]
    observers: int
    """How many people must read each reference."""


@dataclass(frozen=True)
class SessionOutlook:
    """What a standard makes of one session. It contains no measured value."""

    valid: int
    """The number of valid pairs so far."""
    usable: int
    """How many of them would be analysed if the session ended now."""
    can_improve: bool = True
    """False once no further pair could change the outcome."""
    problem: str = ""
    """Why fewer pairs are usable than are valid, as the first part of a sentence."""
    last_step: int | None = None
    """The number of the last test step that the standard accepts."""
    stable: bool | None = None
    """Whether the reference pressures are stable; None where the standard has no such rule."""
    too_soon: tuple[str, ...] = ()
    """The steps that followed the previous one too quickly."""
    min_gap_s: int = 0
    drifts: Mapping[str, str] = field(default_factory=dict)
    """For heart rate and pressure: unchecked, kept or broken."""


@dataclass(frozen=True)
class Pairing:
    """How a standard turns readings into pairs, and which of them count."""

    method: Literal["sequence", "simultaneous", "subject-means"] = "simultaneous"
    """Ti against Ri and Ri+1; Ti against Ri; or each device's mean for the subject."""
    pairs_per_subject: int | None = None
    """Only this many of a subject's valid pairs count. None means all of them."""
    min_pairs: int = 1
    """The fewest valid pairs with which a session can be analysed."""
    sessions: Sessions = "first"
    """Which sessions count. With "first", it is the first one that can be analysed."""
    review: Callable[[SessionData], SessionOutlook] | None = None
    """Judges one session, both to choose among sessions and to advise at the bedside."""
    accepts: Callable[[Pair, GradingOptions], bool] | None = None
    """Whether a pre-paired row is eligible at all."""
    follows_protocol: bool = False
    """Whether a protocol that measures in sequence overrides `method`."""
    phase_of: Callable[[str], str] = keyword
    """Phase names for which it gives the same text are one phase."""

    def sessions_under(self, options: GradingOptions) -> Sessions:
        if self.sessions == "first-per-phase" and options.value_of(SESSIONS) == "all":
            return "all"
        return self.sessions


@dataclass(frozen=True)
class PlanningModel:
    """How simulated studies are judged, to estimate the chance of passing."""

    judge: Callable[["Simulated", GradingOptions], "Outcomes"]
    fixed_size: tuple[int, int] | None = None
    """The only numbers of subjects and of pairs per subject that the standard allows."""
    note: str = ""


@dataclass(frozen=True)
class Template:
    """A protocol that the standard offers for new studies, which are then graded under it."""

    key: str
    definition: Definition


@dataclass(frozen=True)
class Standard:
    name: str
    title: str
    measures: tuple[str, ...]
    """Empty for a standard that takes its measures from the protocol's own limits."""
    rules: tuple[Rule, ...]
    assess: Callable[["GradingContext"], None]
    version: int = 1
    """Increase it with every change that could alter a result."""
    pairing: Pairing = Pairing()
    options: tuple[Option, ...] = ()
    plots: tuple[str, ...] = ()
    planning: PlanningModel | None = None
    procedure: str = ""
    references: tuple[str, ...] = ()
    templates: tuple[Template, ...] = ()

    @property
    def uses_limits(self) -> bool:
        return not self.measures

    def measures_under(self, options: GradingOptions) -> tuple[str, ...]:
        return self.measures or tuple(limit.measure for limit in options.limits)
