"""Testing a sequence of beats against half and double its rate."""

from dataclasses import dataclass

import numpy as np

from processing.dsp.compiled import kernel
from processing.dsp.qrs.features import Candidates
from processing.dsp.signals import Floats

_SAME_CYCLE_S = 0.33  # a P wave or an atrial pacing spike precedes its QRS complex by less
_QRS_CONTRAST = 3.5
_POSSIBLE_CONTRAST = 2.4
_QRS_SHARPNESS = 0.95  # of the neighbouring beats'
_POSSIBLE_SHARPNESS = 0.8
_MIN_RELATIVE_HEIGHT = 0.03
_SAME_COUPLING = (0.06, 0.15)  # for a faint and for a clear complex
_SAME_INTERVAL = 0.06
_SMALLER = 0.8
_ALTERNATION = 0.15
_MAY_BE_HALVED = (
    "smaller complexes between the beats were not counted, so the heart rate may be twice that "
    "shown; check the marks"
)
_MAY_BE_DOUBLED = (
    "the beats alternate in shape: this is bigeminy, or else T waves were counted and the heart "
    "rate is half that shown; check the marks"
)


@dataclass(frozen=True, eq=False)
class CheckedBeats:
    beats: np.ndarray
    """Indices of candidates."""
    warnings: tuple[str, ...]


def check_rate(candidates: Candidates, beats: np.ndarray) -> CheckedBeats:
    """Remove waves that were counted beside their beat, and add small beats that were missed."""
    times_s, heights = candidates.times_s, candidates.heights
    sharpness = candidates.slopes / heights
    for are_extra in (_paired_waves, _interpolated_waves):
        beats = beats[~are_extra(times_s[beats], heights[beats])]
    beats = beats[~_blocked_p_waves(times_s, heights, beats)]
    features = (times_s, heights, candidates.floors, sharpness)
    possible = _small_beats(*features, beats, _POSSIBLE_SHARPNESS, _POSSIBLE_CONTRAST)
    if len(possible):
        beats = np.union1d(beats, _small_beats(*features, beats, _QRS_SHARPNESS, _QRS_CONTRAST))
        possible = np.setdiff1d(possible, beats)
    doubts = {
        _MAY_BE_HALVED: len(possible) > 0.3 * len(beats),
        _MAY_BE_DOUBLED: _alternates(sharpness[beats]),
    }
    return CheckedBeats(beats, tuple(text for text, applies in doubts.items() if applies))


def _blocked_p_waves(times_s: Floats, heights: Floats, beats: np.ndarray) -> np.ndarray:
    """Small marks that repeat the P wave of the following beat, and have none of their own."""
    own, waves = heights[beats], np.maximum(beats - 1, 0)
    p_heights = np.where(times_s[beats] - times_s[waves] < _SAME_CYCLE_S, heights[waves], 0.0)
    blocked = np.zeros(len(beats), dtype=bool)
    blocked[:-1] = (own[:-1] < 0.4 * own[1:]) & (np.abs(p_heights[1:] / own[:-1] - 1) < 0.2)
    blocked &= p_heights < 0.6 * own
    return blocked & (np.convolve(blocked, np.ones(9))[4:-4] >= 3)


def _alternates(sharpness: Floats) -> bool:
    if len(sharpness) < 6:
        return False
    level = np.log(sharpness)
    to_next, to_second = np.abs(np.diff(level[:-1])), np.abs(level[2:] - level[:-2])
    return bool(np.mean(to_next > np.maximum(_ALTERNATION, 2 * to_second)) > 0.6)


