"""Local maxima, as `scipy.signal.find_peaks` defines them but without its slow import."""

import math

import numpy as np
from numpy.typing import NDArray

from processing.dsp.compiled import kernel
from processing.dsp.signals import Floats

Indices = NDArray[np.intp]


def find_maxima(
    samples: Floats, *, height: float = -math.inf, distance: float = 1, prominence: float = 0
) -> Indices:
    """The maxima of at least this height and prominence, at least `distance` samples apart."""
    samples = np.ascontiguousarray(samples, dtype=np.float64)
    steps = np.diff(samples)
    moving = np.flatnonzero(steps)
    tops = np.flatnonzero((steps[moving[:-1]] > 0) & (steps[moving[1:]] < 0))
    peaks = (moving[tops] + 1 + moving[tops + 1]) // 2  # the middle of a plateau
    peaks = peaks[samples[peaks] >= height]
    if distance > 1:
        peaks = peaks[_tallest_within(peaks, np.argsort(samples[peaks]), math.ceil(distance))]
    return peaks[prominences(samples, peaks) >= prominence] if prominence > 0 else peaks


@kernel
def _tallest_within(peaks: Indices, rising_order: Indices, distance: int) -> NDArray[np.bool_]:
    kept = np.ones(len(peaks), np.bool_)
    for tallest in rising_order[::-1]:
        for direction in (-1, 1):
            other = tallest + direction
            while kept[tallest] and 0 <= other < len(peaks):
                if abs(peaks[other] - peaks[tallest]) >= distance:
                    break
                kept[other] = False
                other += direction
    return kept


@kernel
def prominences(samples: Floats, peaks: Indices) -> Floats:
    """How far each peak rises over the higher of the valleys between it and taller ground."""
    found = np.full(len(peaks), np.inf)
    for number, peak in enumerate(peaks):
        for direction in (-1, 1):
            index, lowest = peak, samples[peak]
            while 0 <= index < len(samples) and samples[index] <= samples[peak]:
                lowest = min(lowest, samples[index])
                index += direction
            found[number] = min(found[number], samples[peak] - lowest)
    return found
