"""What every reader returns, and how it refuses."""

import re
from dataclasses import dataclass

from common.errors import InputError
from processing.dsp.signals import Signal

_PERSONAL = re.compile(
    r"(?<![a-z])(patient|subject|participant|birth|dob\b|mrn|operator|technician|physician"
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
    """The first sample's time on a clock that the files of one session share, if there is one."""


class MissingRateError(InputError):
    """The file does not settle its sampling rate: ask for it, and read again."""

    setting = "rate_hz"


class FormatError(InputError):
    """A refusal that does not name its file yet; `read_recording` does that."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause)
        self.place = place


def required_rate(rate_hz: float | None, cause: str = "the file gives no sampling rate") -> float:
    if rate_hz is None:
        raise MissingRateError(f"{cause}; give the rate in Hz")
    return rate_hz


def seems_personal(text: str) -> bool:
    return bool(_PERSONAL.search(text))
