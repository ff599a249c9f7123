"""Finding the artefacts of an arterial line: flushes, zeroing, damping and a flat trace.

The limits are our own. They look at the pressure alone, and never at the device under test.
"""

import warnings

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, maximum_filter1d, minimum_filter1d

from processing.dsp.gaps import runs
from processing.dsp.shapes import running_quantile
from processing.dsp.signals import Signal
from processing.series.data import Floats, Mask, Stretch

FLUSH, ZEROING, DAMPED, FLAT = "flush", "zeroing", "damped", "flat trace"

_BLOCK_S = 0.25
_BEAT_BLOCKS = 9  # long enough to contain a whole beat at 30 bpm
_CONTEXT_BLOCKS = 4801  # 20 minutes
_SLOPE_S = 0.03
_ZERO_MMHG = 12.0
_FLAT_MMHG = 5.0
_PLATEAU_MMHG = 12.0
_FLUSH_ABOVE_SYSTOLIC_MMHG = 30.0
_FLUSH_MMHG = 290.0
_MIN_DAMPED_BLOCKS = 12
_MARGIN_BLOCKS = 4


def find_artefacts(pressure: Signal) -> tuple[Stretch, ...]:
    """Stretches in seconds from the first sample. They do not overlap."""
    size = max(round(_BLOCK_S * pressure.rate_hz), 1)
    count = len(pressure.samples) // size
    if count < _BEAT_BLOCKS:
        return ()
    low, high, mean, slope = _block_figures(pressure, size, count)
    recorded = np.isfinite(mean)
    systolic = maximum_filter1d(np.where(recorded, high, -np.inf), _BEAT_BLOCKS)
    diastolic = minimum_filter1d(np.where(recorded, low, np.inf), _BEAT_BLOCKS)
    swing = systolic - diastolic
    zeroing = _lasting(high < _ZERO_MMHG, 3)
    flat = recorded & (swing < _FLAT_MMHG)
    pulsing = recorded & (swing >= 2 * _FLAT_MMHG) & (diastolic > _ZERO_MMHG)
    flush = high > _FLUSH_MMHG
    damped = np.zeros(count, dtype=bool)
    if pulsing.any():
        plateau = high - low < _PLATEAU_MMHG
        is_high = low > _usual(systolic, pulsing, 0.5) + _FLUSH_ABOVE_SYSTOLIC_MMHG
        # A true rise in pressure has a diastole between its peaks, so it never stays level.
        flush |= _lasting(plateau & is_high, 2) & _is_level(low, high)
        clean = pulsing & ~_widened(flush | zeroing, _BEAT_BLOCKS)
        if clean.any():
            steepest = maximum_filter1d(np.nan_to_num(slope), _BEAT_BLOCKS)
            damped = recorded & _is_damped(swing, steepest, mean, clean)
    stretches, taken = [], np.zeros(count, dtype=bool)
    found = {FLUSH: flush, ZEROING: zeroing, FLAT: flat, DAMPED: damped}
    margins = {reason: _widened(mask, _MARGIN_BLOCKS) for reason, mask in found.items()}
    cores = flush | zeroing
    for reason, mask in found.items():
        own = (mask | (margins[reason] & ~cores)) & ~taken
        taken |= own
        bounds_s = runs(own) * size / pressure.rate_hz
        stretches += [Stretch(start_s, end_s, reason) for start_s, end_s in bounds_s.tolist()]
    return tuple(sorted(stretches, key=lambda each: each.start_s))


def _block_figures(pressure: Signal, size: int, count: int) -> tuple[Floats, ...]:
    """Each block's lowest, highest and mean pressure, and its steepest rise."""
    samples = pressure.samples[: count * size]
    lag = max(round(_SLOPE_S * pressure.rate_hz), 1)
    rises = np.append(samples[lag:] - samples[:-lag], np.zeros(lag)).reshape(count, size)
    blocks = samples.reshape(count, size)
    with warnings.catch_warnings(action="ignore"):  # A block inside a gap has no figures.
        figures = np.nanmin(blocks, 1), np.nanmax(blocks, 1), np.nanmean(blocks, 1)
        return *figures, np.nanmax(rises, 1)


def _is_level(low: Floats, high: Floats) -> Mask:
    """Whether a block and one of its neighbours lie within one narrow band."""
    span = np.maximum(high[1:], high[:-1]) - np.minimum(low[1:], low[:-1])
    level = span < _PLATEAU_MMHG
    return np.append(level, False) | np.append(False, level)


def _is_damped(swing: Floats, steepest: Floats, mean: Floats, clean: Mask) -> Mask:
    """Damping shrinks the pulse and slows its upstroke, and leaves the mean pressure as it was."""
    with np.errstate(all="ignore"):
        size = swing / _usual(swing, clean, 0.7)
        sharpness = steepest / swing
        sharpness /= _usual(sharpness, clean, 0.7)
    level = np.convolve(np.nan_to_num(mean), np.full(_BEAT_BLOCKS, 1 / _BEAT_BLOCKS), "same")
    keeps_mean = np.abs(level / _usual(level, clean, 0.5) - 1) < 0.15
    damped = ((size < 0.8) & (sharpness < 0.7)) | ((size < 0.5) & keeps_mean)
    return _lasting(damped | (swing < 2 * _FLAT_MMHG), _MIN_DAMPED_BLOCKS)


def _usual(values: Floats, known: Mask, quantile: float) -> Floats:
    """A quantile of the known values around each block."""
    indices = np.flatnonzero(known)
    around = running_quantile(values[indices[::4]].copy(), _CONTEXT_BLOCKS // 4, quantile)
    return np.interp(np.arange(len(values)), indices[::4], around)


def _lasting(mask: Mask, blocks: int) -> Mask:
    return binary_opening(mask, np.ones(blocks, dtype=bool))


def _widened(mask: Mask, blocks: int) -> Mask:
    return binary_dilation(mask, iterations=blocks)
