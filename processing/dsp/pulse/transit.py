"""Transit time between two pulses that were recorded at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.filters import low_pass, smoothed
from processing.dsp.findings import RejectedBeat, UnusableError
from processing.dsp.marks import move_marks
from processing.dsp.method import MovedMark
from processing.dsp.pulse.beats import MIN_BEATS, pulse_beats
from processing.dsp.pulse.delays import Delays, far_steadier
from processing.dsp.pulse.feet import SECOND_DERIVATIVE, Feet, locate_feet, smoothing_s
from processing.dsp.pulse.lags import best_lags
from processing.dsp.shapes import cut, nearest, robust_sd
from processing.dsp.signals import Floats, Signal

HALF_A_BEAT = 0.45  # or more, of the period

_BOTH = "the proximal and distal pulses"
_LONGEST_TRANSIT_S = 0.6
_SHORTEST_TRANSIT_S = 0.001
_WINDOW_S = 5.0
_MIN_CORRELATION = 0.7
_DIASTOLE_S = 0.1
_SHORTEST_RISE_S = 0.03
_LONGEST_RISE_S = 0.12
_NOTICEABLE_JITTER_S = 0.0005


@dataclass(frozen=True, eq=False)
class Transit:
    delays: Delays
    proximal_s: Floats
    """The paired feet, outliers included."""
    distal_s: Floats


def site_feet(proximal: Signal, distal: Signal, rule: str) -> tuple[Feet, Feet]:
    """The feet at both sites, under one smoothing."""
    first = pulse_beats(proximal, "the proximal pulse")
    second = pulse_beats(distal, "the distal pulse")
    sigma_s = smoothing_s(first, second)
    return locate_feet(first, rule, sigma_s), locate_feet(second, rule, sigma_s)


def foot_to_foot(
    proximal: Feet, distal: Feet, rule: str, marks: Sequence[MovedMark] = ()
) -> Transit:
    """Pair the feet of each heartbeat; raise `UnusableError` if they do not pair."""
    first_s, second_s = (feet.times_s[np.isfinite(feet.times_s)] for feet in (proximal, distal))
    paired, partners = _pairs(first_s, second_s, proximal.beats.period_s)
    rejected = proximal.beats.rejected + distal.beats.rejected
    rejected += tuple(
        RejectedBeat(time_s, "no good beat at the other site")
        for time_s in [*first_s[~paired].tolist(), *np.delete(second_s, partners).tolist()]
    )
    first_s, second_s = first_s[paired], second_s[partners]
    common_error_s = 0.0
    if rule != SECOND_DERIVATIVE and len(first_s) >= MIN_BEATS:
        noise_s = _timing_noise_s(proximal, distal, first_s, second_s - first_s)
        # Removing each beat's noise narrows the spread, but may leave the noise in the mean.
        common_error_s = float(noise_s.std() / np.sqrt(len(noise_s)))
        first_s, second_s = first_s + noise_s / 2, second_s - noise_s / 2
    first_s = move_marks(first_s, "proximal_feet", marks)
    second_s = move_marks(second_s, "distal_feet", marks)
    delays = Delays(first_s, second_s - first_s, rejected, common_error_s).without_outliers(_BOTH)
    return Transit(delays, first_s, second_s)


def by_cross_correlation(proximal: Feet, distal: Feet, beats: Delays) -> Delays:
    """The signed lag of each 5 s window, at 0.5-10 Hz, over the runs of good `beats`."""
    period_s = proximal.beats.period_s
    breaks = np.flatnonzero(np.diff(beats.times_s) > 2.5 * period_s) + 1
    spans_s = [
        (run[0] - 0.15 * period_s, run[-1] + 0.4 * period_s)
        for run in np.split(beats.times_s, breaks)
    ]
    width_s = min(_WINDOW_S, max(end_s - start_s for start_s, end_s in spans_s))
    starts_s = np.concatenate(
        [np.arange(start_s, end_s - width_s + 1e-6, width_s) for start_s, end_s in spans_s]
    )
    first, second = (low_pass(feet.beats.trace.signal, 10.0) for feet in (proximal, distal))
    lags_s, likeness = best_lags(first, second, starts_s, width_s, beats.mean_s, 0.2 * period_s)
    alike = np.isfinite(lags_s) & (likeness >= _MIN_CORRELATION)
    if not alike.any():
        raise UnusableError(f"{_BOTH} differ too much in shape to correlate; use the tangent")
    windows = Delays(starts_s + width_s / 2, lags_s, beats.rejected)
    return windows.keeping(alike, "a gap or unlike pulses in this correlation window")


def by_upstroke_correlation(proximal: Feet, distal: Feet, beats: Delays) -> Delays:
    """The lag of each beat, from late diastole to the steepest point of the proximal upstroke.

    This part of the pulse comes before the reflections that make the two sites differ in shape.
    """
    sigma_s = smoothing_s(proximal.beats, distal.beats)
    first, second = (
        replace(signal, samples=smoothed(signal, sigma_s))
        for signal in (proximal.beats.trace.signal, distal.beats.trace.signal)
    )
    offsets_s = np.arange(0, _LONGEST_RISE_S, 1 / first.rate_hz)
    upstroke = np.nanmean(cut(first, beats.times_s + first.delay_s, offsets_s), axis=0)
    rise_s = max(float(offsets_s[np.diff(upstroke).argmax()]), _SHORTEST_RISE_S) + sigma_s
    before_s = _DIASTOLE_S * min(proximal.beats.period_s, 1.0)
    starts_s, width_s = beats.times_s - before_s, before_s + rise_s
    lags_s, likeness = best_lags(first, second, starts_s, width_s, beats.mean_s, 0.04)
    alike = np.isfinite(lags_s) & (likeness >= _MIN_CORRELATION)
    if alike.sum() < max(MIN_BEATS, len(alike) / 2):
        raise UnusableError(f"{_BOTH} differ too much in shape to correlate; use the tangent")
    upstrokes = Delays(beats.times_s, lags_s, beats.rejected)
    return upstrokes.keeping(alike, "the two upstrokes do not correlate").without_outliers(_BOTH)


def check_direction(transit_s: float) -> None:
    if transit_s <= -_SHORTEST_TRANSIT_S:
        raise UnusableError(
            f"the distal pulse comes {-1000 * transit_s:.1f} ms before the proximal one: "
            "the probes or their channels are swapped"
        )
    if transit_s < _SHORTEST_TRANSIT_S:
        raise UnusableError(f"{_BOTH} arrive together: both channels show the same site")


def _pairs(
    first_s: Floats, second_s: Floats, period_s: float
) -> tuple[NDArray[np.bool_], np.ndarray]:
    """Which proximal feet have a partner, and the partners' indices."""
    usual_s = _usual_delay_s(first_s, second_s, period_s)
    partners = nearest(second_s, first_s + usual_s)
    mutual = nearest(first_s, second_s[partners] - usual_s) == np.arange(len(first_s))
    paired = mutual & (np.abs(second_s[partners] - first_s - usual_s) < 0.4 * period_s)
    if paired.sum() < 0.25 * min(len(first_s), len(second_s)):
        raise UnusableError(
            f"{_BOTH} have few beats in common; check that they were recorded together"
        )
    return paired, partners[paired]


