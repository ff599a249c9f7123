"""A delay measured beat by beat: its outliers, its trimmed mean and its spread."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.findings import RejectedBeat, UnusableError
from processing.dsp.pulse.beats import MIN_BEATS
from processing.dsp.shapes import robust_sd
from processing.dsp.signals import Floats

TRIM_SD = 0.9
MIN_RUNS = 6

_UNRELATED_SD_S = 0.04
_MAX_OUTLIERS = 0.2
_OUTLIER_SD = 5.0
_NEVER_AN_OUTLIER_S = 0.015


def far_steadier(sd_s: float, other_sd_s: float) -> bool:
    """Paired with the wrong beat, a delay also takes on the scatter of the heart's rhythm."""
    return 3 * sd_s + 0.001 < other_sd_s


@dataclass(frozen=True, eq=False)
class Delays:
    """One delay for each accepted beat (or correlation window), and the beats left out."""

    times_s: Floats
    delays_s: Floats
    rejected: tuple[RejectedBeat, ...] = ()
    common_error_s: float = 0.0
    """The SD of an error that all the delays have in common, which their spread does not show."""

    @property
    def mean_s(self) -> float:
        return float(self.delays_s.mean())

    @property
    def sd_s(self) -> float:
        return float(self.delays_s.std(ddof=1)) if len(self.delays_s) > 1 else float("nan")

    @property
    def standard_error_s(self) -> float:
        """Of the mean. Breathing and drift correlate neighbours, so runs are also averaged."""
        count = len(self.delays_s)
        error_s = self.sd_s / math.sqrt(count)
        if count >= 2 * MIN_RUNS:
            runs = np.array_split(self.delays_s, max(math.isqrt(count), MIN_RUNS))
            means_s = np.array([run.mean() for run in runs])
            error_s = max(error_s, float(means_s.std(ddof=1)) / math.sqrt(len(runs)))
        return math.hypot(error_s, self.common_error_s)

    def keeping(self, kept: NDArray[np.bool_], reason: str) -> "Delays":
        dropped = tuple(RejectedBeat(time_s, reason) for time_s in self.times_s[~kept].tolist())
        return Delays(
            self.times_s[kept], self.delays_s[kept], self.rejected + dropped, self.common_error_s
        )

    def after(self, rejected: tuple[RejectedBeat, ...]) -> "Delays":
        return replace(self, rejected=rejected + self.rejected)

    def without_outliers(self, between: str) -> "Delays":
        """Drop gross errors only; raise `UnusableError` if the delays have no usual value."""
        if len(self.delays_s) < MIN_BEATS:
            raise UnusableError(
                f"{between} have {len(self.delays_s)} good beats in common; "
                f"at least {MIN_BEATS} are needed"
            )
        spread_s = robust_sd(self.delays_s)
        limit_s = max(_OUTLIER_SD * spread_s, _NEVER_AN_OUTLIER_S)
        near = np.abs(self.delays_s - np.median(self.delays_s)) <= limit_s
        if spread_s > _UNRELATED_SD_S or near.sum() < MIN_BEATS:
            raise UnusableError(
                f"{between} are not synchronous: their delay varies by "
                f"{1000 * self.sd_s:.0f} ms; check that they were recorded together"
            )
        if near.mean() < 1 - _MAX_OUTLIERS:  # so many are the spread, which must not be hidden
            return self
        return self.keeping(near, f"the delay between {between} is far from the other beats'")

    def trimmed(self) -> "Delays":
        """Keep the beats within `TRIM_SD` of the mean; all of them if that would leave none."""
        near = np.abs(self.delays_s - self.mean_s) <= TRIM_SD * self.sd_s + 1e-9
        reason = f"trimmed: over {TRIM_SD:g} SD from the mean"
        return self.keeping(near, reason) if near.any() else self
