"""Finding the beats of a pulse, and choosing by their shape those that are fit to measure."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from processing.dsp.filters import smoothed
from processing.dsp.findings import RejectedBeat, UnusableError
from processing.dsp.maxima import find_maxima
from processing.dsp.pulse.counting import BeatCount, count_upstrokes, intervals_between
from processing.dsp.pulse.trace import (
    COARSE_SIGMA_S,
    FINEST_SIGMA_S,
    RATE_HZ,
    PulseTrace,
    looks_inverted,
    prepare_pulse,
)
from processing.dsp.screening import is_sine
from processing.dsp.shapes import cut, nearest, robust_sd, running_median, standardised
from processing.dsp.signals import Floats, Signal

MIN_BEATS = 3

_ALIGNMENT_STEPS = 3
_SHAPE_SIGMA_S = 0.018
_SHORTEST_INTERVAL_S = 0.27
_LONGEST_INTERVAL_S = 2.4
_MIN_LIKENESS = 0.85
_CONVINCING_LIKENESS = 0.9
_MIN_SLOPE_LIKENESS = 0.7
_EVEN_RHYTHM = 0.08  # SD of the intervals over their mean
_HEIGHT_RANGE = (0.35, 2.2)
_LOUDEST_NOISE = 0.15  # of the height
_BRISKEST_RISE_S = 0.026  # height over steepest slope; arteries take 45 ms or more
_EDGE = round(4 * FINEST_SIGMA_S * RATE_HZ)
_CONVINCING_RUN = 8
_FORM_FACTORS = (0.2, 0.6)  # the mean over the foot, of the height
_AT_A_GAP = "cut by a gap or by an end of the recording"


@dataclass(frozen=True, eq=False)
class PulseBeats:
    """The accepted beats of a trace. Times are the trace's own, with its delay still in them."""

    trace: PulseTrace
    upstrokes_s: Floats
    """The same point of each upstroke, by alignment with the median beat."""
    intervals_s: Floats
    """From each beat to the next; NaN where the next was not accepted, or came late."""
    period_s: float
    height: float
    rejected: tuple[RejectedBeat, ...]
    count: BeatCount | None = None
    """Every beat, accepted or not."""

    @property
    def heart_rate_bpm(self) -> float:
        intervals_s = self.count.intervals_s if self.count else self.intervals_s
        known_s = intervals_s[np.isfinite(intervals_s)]
        return 60 / (float(known_s.mean()) if len(known_s) else self.period_s)

    @property
    def warnings(self) -> tuple[str, ...]:
        doubt = self.count.doubt if self.count else ""
        return self.trace.warnings + ((f"{self.trace.title} {doubt}",) if doubt else ())


def pulse_beats(pulse: Signal, title: str = "the pulse") -> PulseBeats:
    """A channel of no stated sensor is integrated if it is named piezo and is no pulse as it is."""
    if pulse.sensor or "piezo" not in pulse.name.lower():
        return find_beats(prepare_pulse(pulse, title))
    with suppress(UnusableError):
        remark = "is shaped like a pulse, so it was not integrated; sensor=piezo would do that"
        beats = find_beats(replace(prepare_pulse(pulse, title), remark=remark))
        if has_pressure_shape(beats) and not beats.trace.inverted:
            return beats
    trace = prepare_pulse(replace(pulse, sensor="piezo"), title)
    return find_beats(replace(trace, remark="was integrated, since it is named piezo"))


def has_pressure_shape(beats: PulseBeats) -> bool:
    """A pulse's mean lies well between its foot and its peak; its derivative's does not."""
    cycle = smoothed(_mean_cycle(beats), 2 * FINEST_SIGMA_S)[_EDGE:-_EDGE]
    foot = cycle[: cycle.argmax() + 1].min()
    return bool(_FORM_FACTORS[0] < (cycle.mean() - foot) / np.ptp(cycle) < _FORM_FACTORS[1])


