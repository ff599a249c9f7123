"""S1 and S2 at one microphone, and whether they can be believed."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from processing.dsp.decimation import bridged, decimated
from processing.dsp.filters import band_pass, high_pass
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.heart_sounds.ambient import without_room_noise
from processing.dsp.heart_sounds.envelopes import (
    FRAME_HZ,
    SHORTEST_S,
    Envelopes,
    find_envelopes,
    sound_evidence,
)
from processing.dsp.heart_sounds.sequence import S1, S2, Alternation, Frames, find_alternation
from processing.dsp.maxima import find_maxima
from processing.dsp.shapes import median, standardised
from processing.dsp.signals import Floats, Signal

WORKING_RATE_HZ = 1000.0
LOWEST_RATE_HZ = 200.0
MIN_BEATS = 3
MIN_LIKENESS = 0.5
MIN_CONTRAST_DB = 8.0
LONGEST_CYCLE_S = 2.5
TREMOR_WITHIN_DB = 8.0
CLEAR_RATE_MARGIN = 1.0
_MIN_LIKENESS_AT_R = 0.42
_NEIGHBOURS = 21
_MAX_SILENT = 0.08
_SILENT_BELOW_DB = 12.0
_CONVINCING_BEATS = 10
_CLICKS_SHOW_FROM_HZ = 800.0
_TREMOR_HZ = (8, 20)  # below it lie breathing and the apex beat, which do no harm
_ABOVE_TREMOR_HZ = 28
_CLEAR_LIKENESS, _LIKENESS_BEYOND_KNOCKS = 0.68, 0.77
_LIKENESS_AT_A_CLEAR_RATE, _LIKENESS_AT_NO_RATE = 0.4, 0.58
_POSSIBLE_REPETITION, _CERTAIN_REPETITION = 0.55, 0.8
_MANY_BEATS = 15
_CHANCE_RATE_MARGIN = 0.8


@dataclass(frozen=True, eq=False)
class SiteSounds:
    """Times have the front end's delay removed."""

    sound: Signal
    s1_s: Floats
    s2_s: Floats
    likeness: Floats
    """For each S1, its cycle's correlation with the cycles around it."""
    contrast_db: float
    """Of the louder sound over the background, in its best band."""
    s2_contrast_db: float
    follows_ecg: bool
    clipped_fraction: float
    """Of the sounds."""
    over_tremor_db: float
    """Of the loud sounds over the lasting vibration just below their band."""
    rate_margin: float = np.inf
    """The lead, in log likelihood per sound, over a reading at half or double the rate."""
    order_margin: float = np.inf
    """The lead, in log likelihood per sound, over a reading with S1 and S2 swapped."""
    repeats_twice_a_cycle: bool = False
    """The second half of each cycle repeats the first, as when every other beat was missed."""


