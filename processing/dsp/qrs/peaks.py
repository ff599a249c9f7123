"""The lead's polarity, and the exact time of each QRS complex's peak."""

import numpy as np
from numpy.typing import NDArray

from processing.dsp.compiled import kernel
from processing.dsp.signals import Floats, Signal

_SIGMA_S = 0.007
_QRS_REACH_S = 0.075
_OFFSETS_S = np.linspace(-0.15, 0.15, 61)
_STEP_REACH_S = 0.1
_ONE_WAY_FRACTION = 0.12
_STEP_FRACTION = 0.75
_FIRST_WAVE_FRACTION = 0.6
_OPPOSITE_BEAT = 3.0


def complexes(ecg: Signal, centres_s: Floats) -> Floats:
    """One smoothed row for each beat, with some baseline on either side."""
    indices = np.round((centres_s[:, np.newaxis] + _OFFSETS_S) * ecg.rate_hz).astype(np.int64)
    return _smooth_many(ecg.samples, indices.ravel(), _weights(ecg)).reshape(indices.shape)


def are_steps(rows: Floats) -> NDArray[np.bool_]:
    """Which of the `complexes` stay at the level they jumped to.

    A broad paced complex looks like a step from close by, so the whole row must agree.
    """
    return _are_steps(rows[:, np.abs(_OFFSETS_S) <= _STEP_REACH_S]) & _are_steps(rows)


def _are_steps(near: Floats) -> NDArray[np.bool_]:
    rise, fall = np.diff(near).max(axis=1), -np.diff(near).min(axis=1)
    one_way = np.minimum(rise, fall) < _ONE_WAY_FRACTION * np.maximum(rise, fall)
    return one_way | (np.abs(near[:, -1] - near[:, 0]) > _STEP_FRACTION * np.ptp(near, axis=1))


def is_inverted(rows: Floats) -> bool:
    """Whether the R wave of the `complexes` points down.

    R is the larger wave of the complex or, where the two are alike, the earlier: S follows R,
    and a Q wave is seldom that deep. The rule gives the same wave whichever way up the lead is.
    """
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return False
    waves = (rows - np.median(rows, axis=1, keepdims=True))[:, np.abs(_OFFSETS_S) <= _QRS_REACH_S]
    up, down = np.median(waves.max(axis=1)), -np.median(waves.min(axis=1))
    order = np.median(waves.argmin(axis=1) - waves.argmax(axis=1))
    if order and min(up, down) >= _FIRST_WAVE_FRACTION * max(up, down):
        return bool(order < 0)
    return bool(down > up)


def place_peaks(
    ecg: Signal, slow: Signal, centres_s: Floats, inverted: bool
) -> tuple[Floats, Floats]:
    """Each peak's time (NaN at a gap), and its beat's likeness to one of the two before it."""
    centres = np.round((centres_s + slow.delay_s) * slow.rate_hz).astype(np.int64)
    reach = round(_QRS_REACH_S * slow.rate_hz)
    tops, signs = _rough_peaks(slow.samples, centres, reach, -1.0 if inverted else 1.0)
    starts = np.round((tops / slow.rate_hz - slow.delay_s) * ecg.rate_hz).astype(np.int64)
    positions = _climb(ecg.samples, starts, signs, _weights(ecg), round(0.03 * ecg.rate_hz))
    return positions / ecg.rate_hz, _likeness(slow.samples, tops, reach)


def _weights(ecg: Signal) -> Floats:
    sigma = _SIGMA_S * ecg.rate_hz
    reach = int(np.ceil(3 * sigma))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return weights / weights.sum()


@kernel
def _smooth_at(samples: Floats, index: int, weights: Floats) -> float:
    first = index - len(weights) // 2
    total = 0.0
    if 0 <= first <= len(samples) - len(weights):
        for tap in range(len(weights)):
            total += weights[tap] * samples[np.uint64(first + tap)]
        return total
    for tap in range(len(weights)):
        total += weights[tap] * samples[min(max(first + tap, 0), len(samples) - 1)]
    return total


@kernel
def _smooth_many(samples: Floats, indices: np.ndarray, weights: Floats) -> Floats:
    values = np.empty(len(indices))
    for each, index in enumerate(indices):
        values[each] = _smooth_at(samples, index, weights)
    return values


@kernel
def _rough_peaks(
    slow: Floats, centres: np.ndarray, reach: int, sign: float
) -> tuple[np.ndarray, Floats]:
    """The extreme in the lead's direction; the opposite one for a beat that points away."""
    tops, signs = centres.copy(), np.full(len(centres), np.nan)
    for beat, centre in enumerate(centres):
        first = max(centre - reach, 0)
        near = slow[first : centre + reach + 1]
        high = low = 0
        highest, lowest, total = -np.inf, np.inf, 0.0
        for index in range(len(near)):
            value = sign * near[index]
            total += value
            if value > highest:
                high, highest = index, value
            if value < lowest:
                low, lowest = index, value
        if np.isfinite(total):
            before, after = max(centre - 2 * reach, 0), min(centre + 2 * reach, len(slow) - 1)
            baseline = min(sign * slow[before], sign * slow[after])
            opposite = baseline - lowest > _OPPOSITE_BEAT * (highest - baseline)
            tops[beat], signs[beat] = (first + low, -sign) if opposite else (first + high, sign)
    return tops, signs


@kernel
def _climb(
    samples: Floats, starts: np.ndarray, signs: Floats, weights: Floats, max_steps: int
) -> Floats:
    """Walk up the smoothed signal to its top, and fit a parabola there."""
    positions = np.empty(len(starts))
    for beat, start in enumerate(starts):
        sign, index = signs[beat], start
        top = sign * _smooth_at(samples, index, weights)
        behind = sign * _smooth_at(samples, index - 1, weights)
        ahead = sign * _smooth_at(samples, index + 1, weights)
        step = 1
        if behind > ahead:
            behind, ahead, step = ahead, behind, -1
        while ahead > top and abs(index - start) < max_steps:
            index += step
            behind, top, ahead = top, ahead, sign * _smooth_at(samples, index + step, weights)
        curvature = 2 * top - behind - ahead
        shift = min((ahead - behind) / (2 * curvature), 0.5) if curvature > 0 else 0.0
        inside = 0 < index < len(samples) - 1 and np.isfinite(curvature)
        positions[beat] = index + step * shift if inside else np.nan
    return positions


@kernel
def _likeness(slow: Floats, tops: np.ndarray, reach: int) -> Floats:
    """Two beats back counts too, since in bigeminy neighbours always differ."""
    likeness = np.zeros(len(tops))
    width = 2 * reach + 1
    shapes = np.zeros((3, width))
    for beat, top in enumerate(tops):
        shape = shapes[beat % 3]
        if not reach <= top < len(slow) - reach:
            shape[:] = 0.0
            continue
        around = slow[top - reach : top + reach + 1]
        mean = around.sum() / width
        squares = last = earlier = 0.0
        for index in range(width):
            shape[index] = around[index] - mean
            squares += shape[index] ** 2
            last += shape[index] * shapes[(beat + 2) % 3, index]
            earlier += shape[index] * shapes[(beat + 1) % 3, index]
        if squares > 0:
            scale = 1 / np.sqrt(squares)
            shape *= scale
            likeness[beat] = max(last, earlier) * scale
        else:
            shape[:] = 0.0
    return likeness
