"""R peaks and heart rate from one ECG lead.

The detector is of the Pan-Tompkins family (1985): band-pass, square, average, and compare with
levels of beat and noise. Departures: it runs near 120 Hz with zero-phase filters; levels are
medians that look both ways in time; a Viterbi search over height and rhythm replaces the
search-back; and each peak is then placed on the lead's own waveform, at its full rate.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.findings import Findings, RejectedBeat, UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method
from processing.dsp.qrs.features import find_candidates, slowed
from processing.dsp.qrs.peaks import are_steps, complexes, is_inverted, place_peaks
from processing.dsp.qrs.sequence import choose_beats
from processing.dsp.qrs.spikes import has_spikes, without_spikes
from processing.dsp.screening import check_recorded
from processing.dsp.shapes import running_median
from processing.dsp.signals import Floats, Signal

_LOWEST_RATE_HZ = 60.0
_SHORTEST_S = 2.0
_MIN_BEATS = 3
_SURVEYED_BEATS = 64
_NOISE_CONTRAST = 2.9  # the tallest peaks of Gaussian noise stand about 2.5 times over its dips
_NOISE_LIKENESS = 0.55
_CLEAR_CONTRAST = 4.0
_MIN_QRS_SHARE = 0.025  # RMS in the QRS band over the swing of the whole complex
_MIN_CLARITY = 2.6
_CONVINCING_CLARITY = 5.0
_CONVINCING_RUN = 15
_LONGEST_INTERVAL_S = 3.0
_UNEVEN_CHANGE = 0.15  # between neighbouring intervals
_RANDOM_CHANGE = 0.4  # atrial fibrillation gives up to about 0.3, and chance 0.6 or more
_CLEAR_LIKENESS = 0.7
_IRREGULAR_PERCENT = 15.0
_NO_BEATS = "the ECG shows no clear QRS complexes, only noise or artefact; check the electrodes"


@dataclass(frozen=True, eq=False)
class RPeaks:
    times_s: Floats
    """With the front end's delay removed; empty when there is a `problem`."""
    inverted: bool = False
    problem: str | None = None
    """Why the channel is no usable ECG."""
    rejected: tuple[RejectedBeat, ...] = ()
    had_spikes: bool = False
    """Narrow spikes, such as a pacemaker's, were removed before the peaks were sought."""


def find_r_peaks(ecg: Signal) -> RPeaks:
    """Find each R peak to a fraction of a sample, whichever way up and at whatever scale."""
    try:
        return _r_peaks(ecg)
    except UnusableError as error:
        return RPeaks(np.empty(0), problem=str(error))