def find_sounds(pcg: Signal, r_peaks_s: Floats, ambient: Signal | None = None) -> SiteSounds:
    """Mark the centre of each S1 and S2. R peaks, if any, are used when the sounds follow them."""
    if pcg.rate_hz < LOWEST_RATE_HZ:
        raise UnusableError(
            f"the rate is {pcg.rate_hz:g} Hz; heart sounds need at least {LOWEST_RATE_HZ:g} Hz"
        )
    if pcg.duration_s < SHORTEST_S:
        raise UnusableError(
            f"the recording lasts {pcg.duration_s:.1f} s; heart sounds need {SHORTEST_S:g} s"
        )
    sound = decimated(pcg, WORKING_RATE_HZ)
    if ambient is not None:
        sound = without_room_noise(sound, decimated(ambient, WORKING_RATE_HZ))
    envelopes = find_envelopes(sound)
    evidence = sound_evidence(envelopes)
    r_frames = _heard(envelopes, ((r_peaks_s + pcg.delay_s) * FRAME_HZ).astype(np.intp))
    follows_ecg = _typical(_likeness(envelopes, r_frames)) >= _MIN_LIKENESS_AT_R
    if follows_ecg:
        evidence[S1] += _ecg_evidence(evidence[S1], r_frames)
    found = find_alternation(evidence)
    repetition = 0.0 if follows_ecg else _half_cycle_likeness(envelopes, found.s1)
    if repetition > _CERTAIN_REPETITION:
        found = find_alternation(
            evidence, longest_cycle_s=0.6 * median(np.diff(found.s1)) / FRAME_HZ
        )
    s1, s2 = (_heard(envelopes, frames) for frames in _trimmed(found, evidence))
    if min(len(s1), len(s2)) < MIN_BEATS:
        raise UnusableError(f"fewer than {MIN_BEATS} heartbeats are heard; record for longer")
    cleaned, over_tremor_db = envelopes.sound, _over_tremor_db(sound, envelopes.sound)
    if over_tremor_db < TREMOR_WITHIN_DB:
        cleaned = high_pass(cleaned, _ABOVE_TREMOR_HZ, order=4)
    s1_s, s2_s = np.split(_centres(cleaned, np.append(s1, s2)), [len(s1)])
    more_like_s1 = evidence[S1] - evidence[S2]
    loudest_db = maximum_filter1d(envelopes.above_background_db, 5, axis=1)
    contrasts_db = [np.median(loudest_db[:, frames], axis=1).max() for frames in (s1, s2)]
    site = SiteSounds(
        sound=cleaned,
        s1_s=s1_s,
        s2_s=s2_s,
        likeness=_likeness(envelopes, s1),
        contrast_db=max(contrasts_db),
        s2_contrast_db=contrasts_db[1],
        follows_ecg=follows_ecg,
        clipped_fraction=_clipped_fraction(pcg, np.concatenate([s1_s, s2_s])),
        over_tremor_db=over_tremor_db,
        rate_margin=found.rival_margin,
        repeats_twice_a_cycle=repetition > _POSSIBLE_REPETITION,
        order_margin=float(more_like_s1[s1].mean() - more_like_s1[s2].mean()) / 2,
    )
    _check_quality(site)
    if not follows_ecg:
        _check_not_artefact(site, pcg, [loudest_db[:, frames].max(axis=0) for frames in (s1, s2)])
    return site


def _check_quality(site: SiteSounds) -> None:
    if site.contrast_db < MIN_CONTRAST_DB:
        raise UnusableError(
            f"no heart sounds stand out from the noise ({site.contrast_db:.0f} dB above it, "
            f"{MIN_CONTRAST_DB:g} needed); check the microphone's contact"
        )
    if _typical(site.likeness) < _needed_likeness(site):
        raise UnusableError(
            "no pattern of two heart sounds repeats from beat to beat; "
            "check the microphone's contact and keep the room quiet"
        )
    if not site.follows_ecg and is_unsteady(site) and not _is_clearly_a_heart(site):
        raise UnusableError(
            "the sounds keep neither a steady rhythm nor a steady systole, so they cannot be "
            "distinguished from knocks; record again, with an ECG if the rhythm is irregular"
        )
    if site.clipped_fraction > 0.75 and site.contrast_db < 2 * MIN_CONTRAST_DB:
        raise UnusableError(
            "the microphone is overloaded: the sounds are clipped and the noise is nearly as "
            "loud; lower the gain"
        )


def _needed_likeness(site: SiteSounds) -> float:
    """Rustling repeats a little by chance, the more so over a few beats, but favours no rate."""
    if site.rate_margin >= CLEAR_RATE_MARGIN:
        return _LIKENESS_AT_A_CLEAR_RATE
    if site.rate_margin >= _CHANCE_RATE_MARGIN:
        return MIN_LIKENESS
    return _CLEAR_LIKENESS if len(site.s1_s) < _MANY_BEATS else _LIKENESS_AT_NO_RATE


def _is_clearly_a_heart(site: SiteSounds) -> bool:
    """In atrial fibrillation the cycles still resemble each other more than random knocks do."""
    needed = _CLEAR_LIKENESS if site.rate_margin >= CLEAR_RATE_MARGIN else _LIKENESS_BEYOND_KNOCKS
    return len(site.s1_s) >= _MANY_BEATS and _typical(site.likeness) >= needed


