"""Counting every beat of a pulse, including those that are too weak or distorted to average."""

from dataclasses import dataclass

import numpy as np

from processing.dsp.compiled import kernel
from processing.dsp.gaps import crosses_gap
from processing.dsp.maxima import find_maxima
from processing.dsp.pulse.trace import RATE_HZ
from processing.dsp.shapes import nearest, running_median
from processing.dsp.signals import Floats, Signal

_REFRACTORY_S = 0.25
_LONGEST_INTERVAL_S = 2.4
_SAME_BEAT_S = 0.1
_TRUSTED_REACH_S = 6.0  # from a well-formed beat; further away, the probe may be off the artery
_FAINTEST = 0.03  # of the usual upstroke's slope
_THRESHOLD = 0.16
_CONVINCING = 0.7
_RHYTHM_WEIGHT = 1.4
_LARGEST_SURPRISE = 0.7  # half or twice the usual interval
_DICROTIC_S = (0.34, 0.46)  # the range in which a dicrotic wave ceases to be likely, at rest
_DICROTIC_STRENGTH = 0.75
_MAY_BE_HALVED = (
    "has a second rise in most cycles, which was taken for the dicrotic wave; if it is a weak "
    "beat, the heart rate is twice that shown"
)
_MAY_BE_DOUBLED = (
    "alternates between strong and weak beats, as in bigeminy; if the weak ones are dicrotic "
    "waves, the heart rate is half that shown"
)


@dataclass(frozen=True, eq=False)
class BeatCount:
    """Times are the trace's own, with its delay still in them."""

    upstrokes_s: Floats
    intervals_s: Floats
    """To the next beat; NaN after the last, across a gap, and where a beat may be missing."""
    doubt: str = ""
    """Why the rate may be half or double, as the rest of a sentence about the pulse."""


def count_upstrokes(trace: Signal, slope: Floats, well_formed_s: Floats) -> BeatCount:
    """Add the weak, early and distorted beats to the well-formed ones, by slope and rhythm."""
    peaks = find_maxima(slope, height=0, distance=_SAME_BEAT_S * RATE_HZ)
    times_s = peaks / RATE_HZ
    anchors = nearest(times_s, well_formed_s)
    usual = np.interp(times_s, well_formed_s, running_median(slope[peaks[anchors]], 9))
    strength = slope[peaks] / usual
    distance_s = np.abs(times_s - well_formed_s[nearest(well_formed_s, times_s)])
    possible = (strength > _FAINTEST) & (distance_s > _REFRACTORY_S)
    possible &= distance_s < _TRUSTED_REACH_S
    # Where noise makes rises everywhere, a weak beat must exceed them.
    noise = np.percentile(np.where(possible, strength, 0)[np.abs(distance_s) < 1], 40)
    evidence = np.log(np.clip(strength, _FAINTEST, _CONVINCING) / max(_THRESHOLD, 2.5 * noise))
    evidence[anchors], possible[anchors] = 100.0, True
    times_s[anchors] = well_formed_s
    times_s, strength, evidence = times_s[possible], strength[possible], evidence[possible]

    beats = _best_path(times_s, evidence, strength, np.ones(len(times_s)), 0.0)
    usual_s = np.interp(times_s, times_s[beats[1:]], _usual_intervals_s(times_s[beats]))
    beats = _best_path(times_s, evidence, strength, usual_s, _RHYTHM_WEIGHT)
    upstrokes_s = times_s[beats]
    return BeatCount(
        upstrokes_s, intervals_between(trace, upstrokes_s), _doubt(times_s, strength, beats)
    )


def intervals_between(trace: Signal, upstrokes_s: Floats) -> Floats:
    intervals_s, events_s = np.diff(upstrokes_s), upstrokes_s - trace.delay_s
    longest_s = np.minimum(1.75 * _usual_intervals_s(upstrokes_s), _LONGEST_INTERVAL_S)
    broken = crosses_gap(trace, events_s[:-1], events_s[1:]) | (intervals_s > longest_s)
    return np.append(np.where(broken, np.nan, intervals_s), np.nan)


def _usual_intervals_s(times_s: Floats) -> Floats:
    """Means of two intervals, since an early beat and its pause add up to two usual ones."""
    intervals_s = np.diff(times_s)
    return running_median((intervals_s + np.roll(intervals_s, 1)) / 2, 21)


def _doubt(times_s: Floats, strength: Floats, beats: np.ndarray) -> str:
    steps = np.diff(np.log(strength[beats]))
    if len(steps) > 4 and np.mean(steps[:-1] * steps[1:] < -(np.log(1.5) ** 2)) > 0.5:
        return _MAY_BE_DOUBLED
    others = np.setdiff1d(np.arange(beats[0], beats[-1]), beats)
    following = np.searchsorted(beats, others)
    before, after = beats[following - 1], beats[following]
    since_s = times_s[others] - times_s[before]
    like_a_beat = (strength[others] > 0.35 * strength[before]) & (since_s > 0.3)
    like_a_beat &= times_s[after] - times_s[others] > 0.9 * since_s
    return _MAY_BE_HALVED if like_a_beat.sum() > 0.4 * len(beats) else ""


@kernel
def _best_path(
    times_s: Floats, evidence: Floats, strength: Floats, usual_s: Floats, rhythm_weight: float
) -> np.ndarray:
    """Viterbi search: each beat scores its evidence, less the cost of an unlikely interval."""
    scores = np.empty(len(times_s))
    previous = np.full(len(times_s), -1)
    oldest, best_old, best_old_score = 0, -1, 0.0
    for now in range(len(times_s)):
        while times_s[now] - times_s[oldest] > 2 * usual_s[now]:
            if scores[oldest] > best_old_score:
                best_old, best_old_score = oldest, scores[oldest]
            oldest += 1
        previous[now], score = best_old, best_old_score - rhythm_weight * _LARGEST_SURPRISE
        systole_scale = min(np.sqrt(usual_s[now] / 0.8), 1.0)
        for then in range(oldest, now):
            interval_s = times_s[now] - times_s[then]
            if interval_s < _REFRACTORY_S:
                break
            surprise = min(abs(np.log(interval_s / usual_s[now])), _LARGEST_SURPRISE)
            earliness = (_DICROTIC_S[1] - interval_s / systole_scale) / (
                _DICROTIC_S[1] - _DICROTIC_S[0]
            )
            weakness = np.log(_DICROTIC_STRENGTH * min(strength[then], 1.0) / strength[now])
            dicrotic = min(max(earliness, 0.0), 1.0) * min(max(6 * weakness, 0.0), 2.0)
            option = scores[then] - rhythm_weight * surprise - dicrotic
            if option > score:
                previous[now], score = then, option
        scores[now] = score + evidence[now]
    chosen = np.zeros(len(times_s), np.bool_)
    step = np.argmax(scores)
    while step >= 0:
        chosen[step] = True
        step = previous[step]
    return np.flatnonzero(chosen)