def _usual_delay_s(first_s: Floats, second_s: Floats, period_s: float) -> float:
    """The delay to the foot before or after: the nearer, unless the other is far steadier.

    Near half a beat, where neither is steadier, the probes are taken to be the right way round.
    """
    following = np.searchsorted(second_s, first_s)
    options = []
    for partners in (following - 1, following):
        delays_s = second_s[np.clip(partners, 0, len(second_s) - 1)] - first_s
        delays_s = delays_s[np.abs(delays_s) < period_s]
        if len(delays_s) >= MIN_BEATS:
            options.append((float(np.median(delays_s)), robust_sd(delays_s)))
    options.sort(key=lambda option: abs(option[0]))
    if len(options) == 2:
        (near_s, near_sd_s), (far_s, far_sd_s) = options
        possible = abs(far_s) < min(_LONGEST_TRANSIT_S, 0.8 * period_s)
        halfway = -near_s > HALF_A_BEAT * period_s and not far_steadier(near_sd_s, far_sd_s)
        if possible and (halfway or far_steadier(far_sd_s, near_sd_s)):
            return far_s
    return options[0][0] if options else 0.0


def _timing_noise_s(proximal: Feet, distal: Feet, feet_s: Floats, transits_s: Floats) -> Floats:
    """The part of each foot-to-foot time that the traces' noise accounts for.

    The lag between two whole upstrokes is much less noisy than the time between their feet, but
    differs from it where the shapes differ. That difference is kept as far as it exceeds what the
    measured noise would cause, beat by beat and on average. Clean traces are left alone.
    """
    jitter_s = float(np.hypot(proximal.jitter_s, distal.jitter_s))
    if jitter_s < _NOTICEABLE_JITTER_S:
        return np.zeros(len(feet_s))
    first, second = (
        replace(signal, samples=smoothed(signal, 0.015))
        for signal in (proximal.beats.trace.signal, distal.beats.trace.signal)
    )
    scale = min(proximal.beats.period_s, 1.0)
    usual_s = float(np.median(transits_s))
    lags_s, _ = best_lags(first, second, feet_s - 0.15 * scale, 0.55 * scale, usual_s, 0.05)
    known = np.isfinite(lags_s)
    if known.sum() < MIN_BEATS:
        return np.zeros(len(feet_s))
    excess_s = (transits_s - lags_s)[known]
    mean_s = excess_s.mean()
    scatter_weight = jitter_s**2 / max(excess_s.var(), jitter_s**2)
    chance_s2 = 4 * min(jitter_s**2, excess_s.var(ddof=1)) / len(excess_s)
    mean_weight = (chance_s2 / max(mean_s**2, chance_s2, 1e-18)) ** 2
    noise_s = np.zeros(len(feet_s))
    noise_s[known] = scatter_weight * (excess_s - mean_s) + mean_weight * mean_s
    return noise_s