def _check_not_artefact(site: SiteSounds, pcg: Signal, levels_db: list[Floats]) -> None:
    """Clicks and a few knocks can repeat well enough, and no ECG is there to expose them."""
    if _are_clicks(pcg, site.s1_s):
        raise UnusableError("the sounds are electrical clicks or steps; check the cable")
    # To fit a rhythm to knocks, the search must put some of its sounds where nothing is heard.
    usual_db = np.concatenate([np.full(len(each), np.percentile(each, 80)) for each in levels_db])
    silent = np.concatenate(levels_db) < np.minimum(0.5 * usual_db, usual_db - _SILENT_BELOW_DB)
    systoles_s, cycles_s = _systoles_and_cycles_s(site)
    regular = np.abs(systoles_s - median(systoles_s)) < 0.03
    regular &= np.abs(cycles_s / median(cycles_s) - 1) < 0.12
    if silent.mean() > _MAX_SILENT and regular.sum() < _CONVINCING_BEATS:
        raise UnusableError(
            "too few beats have both sounds at a steady pace to be distinguished from knocks; "
            "record for longer, or with an ECG"
        )


def _are_clicks(pcg: Signal, sounds_s: Floats) -> bool:
    """Whether two samples contain most of a sound's movement, which no vibration's do."""
    reach = round(0.05 * pcg.rate_hz)
    centres = np.round((sounds_s[:_NEIGHBOURS] + pcg.delay_s) * pcg.rate_hz).astype(int)
    rows = pcg.samples.take(centres[:, None] + np.arange(-reach, reach + 1), mode="clip")
    moves = np.sort(np.nan_to_num(np.diff(rows)) ** 2)
    sudden = moves[:, -2:].sum(axis=1) > 0.7 * moves.sum(axis=1)
    return pcg.rate_hz >= _CLICKS_SHOW_FROM_HZ and bool(sudden.mean() > 0.5)