def find_beats(trace: PulseTrace) -> PulseBeats:
    """Raise `UnusableError` unless the trace repeats one pulse-like shape.

    Artefacts can mislead the trace's own guess at its polarity, so the mean beat has the last word.
    """
    for attempt in (trace, trace.turned_over()):
        beats = _beats(attempt)
        cycle = _mean_cycle(beats)
        _check_shape(cycle, trace.title)
        if not looks_inverted(cycle):
            return beats
    raise _no_pulse(trace)


def _beats(trace: PulseTrace) -> PulseBeats:
    slope = np.nan_to_num(smoothed(trace.signal, COARSE_SIGMA_S, derivative=1))
    times_s, period_s = _candidates(trace, slope)
    sigma_s = FINEST_SIGMA_S if trace.signal.sensor == "microphone" else _SHAPE_SIGMA_S
    shape = replace(trace.signal, samples=smoothed(trace.signal, sigma_s))
    offsets_s = np.arange(-0.2, 0.55, 0.008) * min(period_s, 1.0)
    rows = cut(shape, times_s, offsets_s)
    whole = np.isfinite(rows).all(axis=1)
    template = _template(rows[whole], trace)
    for _ in range(_ALIGNMENT_STEPS):
        times_s += _shifts_s(cut(shape, times_s, offsets_s), template, offsets_s)
    rows = cut(shape, times_s, offsets_s)
    reasons = _reasons(rows, template)
    accepted = reasons == ""
    _check_repetition(accepted[reasons != _AT_A_GAP], trace)
    height = float(np.ptp(template))
    if trace.noise > _LOUDEST_NOISE * height or _is_drift(rows[accepted], template, times_s):
        raise _no_pulse(trace)
    upstrokes_s = np.unique(times_s[accepted])
    if trace.signal.sensor == "microphone":  # its wave rises several times in each beat
        count = BeatCount(np.unique(times_s), intervals_between(trace.signal, np.unique(times_s)))
    else:
        count = count_upstrokes(trace.signal, slope, upstrokes_s)
    is_accepted = np.isin(count.upstrokes_s, upstrokes_s)
    intervals_s = np.where(np.roll(is_accepted, -1), count.intervals_s, np.nan)[is_accepted]
    screened_s = times_s[nearest(times_s, count.upstrokes_s)]
    others_s = count.upstrokes_s[np.abs(count.upstrokes_s - screened_s) > 0.1]
    faults = [*zip(times_s[~accepted], reasons[~accepted], strict=True)]
    faults += [(time_s, "weak or early, as an ectopic beat is") for time_s in others_s]
    rejected = tuple(
        RejectedBeat(float(time_s - trace.signal.delay_s), f"{trace.title}: {reason}")
        for time_s, reason in sorted(faults)
    )
    upstrokes_s = count.upstrokes_s[is_accepted]
    return PulseBeats(trace, upstrokes_s, intervals_s, period_s, height, rejected, count)


def _no_pulse(trace: PulseTrace) -> UnusableError:
    return UnusableError(
        f"{trace.title} shows no repeating beat, only noise or artefact; reposition the probe"
    )


def _candidates(trace: PulseTrace, slope: Floats) -> tuple[Floats, float]:
    """The times of the steep rises, and the usual interval between the strong ones."""
    peaks = find_maxima(slope, height=1e-6 * slope.max(), distance=_SHORTEST_INTERVAL_S * RATE_HZ)
    if len(peaks) < MIN_BEATS:
        raise _no_pulse(trace)
    nearby = maximum_filter1d(slope, round(2 * RATE_HZ))[peaks]
    strength = slope[peaks] / np.minimum(running_median(nearby, 15), 2 * nearby)
    strong = peaks[strength > 0.65]
    if len(strong) < MIN_BEATS:
        raise _no_pulse(trace)
    period_s = float(np.median(np.diff(strong))) / RATE_HZ
    if period_s > _LONGEST_INTERVAL_S:
        raise _no_pulse(trace)
    # A dicrotic wave is a lesser rise within part of a period of a greater one.
    reach = round(min(0.6 * period_s, 0.65) * RATE_HZ)
    overshadowed = slope[peaks] < 0.85 * maximum_filter1d(slope, 2 * reach + 1)[peaks]
    return peaks[(strength > 0.3) & ~overshadowed] / RATE_HZ, period_s


