"""R peaks and heart rate from one ECG lead.

The detector is of the Pan-Tompkins family (1985): band-pass, square, average, and compare with
levels of beat and noise. Departures: it runs near 120 Hz with zero-phase filters; levels are
medians that look both ways in time; a Viterbi search over height and rhythm replaces the
search-back; the rate is tested against half and double; and each peak is then placed on the
lead's own waveform, at its full rate.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.findings import Findings, RejectedBeat, UnusableError
from processing.dsp.gaps import bridged, crosses_gap, gaps_in
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method
from processing.dsp.qrs import quality
from processing.dsp.qrs.features import Candidates, find_candidates, slowed
from processing.dsp.qrs.peaks import are_steps, complexes, is_inverted, place_peaks
from processing.dsp.qrs.rate_check import check_rate
from processing.dsp.qrs.sequence import choose_beats, choose_regular_beats
from processing.dsp.qrs.spikes import has_spikes, without_spikes
from processing.dsp.screening import check_recorded
from processing.dsp.shapes import median, running_median
from processing.dsp.signals import Floats, Signal

_LOWEST_RATE_HZ = 60.0
_SHORTEST_S = 2.0
_MIN_BEATS = 3
_SURVEYED_BEATS = 64
_NOISE_LIKENESS = 0.55
_NOISY_CONTRAST = 5.0
_MIN_QRS_FRACTION = 0.025  # RMS in the QRS band over the swing of the whole complex
_LONGEST_INTERVAL_S = 3.0
_IRREGULAR_PERCENT = 15.0
_BRIEF_GAP_S = 0.06  # a lost packet: shorter than a QRS complex
_PEAK_REACH_S = 0.012
_CUT = "cut by a gap or by an end of the recording"
_TOO_MANY_GAPS = "the ECG is broken by too many gaps to show a whole beat"
_NOISY = "the ECG is noisy, so the beats were found with the help of their rhythm; check the marks"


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
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the number of beats."""


def find_r_peaks(ecg: Signal) -> RPeaks:
    """Find each R peak to a fraction of a sample, whichever way up and at whatever scale."""
    try:
        peaks = _r_peaks(bridged(ecg, _BRIEF_GAP_S))
    except UnusableError as error:
        return RPeaks(np.empty(0), problem=str(error))
    if not len(gaps_in(ecg)):
        return peaks
    # Brief gaps are bridged to find the beats, but a peak is placed only on recorded samples.
    cut = crosses_gap(ecg, peaks.times_s - _PEAK_REACH_S, peaks.times_s + _PEAK_REACH_S)
    kept, rejected = _apply_faults(peaks.times_s, {_CUT: cut})
    if kept.sum() < _MIN_BEATS:
        return RPeaks(np.empty(0), problem=_TOO_MANY_GAPS)
    rejected = tuple(sorted((*peaks.rejected, *rejected), key=lambda beat: beat.time_s))
    return replace(peaks, times_s=peaks.times_s[kept], rejected=rejected)


def _r_peaks(ecg: Signal, *, seek_spikes: bool = True) -> RPeaks:
    check_recorded(ecg, "the ECG", lowest_rate_hz=_LOWEST_RATE_HZ, shortest_s=_SHORTEST_S)
    slow = slowed(ecg)
    if not np.isfinite(slow.samples).any():
        raise UnusableError(_TOO_MANY_GAPS)
    candidates = find_candidates(slow)
    beats = choose_beats(candidates) if len(candidates.times_s) >= _MIN_BEATS else np.empty(0, int)
    if len(beats) < _MIN_BEATS:
        raise UnusableError(quality.NO_BEATS)
    if seek_spikes and has_spikes(ecg, candidates.times_s[beats]):
        return replace(_r_peaks(without_spikes(ecg), seek_spikes=False), had_spikes=True)
    checked = check_rate(candidates, beats)
    regular = None
    if median(quality.contrasts(candidates, checked.beats)) < _NOISY_CONTRAST:
        regular = choose_regular_beats(candidates)
        regular = regular if quality.is_regular_and_distinct(candidates, regular) else None
    try:
        peaks = _screened(ecg, slow, candidates, checked.beats, proven=False)
    except UnusableError:
        if regular is None:
            raise
    else:
        if regular is None or len(regular) == len(peaks.times_s):
            return replace(peaks, warnings=checked.warnings)
    return replace(_screened(ecg, slow, candidates, regular, proven=True), warnings=(_NOISY,))