def _r_peaks(ecg: Signal, *, seek_spikes: bool = True) -> RPeaks:
    check_recorded(ecg, "the ECG", lowest_rate_hz=_LOWEST_RATE_HZ, shortest_s=_SHORTEST_S)
    slow = slowed(ecg)
    if not np.isfinite(slow.samples).any():
        raise UnusableError("the ECG is broken by too many gaps to show a whole beat")
    candidates = find_candidates(slow)
    if len(candidates.times_s) < _MIN_BEATS:
        raise UnusableError(_NO_BEATS)
    beats = choose_beats(candidates)
    if len(beats) < _MIN_BEATS:
        raise UnusableError(_NO_BEATS)
    centres_s, heights = candidates.times_s[beats], candidates.heights[beats]
    if seek_spikes and has_spikes(ecg, centres_s):
        return replace(_r_peaks(without_spikes(ecg), seek_spikes=False), had_spikes=True)
    contrast = heights / np.maximum(candidates.floors[beats], 1e-3 * heights)
    in_noise = (running_median(contrast, 7) < _NOISE_CONTRAST) & (contrast < _CLEAR_CONTRAST)
    clear_s = centres_s[~in_noise]
    survey = complexes(ecg, clear_s[:: len(clear_s) // _SURVEYED_BEATS + 1])
    inverted = is_inverted(survey)
    times_s, likeness = place_peaks(ecg, slow, centres_s, inverted)
    _check_clarity(contrast, likeness)
    in_noise |= (running_median(likeness, 5) < _NOISE_LIKENESS) & (contrast < _CLEAR_CONTRAST)
    sluggish = np.ptp(survey, axis=1) * _MIN_QRS_SHARE > np.median(heights)
    if np.mean(are_steps(survey) | sluggish) > 0.5:
        raise UnusableError("the ECG channel holds steps or slow waves, not QRS complexes")
    step = heights > 1.5 * running_median(heights, 15)
    step[step] = are_steps(complexes(ecg, centres_s[step]))
    faults = {
        "cut by a gap or by an end of the recording": np.isnan(times_s),
        "a step in the baseline, not a QRS complex": step & (likeness < 0.9),
        "in a stretch of noise": in_noise,
    }
    kept, rejected = _sorted_out(centres_s - ecg.delay_s, faults)
    if kept.sum() < _MIN_BEATS:
        raise UnusableError(_NO_BEATS)
    _check_rhythm(centres_s[kept], contrast[kept], likeness[kept])
    return RPeaks(np.unique(times_s[kept]) - ecg.delay_s, inverted, rejected=rejected)


def _check_clarity(contrast: Floats, likeness: Floats) -> None:
    """Beats must stand out and look alike: on the whole or, after a noisy start, for a run."""
    usual_contrast = np.median(contrast)
    clarity = usual_contrast * np.median(likeness[1:])
    # Noise can look clear for a few beats by chance.
    if usual_contrast > _NOISE_CONTRAST and clarity > _MIN_CLARITY + 50 / len(contrast) ** 2:
        return
    clear = (contrast > _CONVINCING_CLARITY) & (likeness > 0.9)
    if np.convolve(clear, np.ones(_CONVINCING_RUN)).max() < 0.8 * _CONVINCING_RUN:
        raise UnusableError(_NO_BEATS)


def _check_rhythm(times_s: Floats, contrast: Floats, likeness: Floats) -> None:
    """Artefacts come at random. A heart may be irregular, but that is believed only of clear beats.

    Intervals up to four apart are compared, since bigeminy and the like repeat at that distance.
    """
    intervals = np.log(np.diff(times_s))
    lags = range(1, min(len(intervals) // 3, 4) + 1)
    disorder = min((np.median(np.abs(intervals[n:] - intervals[:-n])) for n in lags), default=0.0)
    clear = np.median(contrast) > _CLEAR_CONTRAST and np.median(likeness[1:]) > _CLEAR_LIKENESS
    # Among a few intervals, a couple of ectopic beats look like chance.
    if disorder > (_RANDOM_CHANGE + 4 / len(intervals) if clear else _UNEVEN_CHANGE):
        raise UnusableError(
            "the ECG's peaks keep no rhythm and cannot be told from noise or artefact; "
            "check the electrodes"
        )


def _sorted_out(
    times_s: Floats, faults: dict[str, NDArray[np.bool_]]
) -> tuple[NDArray[np.bool_], tuple[RejectedBeat, ...]]:
    kept = np.ones(len(times_s), dtype=bool)
    rejected = []
    for reason, faulty in faults.items():
        rejected += [RejectedBeat(time_s, reason) for time_s in times_s[faulty & kept].tolist()]
        kept &= ~faulty
    return kept, tuple(sorted(rejected, key=lambda beat: beat.time_s))


def _run(inputs: Inputs) -> Findings:
    ecg = inputs.channels["ecg"][0]
    peaks = find_r_peaks(ecg)
    if peaks.problem:
        return Findings(reason=peaks.problem)
    times_s = move_marks(peaks.times_s, "r_peaks", inputs.moved_marks)
    intervals_s = np.diff(times_s)
    doubts_before = np.searchsorted([beat.time_s for beat in peaks.rejected], times_s)
    intervals_s[crosses_gap(ecg, times_s[:-1], times_s[1:]) | (np.diff(doubts_before) > 0)] = np.nan
    pauses = intervals_s > _LONGEST_INTERVAL_S
    intervals_s[pauses] = np.nan
    if np.count_nonzero(np.isfinite(intervals_s)) < _MIN_BEATS - 1:
        return Findings(reason="the ECG holds too few beats in a row to give a heart rate")
    values = _heart_rates(intervals_s) | {"beats": len(times_s)}
    warnings = {
        "the lead's main deflection is negative; that is the peak marked": peaks.inverted,
        "narrow spikes, such as a pacemaker's, were removed first": peaks.had_spikes,
        "the rhythm is irregular": values["irregular_rhythm"],
        f"{pauses.sum()} intervals over {_LONGEST_INTERVAL_S:g} s (pauses, or a lead off) "
        "are left out of the heart rate": pauses.any(),
    }
    ending_s = np.append(np.nan, intervals_s)
    return Findings(
        values,
        {"r_peaks": times_s},
        {"time_s": times_s, "rr_ms": 1000 * ending_s, "heart_rate_bpm": 60 / ending_s},
        peaks.rejected,
        tuple(text for text, applies in warnings.items() if applies),
        notes={"polarity": "inverted" if peaks.inverted else "upright"},
    )


def _heart_rates(intervals_s: Floats) -> dict[str, float]:
    changes = np.abs(np.diff(np.log(intervals_s)))
    changes = changes[np.isfinite(changes)]
    uneven_percent = 100 * float(np.mean(changes > _UNEVEN_CHANGE)) if len(changes) else 0.0
    return {
        "heart_rate_bpm": 60 / float(np.nanmean(intervals_s)),
        "heart_rate_min_bpm": 60 / float(np.nanmax(intervals_s)),
        "heart_rate_max_bpm": 60 / float(np.nanmin(intervals_s)),
        "uneven_intervals_percent": uneven_percent,
        "irregular_rhythm": int(uneven_percent > _IRREGULAR_PERCENT),
    }


METHOD = Method(
    name="ecg",
    version="2",
    title="ECG: R peaks and heart rate",
    measures=("pulse",),
    roles=(ChannelRole("ecg"),),
    run=_run,
    event_roles={"r_peaks": "ecg"},
)
