"""Choosing the most likely sequence of heartbeats among the candidate QRS complexes."""

import numpy as np

from processing.dsp.compiled import kernel
from processing.dsp.qrs.features import Candidates
from processing.dsp.shapes import median, running_median, running_quantile
from processing.dsp.signals import Floats

_TINY = 1e-150
_BLOCK_S = 2.0  # contains a beat at any rate over 30 a minute
_SURE_FRACTION = 0.35  # of the steepest candidates nearby
_CRISP_FRACTION = 0.17  # enough for one that is as sharp as they are, on a quiet baseline
_CRISP_CONTRAST = 6.0
_THRESHOLD_FRACTION = 0.23  # of the smaller beats nearby, above the noise
_FAINTEST_FRACTION = 0.02  # of the whole recording's beats: below it, a lead is off
_SURE_BONUS = 0.3
_CLEAR_CONTRAST = 4.0
_RHYTHM_WEIGHT = 0.8
_NOISY_RHYTHM_WEIGHT = 2.5
_TALL_FRACTION = 0.68
_LARGEST_SURPRISE = 0.7  # half or twice the usual interval: beyond it, all cost alike
_REFRACTORY_S = 0.2
_RARELY_SOONER_S = 0.33
_T_WAVE_WITHIN_S = 0.45


def choose_beats(candidates: Candidates) -> np.ndarray:
    """Indices of the beats. A first pass, by steepness alone, tells the second what to expect."""
    times_s, heights, slopes = candidates.times_s, candidates.heights, candidates.slopes
    blurred = np.minimum(np.log(heights / (_CLEAR_CONTRAST * candidates.floors + _TINY)), 0)
    starts = np.flatnonzero(np.diff((times_s / _BLOCK_S).astype(np.int64), prepend=-1))
    steepest = np.maximum.reduceat(slopes, starts)
    blurred[slopes < _FAINTEST_FRACTION * np.percentile(steepest, 75)] = -np.inf
    nearby = np.repeat(running_median(steepest, 7), np.diff(starts, append=len(times_s)))
    sharpness = slopes / heights
    usual_sharpness = median(sharpness[slopes >= nearby])
    crisp = (sharpness > 0.85 * usual_sharpness) & (heights > _CRISP_CONTRAST * candidates.floors)
    fraction = np.where(crisp, _CRISP_FRACTION, _SURE_FRACTION)
    evidence = 2 * np.log((slopes + _TINY) / (fraction * nearby + _TINY)) + blurred
    sure = _best_path(times_s, evidence, slopes, np.full(len(times_s), _RARELY_SOONER_S), 0.0, 2.0)
    if len(sure) < 3:
        return sure
    # A low percentile, so that large ectopic beats do not hide the normal ones between them.
    smaller = running_quantile(heights[sure], 15, 0.35)
    latest = np.maximum(np.cumsum(np.bincount(sure, minlength=len(times_s))) - 1, 0)
    usual_s = running_median(np.diff(times_s[sure]), 11)[np.minimum(latest, len(sure) - 2)]
    threshold = _THRESHOLD_FRACTION * smaller[latest] + running_median(candidates.floors, 15)
    # Height beyond a normal beat's earns nothing, or a tall T wave would outbid its own QRS.
    evidence = 2 * np.log(np.minimum(heights, smaller[latest]) / threshold) + blurred
    evidence[sure] += _SURE_BONUS
    return _best_path(times_s, evidence, slopes, usual_s, _RHYTHM_WEIGHT, 1.0)


def choose_regular_beats(candidates: Candidates) -> np.ndarray:
    """For a noisy lead: only peaks nearly as tall as the tallest, and strongly guided by rhythm."""
    times_s, heights = candidates.times_s, candidates.heights
    starts = np.flatnonzero(np.diff((times_s / _BLOCK_S).astype(np.int64), prepend=-1))
    tallest = running_median(np.maximum.reduceat(heights, starts), 7)
    relative = np.minimum(heights / np.repeat(tallest, np.diff(starts, append=len(times_s))), 1)
    evidence = 2 * np.log(relative / _TALL_FRACTION + _TINY)
    tall = _best_path(times_s, evidence, heights, np.full(len(times_s), _RARELY_SOONER_S), 0.0, 2.0)
    if len(tall) < 3:
        return tall
    latest = np.clip(np.searchsorted(tall, np.arange(len(times_s))) - 1, 0, len(tall) - 2)
    usual_s = running_median(np.diff(times_s[tall]), 15)[latest]
    return _best_path(times_s, evidence + 0.5, heights, usual_s, _NOISY_RHYTHM_WEIGHT, 1.0)


@kernel
def _best_path(
    times_s: Floats,
    evidence: Floats,
    slopes: Floats,
    usual_s: Floats,
    rhythm_weight: float,
    caution: float,
) -> np.ndarray:
    """Viterbi search: each beat earns its evidence and pays for an unlikely interval."""
    hopeful = np.flatnonzero(evidence > -rhythm_weight * _LARGEST_SURPRISE)
    scores = np.empty(len(hopeful))
    previous = np.full(len(hopeful), -1)
    oldest, best_old, best_old_score = 0, -1, 0.0
    for now, beat in enumerate(hopeful):
        while times_s[beat] - times_s[hopeful[oldest]] > max(2 * usual_s[beat], _T_WAVE_WITHIN_S):
            if scores[oldest] > best_old_score:
                best_old, best_old_score = oldest, scores[oldest]
            oldest += 1
        previous[now], score = best_old, best_old_score - rhythm_weight * _LARGEST_SURPRISE
        for then in range(oldest, now):
            interval_s = times_s[beat] - times_s[hopeful[then]]
            if interval_s < _REFRACTORY_S:
                break
            surprise = min(abs(np.log(interval_s / usual_s[beat])), _LARGEST_SURPRISE)
            doubt = _doubt(interval_s, usual_s[beat], slopes[beat] / slopes[hopeful[then]])
            option = scores[then] - rhythm_weight * surprise - caution * doubt
            if option > score:
                previous[now], score = then, option
        scores[now] = score + evidence[beat]
    chosen = np.zeros(len(hopeful), np.bool_)
    step = np.argmax(scores) if len(scores) else -1
    while step >= 0:
        chosen[step] = True
        step = previous[step]
    return hopeful[chosen]


@kernel
def _doubt(interval_s: float, usual_s: float, slope_ratio: float) -> float:
    """The cost of following a beat very soon, or as gently as its T wave would."""
    early_s = max(min(_RARELY_SOONER_S, 0.8 * usual_s) - interval_s, 0.0)
    doubt = 1.5 * early_s / (_RARELY_SOONER_S - _REFRACTORY_S)
    if interval_s < _T_WAVE_WITHIN_S:
        doubt += min(max(0.65 - slope_ratio, 0.0) / 0.15, 1.5)
    return doubt
