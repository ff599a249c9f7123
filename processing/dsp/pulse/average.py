"""The averaged beat of a pulse."""

import numpy as np
from numpy.typing import NDArray

from processing.dsp.findings import UnusableError
from processing.dsp.pulse.trace import RATE_HZ
from processing.dsp.shapes import cut
from processing.dsp.signals import Floats, Signal

BEFORE_FOOT_S = 0.08
FOOT = round(BEFORE_FOOT_S * RATE_HZ)
"""The index of the foot in an averaged beat."""

_LENGTH_TOLERANCE = 0.2


def whole_beats(
    waveform: Signal, feet_s: Floats, lengths_s: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """One row for each beat of usual length, levelled from foot to foot; and which those are."""
    known_s = lengths_s[np.isfinite(lengths_s)]
    if not len(known_s):
        return np.empty((0, 0)), np.zeros(len(feet_s), dtype=bool)
    middle_s = np.percentile(known_s, 50, method="higher")
    usual = np.abs(lengths_s - middle_s) <= _LENGTH_TOLERANCE * middle_s
    period_s = float(lengths_s[usual].mean())
    offsets_s = np.arange(round(period_s * RATE_HZ)) / RATE_HZ - BEFORE_FOOT_S
    # After the notch a beat is stretched to the mean length, so no early upstroke is averaged in.
    systole_s = 0.6 * period_s
    late = np.maximum(offsets_s - systole_s, 0) / (offsets_s[-1] - systole_s)
    stretched_s = offsets_s + np.outer(lengths_s - period_s, late)
    rows = cut(waveform, feet_s + waveform.delay_s, stretched_s)
    usual &= np.isfinite(rows).all(axis=1)
    rows = rows[usual]
    return rows - np.outer(rows[:, -1] - rows[:, 0], np.linspace(0, 1, rows.shape[1])), usual


def diastolic_level(beat: Signal) -> float:
    return float(beat.samples[: FOOT + 1].min())


def calibrated(beat: Signal, mean_mmhg: float, diastolic_mmhg: float) -> Signal:
    above = beat.samples - diastolic_level(beat)
    if above.mean() < 0.1 * above.max():
        raise UnusableError(
            "the pulse's mean is too near its foot to calibrate; check that it is not high-passed"
        )
    gain = (mean_mmhg - diastolic_mmhg) / above.mean()
    return Signal(diastolic_mmhg + gain * above, beat.rate_hz, beat.name, "mmHg")