def _over_tremor_db(whole: Signal, high_passed: Signal) -> float:
    size = round(0.1 * whole.rate_hz)
    bands = np.array([high_passed.samples, band_pass(bridged(whole), *_TREMOR_HZ).samples])
    levels = bands[:, : bands.shape[1] // size * size].reshape(2, -1, size).std(axis=2)
    levels = levels[:, levels[0] > 0]
    if not levels.size:
        return np.inf
    loud, tremor = np.percentile(levels[0], 92), np.percentile(levels[1], 30)
    return float(20 * np.log10(loud / (tremor + 1e-9 * loud)))


def _systoles_and_cycles_s(site: SiteSounds) -> tuple[Floats, Floats]:
    following = np.minimum(np.searchsorted(site.s2_s, site.s1_s[:-1]), len(site.s2_s) - 1)
    return site.s2_s[following] - site.s1_s[:-1], np.diff(site.s1_s)


def is_unsteady(site: SiteSounds) -> bool:
    systoles_s, cycles_s = _systoles_and_cycles_s(site)
    systole_change_s = median(np.abs(np.diff(systoles_s)))
    cycle_change = median(np.abs(np.diff(cycles_s))) / median(cycles_s)
    return bool(systole_change_s > 0.024 and cycle_change > 0.12)


def systolic_fraction(site: SiteSounds) -> float:
    systoles_s, cycles_s = _systoles_and_cycles_s(site)
    return float(median(systoles_s) / median(cycles_s))


def _typical(likeness: Floats) -> float:
    """Above the median, so that a recording may be spoilt for over half of its length."""
    return float(np.percentile(likeness, 60)) if len(likeness) >= MIN_BEATS else 0.0


def _heard(envelopes: Envelopes, frames: Frames) -> Frames:
    frames = frames[(frames >= 0) & (frames < len(envelopes.heard))]
    return frames[~maximum_filter1d(~envelopes.heard, 5)[frames]]


def _trimmed(found: Alternation, evidence: Floats) -> list[Frames]:
    """Without the beats at either end that only the rhythm suggests."""
    s1, s2 = found.s1, found.s2
    audible = np.append(s1[evidence[S1, s1] > 2], s2[evidence[S2, s2] > 2])
    if not len(audible):
        return [audible, audible]
    first, last, systole = audible.min(), audible.max(), round(0.45 * FRAME_HZ)
    return [s1[(s1 >= first - systole) & (s1 <= last)], s2[(s2 >= first) & (s2 <= last + systole)]]


def _likeness(envelopes: Envelopes, starts: Frames) -> Floats:
    if len(starts) < 2:
        return np.zeros(len(starts))
    cycle = int(np.clip(median(np.diff(starts)), 15, 45))
    frames = np.clip(starts[:, None] + np.arange(-4, cycle - 4), 0, len(envelopes.heard) - 1)
    cycles = envelopes.shape[:, frames]
    cycles = np.hstack(list(cycles - cycles.mean(axis=2, keepdims=True)))
    others = _NEIGHBOURS * uniform_filter1d(cycles, _NEIGHBOURS, axis=0, mode="constant") - cycles
    sizes = np.linalg.norm(cycles, axis=1) * np.linalg.norm(others, axis=1)
    return (cycles * others).sum(axis=1) / (sizes + 1e-9)


def _half_cycle_likeness(envelopes: Envelopes, s1: Frames) -> float:
    """How alike the halves of a cycle are, if each has two sounds. The network has no part here."""
    if len(s1) < MIN_BEATS:
        return 0.0
    halves = np.diff(s1) // 2
    frames = s1[:-1, None] + np.arange(-3, round(median(halves)) - 2)
    pair = [
        envelopes.shape.take(at, axis=1, mode="clip") for at in (frames, frames + halves[:, None])
    ]
    for half in pair:
        outline = np.append(half.mean(axis=(0, 1)), half.min())
        if len(find_maxima(outline, prominence=0.25 * np.ptp(pair[0].mean(axis=(0, 1))))) < 2:
            return 0.0
    first, second = (standardised(np.hstack(list(x - x.mean(axis=2, keepdims=True)))) for x in pair)
    return median(np.sum(first * second, axis=1))


def _ecg_evidence(s1_evidence: Floats, r_frames: Frames) -> Floats:
    """Favour S1 at this recording's usual lag after R, and nowhere else between R peaks."""
    total = len(s1_evidence)
    lags = np.arange(0, round(0.14 * FRAME_HZ) + 1)
    after_r = s1_evidence[np.minimum(r_frames[:, None] + lags, total - 1)]
    expected = r_frames + lags[np.argmax(after_r.mean(axis=0))]
    frames = np.arange(total)
    following = np.clip(np.searchsorted(expected, frames), 1, len(expected) - 1)
    since, until = frames - expected[following - 1], expected[following] - frames
    distance = np.minimum(np.abs(since), np.abs(until))
    # An interval far longer than its neighbours may hide beats that the ECG lost.
    usual = median_filter(np.diff(expected), 9, mode="mirror")[following - 1]
    covered = (since >= 0) & (until >= 0) & (since + until < 1.7 * usual)
    return np.maximum(6 - 0.5 * (distance / 1.2) ** 2, np.where(covered, -6.0, 0.0))


def _centres(sound: Signal, frames: Frames) -> Floats:
    """The centroid of the upper part of the power envelope, steadier than a split sound's peak."""
    power = np.nan_to_num(sound.samples) ** 2
    for width_s in (0.016, 0.022):
        power = uniform_filter1d(power, 2 * round(width_s * sound.rate_hz / 2) + 1)
    centres = (frames + 0.5) / FRAME_HZ * sound.rate_hz
    for reach_s in (0.04, 0.035):
        offsets = np.arange(-round(reach_s * sound.rate_hz), round(reach_s * sound.rate_hz) + 1)
        around = np.clip(np.round(centres).astype(int)[:, None] + offsets, 0, len(power) - 1)
        fraction = power[around] / (np.abs(power[around]).max(axis=1, keepdims=True) + 1e-300)
        weights = np.maximum(fraction - 0.3, 1e-12)
        centres = (weights * around).sum(axis=1) / weights.sum(axis=1)
    return centres / sound.rate_hz - sound.delay_s


def _clipped_fraction(pcg: Signal, sounds_s: Floats) -> float:
    lowest, highest = np.nanmin(pcg.samples), np.nanmax(pcg.samples)
    margin = 1e-3 * (highest - lowest)
    inside = (pcg.samples > lowest + margin) & (pcg.samples < highest - margin)
    cut = Signal(np.where(inside, 0.0, np.nan), pcg.rate_hz, delay_s=pcg.delay_s)
    return float(crosses_gap(cut, sounds_s - 0.04, sounds_s + 0.04).mean())
