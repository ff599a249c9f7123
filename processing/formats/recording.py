"""What every reader returns, and the errors that it raises."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec

from common.errors import InputError
from processing.dsp.signals import Signal

UTC_CLOCK, LOCAL_CLOCK, TIME_OF_DAY = "UTC", "local time", "time of day"
"""The first two count seconds from 1970, and the third from midnight."""

_PERSONAL = re.compile(
    r"(?<![a-z])(patient|subject|participant|birth|dob\b|mrn|operator|technician|physician"
    r"|geburt|naissance|nacimiento|nascita|geboorte|nom\b|nombre\b|nome\b|naam\b"
    r"|(?<!channel )(?<!file )(?<!device )(?:sur|first|last)?name\b)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class RecordingData:
    channels: tuple[Signal, ...]
    format: str
    warnings: tuple[str, ...] = ()
    identifying: bool = False
    """The header seems to name a person. Its text is never kept."""
    simulated: bool = False
    clock_s: float | None = None
    """The time of the first sample on `clock`, if the file gives one."""
    clock: str = ""
    """`UTC_CLOCK`, `LOCAL_CLOCK`, `TIME_OF_DAY`, or the name of another clock that several files
    share. Empty when `clock_s` is only the first value of the file's own time column."""
    clock_is_exact: bool = True
    """False when `clock_s` is too coarse for a transit time, as in a header's whole seconds."""
    rate_origin: str = "stated in the file"
    """Where the sampling rate came from, in words for the user."""
    doubts: tuple[str, ...] = ()
    """What the reader could not settle. Each becomes a warning and a doubt of every channel."""
    is_one_signal_of_session: bool = False
    """Its device writes a file for each signal, so the channel needs no file name as a prefix."""
    parts: tuple[tuple[str, "RecordingData"], ...] = ()
    """Each file's name with what was read from it. Their channels, in order, are `channels`."""

    @property
    def start_time(self) -> datetime | None:
        """The date and time at time zero. It is naive unless the file gives its time zone."""
        if self.clock_s is None or self.clock not in (UTC_CLOCK, LOCAL_CLOCK):
            return None
        zero = datetime(1970, 1, 1, tzinfo=UTC if self.clock == UTC_CLOCK else None)
        try:
            return zero + timedelta(seconds=self.clock_s)
        except (OverflowError, ValueError):
            return None


class MissingRateError(InputError):
    """The file does not settle its sampling rate: ask for it, and read again."""


class FormatError(InputError):
    """An error that does not name its file yet; `read_recording` adds the name."""

    def __init__(self, cause: str, place: str = "", *, setting: str = "") -> None:
        super().__init__(cause, setting=setting)
        self.place = place


def required_rate(rate_hz: float | None, cause: str = "the file gives no sampling rate") -> float:
    if rate_hz is None:
        raise MissingRateError(f"{cause}; give the rate in Hz", setting="rate_hz")
    return rate_hz


@contextmanager
def failing_as(part: str) -> Iterator[None]:
    """Name the part of a file that a library could not read. Its own words may quote a name."""
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        if "TimeLimit" in type(error).__name__:
            raise
        raise FormatError(f"{part} is damaged or cut short; copy or export it again") from None


def require_library(module: str, title: str) -> None:
    if find_spec(module) is None:
        raise FormatError(
            f"{title} files need the library {module}, which is not installed; "
            "an administrator can add it with: pip install 'pulsegrade[formats]'"
        )


def seems_personal(text: str) -> bool:
    return bool(_PERSONAL.search(text))


def on_clock(moment: datetime) -> tuple[float, str]:
    """A date and time as `clock_s` and `clock`."""
    if moment.tzinfo:
        return moment.timestamp(), UTC_CLOCK
    return moment.replace(tzinfo=UTC).timestamp(), LOCAL_CLOCK