@kernel
def _paired_waves(times_s: Floats, heights: Floats) -> np.ndarray:
    """Of two marks that lie too close together in cycle after cycle, the usually smaller one.

    That one is a P wave, an atrial pacing spike or a T wave.
    """
    intervals_s = np.diff(times_s)
    paired = np.zeros(len(intervals_s), np.bool_)
    for close in np.flatnonzero(intervals_s < _SAME_CYCLE_S):
        around_s = intervals_s[max(int(close) - 1, 0) : close + 2]
        paired[close] = around_s.max() > 1.6 * intervals_s[close]
    extra = np.zeros(len(times_s), np.bool_)
    for pair in range(len(paired)):
        if not paired[pair]:
            continue
        first, stop = max(pair - 12, 0), min(pair + 13, len(paired))
        nearby = first + np.flatnonzero(paired[first:stop])
        if len(nearby) >= max(3, (stop - first) // 4):
            second_smaller = (heights[nearby + 1] < heights[nearby]).mean() > 0.5
            extra[pair + second_smaller] = True
    return extra


@kernel
def _interpolated_waves(times_s: Floats, heights: Floats) -> np.ndarray:
    """Small marks inside an undisturbed cycle, where nearby cycles of that length have none.

    They are dissociated P waves or artefacts. In bigeminy, every such cycle has a small beat.
    """
    count = len(times_s)
    smaller = np.zeros(count, np.bool_)
    for mark in range(1, count - 1):
        smaller[mark] = heights[mark] < _SMALLER * min(heights[mark - 1], heights[mark + 1])
    extra = np.zeros(count, np.bool_)
    for mark in range(count):
        if not smaller[mark]:
            continue
        span_s = times_s[mark + 1] - times_s[mark - 1]
        cycles = plain = alike = 0
        for other in range(max(mark - 7, 0), min(mark + 7, count - 1)):
            if not smaller[other]:
                cycle_s = times_s[other + 1 + smaller[other + 1]] - times_s[other]
                cycles += 1
                if abs(cycle_s / span_s - 1) < _SAME_INTERVAL:
                    alike += 1
                    plain += not smaller[other + 1]
        extra[mark] = plain >= 1 and alike >= 0.7 * cycles
    return extra


@kernel
def _small_beats(
    times_s: Floats,
    heights: Floats,
    floors: Floats,
    sharpness: Floats,
    beats: np.ndarray,
    min_sharpness: float,
    min_contrast: float,
) -> np.ndarray:
    """Sharp complexes that precede the beats at a fixed coupling interval, as in bigeminy.

    They lie late in the interval, after the compensatory pause. A T wave, or a P wave that is
    not conducted, lies early in it.
    """
    found = np.zeros(len(times_s), np.bool_)
    couplings_s = np.full(len(beats), np.nan)
    tolerances = np.zeros(len(beats))
    for number in range(1, len(beats)):
        before, after = beats[number - 1], beats[number]
        latest_s = times_s[after] - _SAME_CYCLE_S
        earliest_s = times_s[before] + max(0.4, 0.45 * (times_s[after] - times_s[before]))
        needed = min_sharpness * max(sharpness[before], sharpness[after])
        tallest = _MIN_RELATIVE_HEIGHT * heights[after]
        best = -1
        for each in range(before + 1, after):
            if earliest_s < times_s[each] < latest_s and heights[each] > tallest:
                best, tallest = each, heights[each]
        if best < 0 or sharpness[best] < needed or tallest < min_contrast * floors[best]:
            continue
        couplings_s[number] = times_s[after] - times_s[best]
        tolerances[number] = _SAME_COUPLING[int(tallest > _QRS_CONTRAST * floors[best])]
        found[best] = True
        # In trigeminy, a like complex comes before it.
        for each in range(best - 1, before, -1):
            apart_s = min(times_s[best] - times_s[each], times_s[each] - times_s[before])
            if apart_s > 0.4 and sharpness[each] >= needed and heights[each] > 0.7 * tallest:
                found[each], best = True, each
    for coupled in np.flatnonzero(np.isfinite(couplings_s)):
        nearby_s = couplings_s[max(int(coupled) - 3, 0) : coupled + 4]
        if np.sum(np.abs(nearby_s / couplings_s[coupled] - 1) < tolerances[coupled]) < 3:
            found[beats[coupled - 1] : beats[coupled]] = False
    return np.flatnonzero(found)
