"""Band envelopes of a phonocardiogram, and how much each frame looks like S1 or S2."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d, maximum_filter1d, percentile_filter, uniform_filter1d

from processing.dsp.decimation import bridged
from processing.dsp.filters import band_pass, high_pass
from processing.dsp.findings import UnusableError
from processing.dsp.signals import Floats, Signal

FRAME_HZ = 50
BANDS_HZ = ((25, 50), (50, 100), (100, 200), (200, 400))
CONTEXT_FRAMES = (-11, -8, -5, -3, -2, -1, 0, 1, 2, 3, 5, 8, 11)
WEIGHTS_FILE = Path(__file__).with_name("weights.txt")
SHORTEST_S = 3.0
_LEVEL_FRAMES = 2 * FRAME_HZ + 1
_DB_PER_NEPER = 20 / np.log(10)


@dataclass(frozen=True, eq=False)
class Envelopes:
    """Bands by frames. Frames in a gap or a flat stretch are not `heard`, and contain zero."""

    sound: Signal
    """High-passed, with its gaps."""
    shape: Floats
    """Log amplitude, from 0 at the local background to about 1 at the local loud sounds."""
    above_background_db: Floats
    heard: NDArray[np.bool_]


def find_envelopes(pcg: Signal) -> Envelopes:
    whole = bridged(pcg)
    sound = high_pass(whole, 20, order=4)
    frames = int(pcg.duration_s * FRAME_HZ)
    edges = np.round(np.arange(frames + 1) * pcg.rate_hz / FRAME_HZ).astype(int)

    def by_frame(values: NDArray) -> Floats:
        return np.add.reduceat(values[: edges[-1]], edges[:-1]) / np.diff(edges)

    missing = ~np.isfinite(pcg.samples)
    moving = by_frame(np.abs(np.diff(whole.samples, prepend=whole.samples[0])))
    # Rounding in the filters leaves a trace of a flat line. Short silences are real background.
    silent = uniform_filter1d((moving <= 1e-12 * np.abs(whole.samples).max()) * 1.0, _LEVEL_FRAMES)
    heard = (by_frame(missing * 1.0) == 0) & (silent < 0.99)
    if heard.sum() < SHORTEST_S * FRAME_HZ:
        raise UnusableError(f"the microphone is flat or missing for all but under {SHORTEST_S:g} s")

    # A band above the Nyquist frequency repeats the one below it.
    usable = [band for band in BANDS_HZ if 1.3 * band[0] < 0.45 * pcg.rate_hz]
    power = [by_frame(band_pass(sound, *band).samples ** 2)[heard] for band in usable]
    power += power[-1:] * (len(BANDS_HZ) - len(usable))
    smooth = convolve1d(np.array(power), [0.25, 0.5, 0.25], axis=1)
    level = 0.5 * np.log(smooth + 1e-5 * np.percentile(smooth.sum(axis=0), 92) + 1e-300)
    background, loud = _running_percentile(level, 30), _running_percentile(level, 92)
    shape, above_db = np.zeros((2, len(BANDS_HZ), frames))
    shape[:, heard] = np.clip((level - background) / (loud - background + 0.2), -0.5, 1.5)
    above_db[:, heard] = _DB_PER_NEPER * (level - background)
    with_gaps = replace(sound, samples=np.where(missing, np.nan, sound.samples))
    return Envelopes(with_gaps, shape, above_db, heard)


def _running_percentile(level: Floats, percent: float) -> Floats:
    rows = [percentile_filter(row, percent, _LEVEL_FRAMES) for row in level]
    return uniform_filter1d(np.array(rows), FRAME_HZ + 1, axis=1)


def features(envelopes: Envelopes) -> Floats:
    """One column a frame: each band's shape at each offset, its dynamic range, and a constant."""
    reach, frames = max(CONTEXT_FRAMES), envelopes.shape.shape[1]
    padded = np.pad(envelopes.shape, ((0, 0), (reach, reach)), constant_values=0.15)
    shifted = [padded[:, reach + offset : reach + offset + frames] for offset in CONTEXT_FRAMES]
    loud_db = maximum_filter1d(envelopes.above_background_db, _LEVEL_FRAMES, axis=1)
    ranges = np.minimum(uniform_filter1d(loud_db, _LEVEL_FRAMES, axis=1), 40) / 20 - 1
    return np.vstack([*shifted, ranges, np.ones(frames)])


@cache
def fitted_weights() -> Floats:
    return np.loadtxt(WEIGHTS_FILE)


def sound_evidence(envelopes: Envelopes) -> Floats:
    """Log likelihood ratios against background, by frame: row 0 for S1's centre, row 1 for S2's."""
    inner, outer = fitted_weights()[:, :-2], fitted_weights()[:, -2:]
    return (outer.T @ np.maximum(inner @ features(envelopes), 0)) * envelopes.heard
