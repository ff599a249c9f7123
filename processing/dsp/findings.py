"""What every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from processing.dsp.signals import Floats, Signal


class UnusableError(Exception):
    """A method's early exit; `registry.analyze` turns the message into `Findings.reason`."""


@dataclass(frozen=True)
class RejectedBeat:
    time_s: float
    reason: str


@dataclass(frozen=True, eq=False)
class Findings:
    """Values and events, or the reason why the recording supports none."""

    values: Mapping[str, float] = field(default_factory=dict)
    events: Mapping[str, Floats] = field(default_factory=dict)
    """Seconds from the first sample, by kind of event."""
    per_beat: Mapping[str, Floats] = field(default_factory=dict)
    """Columns of equal length, one row an accepted beat; `time_s` is one of them."""
    rejected: tuple[RejectedBeat, ...] = ()
    warnings: tuple[str, ...] = ()
    reason: str | None = None
    """Why the recording is unusable; None when it is usable."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """Results that are words, such as the path rule that was applied."""
    curves: Mapping[str, Signal] = field(default_factory=dict)
    """Waveforms that the method derived, such as the averaged beat."""

    def __post_init__(self) -> None:
        if self.reason is not None and self.values:
            raise ValueError("an unusable recording yields no values")

    @property
    def usable(self) -> bool:
        return self.reason is None
