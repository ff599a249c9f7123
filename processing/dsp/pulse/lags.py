"""The lag at which two traces are most alike."""

import numpy as np

from processing.dsp.compiled import kernel
from processing.dsp.shapes import vertex_shift
from processing.dsp.signals import Floats, Signal


def best_lags(
    first: Signal, second: Signal, starts_s: Floats, width_s: float, near_s: float, reach_s: float
) -> tuple[Floats, Floats]:
    """How much later each window of `first` shows in `second`, and the correlation there.

    The traces share one rate. Lags are signed, have the front ends' delays removed, and are
    sought within `reach_s` of `near_s`. NaN marks a window with a gap or with no peak in reach.
    """
    rate_hz = first.rate_hz
    skew_s = second.delay_s - first.delay_s
    reach = round(reach_s * rate_hz)
    lowest = round((near_s + skew_s) * rate_hz) - reach
    starts = np.round((starts_s + first.delay_s) * rate_hz).astype(np.int64)
    table = _correlations(
        first.samples, second.samples, starts, round(width_s * rate_hz), lowest, 2 * reach + 1
    )
    window = np.arange(len(starts))
    top = np.nan_to_num(table, nan=-1.0).argmax(axis=1)
    inner = np.clip(top, 1, 2 * reach - 1)
    before, peak, after = (table[window, inner + step] for step in (-1, 0, 1))
    lags_s = (lowest + top + vertex_shift(before, peak, after)) / rate_hz - skew_s
    return np.where(top == inner, lags_s, np.nan), peak


@kernel
def _correlations(
    first: Floats, second: Floats, starts: np.ndarray, width: int, lowest: int, lags: int
) -> Floats:
    """Correlation by window and lag, with each window's own mean and tilt removed."""
    table = np.full((len(starts), lags), np.nan)
    ramp = np.arange(width) - (width - 1) / 2
    ramp /= np.sqrt(np.sum(ramp**2))
    for window, start in enumerate(starts):
        if start < 0 or start + width > len(first):
            continue
        fixed = first[start : start + width] - first[start : start + width].mean()
        fixed -= ramp * np.sum(fixed * ramp)
        fixed /= np.sqrt(np.sum(fixed**2))
        for lag in range(lags):
            begin = start + lowest + lag
            if begin < 0 or begin + width > len(second):
                continue
            sliding = second[begin : begin + width]
            product = total = tilt = squares = 0.0
            for index in range(width):
                value = sliding[index]
                product += value * fixed[index]
                total += value
                tilt += value * ramp[index]
                squares += value * value
            table[window, lag] = product / np.sqrt(squares - total**2 / width - tilt**2)
    return table
