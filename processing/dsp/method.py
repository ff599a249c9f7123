"""How a method describes itself to the command line, the worker and the review page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from processing.dsp.findings import Findings
from processing.dsp.signals import Signal

ParameterValue = float | str | bool | None


@dataclass(frozen=True)
class Parameter:
    """A setting: one of `choices`, a switch where the default is a bool, otherwise a number."""

    name: str
    label: str
    default: ParameterValue
    choices: tuple[str, ...] = ()
    lowest: float | None = None
    highest: float | None = None


@dataclass(frozen=True)
class ChannelRole:
    """What a channel is to a method."""

    name: str
    required: bool = True
    most: int = 1
    beside: str | None = None
    """In a recording of several files, the role whose file this channel is looked for in."""


@dataclass(frozen=True)
class MovedMark:
    """A reviewer's correction: the `event` nearest to `from_s` lies at `to_s`."""

    event: str
    from_s: float
    to_s: float


@dataclass(frozen=True)
class ExcludedStretch:
    """A reviewer's exclusion: a gap, in event time, in every channel or in one `source` file."""

    start_s: float
    end_s: float
    source: str = ""


@dataclass(frozen=True)
class Inputs:
    """Channels by role, every parameter with its checked value, and a reviewer's corrections."""

    channels: Mapping[str, Sequence[Signal]]
    parameters: Mapping[str, ParameterValue]
    moved_marks: Sequence[MovedMark] = ()

    def channel(self, role: str) -> Signal | None:
        """The first channel in an optional role."""
        return next(iter(self.channels.get(role, ())), None)

    def number(self, name: str) -> float | None:
        value = self.parameters.get(name)
        return None if value is None else float(value)


@dataclass(frozen=True)
class Method:
    name: str
    version: str
    """Raised whenever the same input could give other values."""
    title: str
    roles: tuple[ChannelRole, ...]
    run: Callable[[Inputs], Findings]
    parameters: tuple[Parameter, ...] = ()
    event_roles: Mapping[str, str] = field(default_factory=dict)
    """The role on whose trace each kind of event is drawn."""
    fixed_events: tuple[str, ...] = ()
    """The kinds of event that follow from others, and so cannot be moved."""
    measures: tuple[str, ...] = ()
    """The measures for which this method is tried when a protocol names no method."""
