"""Intervals, loudness and pitch, beat by beat."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.dsp.findings import RejectedBeat, UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.heart_sounds.site import LONGEST_CYCLE_S, MIN_BEATS, SiteSounds
from processing.dsp.signals import Floats, Signal

_R_TO_S1_S = (-0.04, 0.25)
_LONGEST_SYSTOLE_S = 0.62
_MIN_BEAT_LIKENESS = 0.3
_MIN_SD_MS = 4.0  # or a very steady recording would lose beats for a rounding's difference
_HALF_SOUND_S = 0.05


@dataclass(frozen=True, eq=False)
class Beats:
    columns: dict[str, Floats]
    """Accepted beats only."""
    rejected: tuple[RejectedBeat, ...]
    values: dict[str, float]


def measure_beats(
    site: SiteSounds, r_peaks_s: Floats, *, outlier_sd: float, reviewed_s: Floats
) -> Beats:
    """A beat with a mark in `reviewed_s` is taken on the reviewer's word, unless it spans a gap."""
    s1_s = site.s1_s
    s2_s = np.append(site.s2_s, np.inf)[np.searchsorted(site.s2_s, s1_s)]
    reasons = np.full(len(s1_s), "", dtype=object)

    def reject(beats: NDArray[np.bool_], reason: str) -> None:
        reasons[beats & (reasons == "")] = reason

    unpaired = s2_s > np.minimum(s1_s + _LONGEST_SYSTOLE_S, np.append(s1_s[1:], s1_s[-1] + 1))
    s2_s = np.where(unpaired, s1_s + 0.3, s2_s)
    reject(crosses_gap(site.sound, s1_s - 0.08, s2_s + _HALF_SOUND_S), "a gap or excluded stretch")
    reject(unpaired, "no S2 follows")
    reviewed = np.isin(s1_s, reviewed_s) | np.isin(s2_s, reviewed_s)
    reject((site.likeness < _MIN_BEAT_LIKENESS) & ~reviewed, "noise: unlike the beats around it")
    heart_rate_bpm = _heart_rate_bpm(site, reasons == "")

    intervals_ms = {"s1s2_ms": 1000 * (s2_s - s1_s)}
    if site.follows_ecg:
        latest = np.maximum(np.searchsorted(r_peaks_s, s1_s - _R_TO_S1_S[0]) - 1, 0)
        lag_s = s1_s - r_peaks_s[latest]
        reject((lag_s < _R_TO_S1_S[0]) | (lag_s > _R_TO_S1_S[1]), "no R peak precedes S1")
        intervals_ms |= {"rs1_ms": 1000 * lag_s, "rs2_ms": 1000 * lag_s + intervals_ms["s1s2_ms"]}
    sound = reasons == ""
    for name, column in intervals_ms.items():
        odd = np.zeros(len(s1_s), dtype=bool)
        odd[sound] = _deviations(column[sound]) > outlier_sd
        label = name.removesuffix("_ms").upper()
        reject(odd & ~reviewed, f"{label} is over {outlier_sd:g} SD from its neighbours")

    kept = reasons == ""
    if kept.sum() < MIN_BEATS or not np.isfinite(heart_rate_bpm):
        raise UnusableError(
            f"only {kept.sum()} of {len(kept)} beats can be measured, and {MIN_BEATS} are "
            "needed, two of them in a row; record for longer"
        )
    columns = {name: column[kept] for name, column in intervals_ms.items()}
    columns |= _loudness_and_pitch(site.sound, s2_s[kept])
    values = {"heart_rate_bpm": heart_rate_bpm, "beats": int(kept.sum())}
    values |= {name: float(column.mean()) for name, column in columns.items()}
    for name in intervals_ms:
        values[name.replace("_ms", "_sd_ms")] = float(columns[name].std(ddof=1))
    rejected = tuple(map(RejectedBeat, s1_s[~kept].tolist(), reasons[~kept]))
    return Beats({"time_s": s1_s[kept], **columns}, rejected, values)


def _heart_rate_bpm(site: SiteSounds, clear: NDArray[np.bool_]) -> float:
    cycles_s = np.diff(site.s1_s)
    whole = clear[:-1] & clear[1:] & (cycles_s < LONGEST_CYCLE_S)
    whole &= ~crosses_gap(site.sound, site.s1_s[:-1], site.s1_s[1:])
    return float(60 / cycles_s[whole].mean()) if whole.any() else np.nan


def _deviations(intervals_ms: Floats) -> Floats:
    """Distance from the median of the 15 nearest beats, in SDs estimated from their spread."""
    count = len(intervals_ms)
    size = min(15, count)
    if count <= MIN_BEATS + 1:
        return np.zeros(count)
    first = np.clip(np.arange(count) - size // 2, 0, count - size)
    nearest = sliding_window_view(intervals_ms, size)[first]
    middle = np.median(nearest, axis=1)
    sd_ms = 1.4826 * np.median(np.abs(nearest - middle[:, None]), axis=1)
    return np.abs(intervals_ms - middle) / np.maximum(sd_ms, _MIN_SD_MS)


def _loudness_and_pitch(sound: Signal, s2_s: Floats) -> dict[str, Floats]:
    reach = round(_HALF_SOUND_S * sound.rate_hz)
    centres = np.round((s2_s + sound.delay_s) * sound.rate_hz).astype(int)
    around = np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, len(sound.samples) - 1)
    sounds = np.nan_to_num(sound.samples[around])
    size = 8 * reach
    from_end = 1 - np.abs(np.linspace(-1, 1, 2 * reach + 1))
    tukey_window = np.sin(np.pi * np.minimum(from_end, 0.5)) ** 2
    spectra = np.abs(np.fft.rfft(sounds * tukey_window, size))
    return {
        "s2_amplitude": np.ptp(sounds, axis=1),
        "s2_frequency_hz": spectra.argmax(axis=1) * sound.rate_hz / size,
    }