def _screened(
    ecg: Signal, slow: Signal, candidates: Candidates, beats: np.ndarray, *, proven: bool
) -> RPeaks:
    """Place the peaks and reject artefacts. Beats `proven` by their rhythm may lie in noise."""
    centres_s, heights = candidates.times_s[beats], candidates.heights[beats]
    contrast = quality.contrasts(candidates, beats)
    unclear = (contrast < quality.CLEAR_CONTRAST) & (not proven)
    in_noise = unclear & (running_median(contrast, 7) < quality.NOISE_CONTRAST)
    clear_s = centres_s[~in_noise]
    survey = complexes(ecg, clear_s[:: len(clear_s) // _SURVEYED_BEATS + 1])
    inverted = is_inverted(survey)
    times_s, likeness = place_peaks(ecg, slow, centres_s, inverted)
    if not proven:
        quality.check_clarity(contrast, likeness)
    in_noise |= unclear & (running_median(likeness, 5) < _NOISE_LIKENESS)
    sluggish = np.ptp(survey, axis=1) * _MIN_QRS_FRACTION > median(heights)
    if np.mean(are_steps(survey) | sluggish) > 0.5:
        raise UnusableError("the ECG channel contains steps or slow waves, not QRS complexes")
    step = heights > 1.5 * running_median(heights, 15)
    step[step] = are_steps(complexes(ecg, centres_s[step]))
    if in_noise.any():
        in_noise &= ~quality.keeps_rhythm(centres_s)
    faults = {
        _CUT: np.isnan(times_s),
        "a step in the baseline, not a QRS complex": step & (likeness < 0.9),
        "in a stretch of noise": in_noise,
    }
    kept, rejected = _apply_faults(centres_s - ecg.delay_s, faults)
    if kept.sum() < _MIN_BEATS:
        raise UnusableError(quality.NO_BEATS)
    quality.check_rhythm(centres_s[kept], contrast[kept], likeness[kept])
    return RPeaks(np.unique(times_s[kept]) - ecg.delay_s, inverted, rejected=rejected)


def _apply_faults(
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
    intervals_s[_may_hide_a_beat(ecg, times_s) | (np.diff(doubts_before) > 0)] = np.nan
    pauses = intervals_s > _LONGEST_INTERVAL_S
    intervals_s[pauses] = np.nan
    if np.count_nonzero(np.isfinite(intervals_s)) < _MIN_BEATS - 1:
        return Findings(reason="the ECG has too few consecutive beats to give a heart rate")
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
        peaks.warnings + tuple(text for text, applies in warnings.items() if applies),
        notes={"polarity": "inverted" if peaks.inverted else "upright"},
    )


def _may_hide_a_beat(ecg: Signal, times_s: Floats) -> NDArray[np.bool_]:
    """An interval with only brief gaps counts, unless it is long enough for two beats."""
    starts_s, ends_s = times_s[:-1], times_s[1:]
    if not (has_gap := crosses_gap(ecg, starts_s, ends_s)).any():
        return has_gap
    is_long = ends_s - starts_s > 1.5 * np.percentile(ends_s - starts_s, 25)
    return has_gap & (is_long | crosses_gap(ecg, starts_s, ends_s, longer_than_s=_BRIEF_GAP_S))


def _heart_rates(intervals_s: Floats) -> dict[str, float]:
    changes = np.abs(np.diff(np.log(intervals_s)))
    changes = changes[np.isfinite(changes)]
    uneven_percent = 100 * float(np.mean(changes > quality.UNEVEN_CHANGE)) if len(changes) else 0.0
    return {
        "heart_rate_bpm": 60 / float(np.nanmean(intervals_s)),
        "heart_rate_min_bpm": 60 / float(np.nanmax(intervals_s)),
        "heart_rate_max_bpm": 60 / float(np.nanmin(intervals_s)),
        "uneven_intervals_percent": uneven_percent,
        "irregular_rhythm": int(uneven_percent > _IRREGULAR_PERCENT),
    }


METHOD = Method(
    name="ecg",
    version="3",
    title="ECG: R peaks and heart rate",
    measures=("pulse",),
    roles=(ChannelRole("ecg"),),
    run=_run,
    event_roles={"r_peaks": "ecg"},
)