def _template(rows: Floats, trace: PulseTrace) -> Floats:
    """The median of the beats that are most like their successors."""
    if len(rows) < MIN_BEATS:
        raise UnusableError(
            f"{trace.title} contains {len(rows)} whole beats; at least {MIN_BEATS} are needed"
        )
    shapes = standardised(rows)
    likeness = np.sum(shapes[:-1] * shapes[1:], axis=1)
    alike = likeness >= min(_CONVINCING_LIKENESS, float(np.median(likeness)))
    chosen = rows[np.append(alike, False) | np.append(False, alike)]
    return np.median(chosen - chosen.mean(axis=1, keepdims=True), axis=0)


def _shifts_s(rows: Floats, template: Floats, offsets_s: Floats) -> Floats:
    """Least squares: each beat as the template, scaled, tilted and shifted a little."""
    near = np.abs(offsets_s) <= -offsets_s[0]
    terms = (template, -np.gradient(template, offsets_s))
    basis = np.column_stack([*(term / np.ptp(template) for term in terms), offsets_s, offsets_s**0])
    scale, shift = np.linalg.pinv(basis[near])[:2] @ np.nan_to_num(rows[:, near]).T
    fits = (scale > 0) & np.isfinite(rows).all(axis=1)
    return np.clip(shift / np.where(fits, scale, np.inf), -0.03, 0.03)


def _reasons(rows: Floats, template: Floats) -> NDArray[np.str_]:
    likeness = standardised(rows) @ standardised(template)
    height = rows.std(axis=1) / template.std()
    return np.select(
        [
            np.isnan(likeness),
            height > _HEIGHT_RANGE[1],
            height < _HEIGHT_RANGE[0],
            likeness < _MIN_LIKENESS,
        ],
        [
            _AT_A_GAP,
            "far taller than the other beats, as in a flush or a knock",
            "far smaller than the other beats",
            "unlike the other beats in shape",
        ],
        default="",
    )


def _check_repetition(accepted: NDArray[np.bool_], trace: PulseTrace) -> None:
    """Most beats must be alike or, after a long search for the artery, a run of them."""
    count = int(accepted.sum())
    longest_run = max(len(run) for run in np.split(accepted, np.flatnonzero(~accepted) + 1)) - 1
    # Noise resembles a template made from a handful of its own pieces, so few must all agree.
    most = count >= MIN_BEATS and count >= 0.5 * len(accepted) + 1.5
    if not most and longest_run < _CONVINCING_RUN:
        raise _no_pulse(trace)


def _is_drift(rows: Floats, template: Floats, times_s: Floats) -> bool:
    """Slow noise, cut at its rises, can look alike; but its slopes differ, and it has no rhythm."""
    slope_likeness = np.median(standardised(np.diff(rows)) @ standardised(np.diff(template)))
    uneven = robust_sd(np.log(np.diff(np.unique(times_s)))) > _EVEN_RHYTHM
    return bool(slope_likeness < (_CONVINCING_LIKENESS if uneven else _MIN_SLOPE_LIKENESS))


def _mean_cycle(beats: PulseBeats) -> Signal:
    trace = beats.trace
    offsets_s = np.arange(-0.3 * beats.period_s, 0.7 * beats.period_s, 1 / RATE_HZ)
    rows = cut(trace.signal, beats.upstrokes_s, offsets_s)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise UnusableError(f"{trace.title} is broken by too many gaps to show a whole beat")
    return replace(trace.signal, samples=rows.mean(axis=0))


def _check_shape(cycle: Signal, title: str) -> None:
    """Hum and test signals repeat too."""
    if is_sine(smoothed(cycle, 2 * FINEST_SIGMA_S)[_EDGE:-_EDGE]):
        raise UnusableError(f"{title} is a sine wave, not an arterial pulse")
    steepest = smoothed(cycle, FINEST_SIGMA_S, derivative=1).max()
    if cycle.sensor != "microphone" and np.ptp(cycle.samples) < _BRISKEST_RISE_S * steepest:
        raise UnusableError(f"{title} rises too abruptly for an arterial pulse")
