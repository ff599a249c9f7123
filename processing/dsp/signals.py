"""One channel of a recording."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Signal:
    """Evenly spaced samples from time zero. NaN marks a gap."""

    samples: Floats
    rate_hz: float
    name: str = ""
    unit: str = ""
    sensor: str = ""
    """ecg, microphone, tonometer, ppg, graphene, piezo, cuff or battery; empty when unknown."""
    delay_s: float = 0.0
    """How late the front end delivers this channel; methods subtract it from event times."""
    source: str = ""
    """The file that the channel came from, in a recording of several; empty otherwise."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.rate_hz) and self.rate_hz > 0):
            raise InputError(f"the sampling rate is {self.rate_hz} Hz; it must be above zero")
        samples = np.ascontiguousarray(self.samples, dtype=np.float64)
        if samples.ndim != 1:
            raise InputError(f"a signal has one dimension; found shape {samples.shape}")
        object.__setattr__(self, "samples", samples)

    @property
    def label(self) -> str:
        """The name, behind `source:` in a recording of several files."""
        return f"{self.source}:{self.name}" if self.source else self.name

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz
