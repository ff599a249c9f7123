"""Whether a sequence of marks is a heartbeat, or only the tallest peaks of noise."""

import numpy as np
from numpy.typing import NDArray

from processing.dsp.findings import UnusableError
from processing.dsp.qrs.features import Candidates
from processing.dsp.shapes import median, running_median
from processing.dsp.signals import Floats

NO_BEATS = "the ECG shows no clear QRS complexes, only noise or artefact; check the electrodes"
NOISE_CONTRAST = 2.9  # the tallest peaks of Gaussian noise stand about 2.5 times over its dips
CLEAR_CONTRAST = 4.0
UNEVEN_CHANGE = 0.15  # between neighbouring intervals

_MIN_CLARITY = 2.6
_CONVINCING_CLARITY = 5.0
_CONVINCING_RUN = 15
_RANDOM_CHANGE = 0.4  # atrial fibrillation gives up to about 0.3, and chance 0.6 or more
_CLEAR_LIKENESS = 0.7
_MIN_REGULAR_BEATS = 6
_MIN_SEPARATION = 1.4


def contrasts(candidates: Candidates, beats: np.ndarray) -> Floats:
    """Each beat's height over the level on either side of it."""
    heights = candidates.heights[beats]
    return heights / np.maximum(candidates.floors[beats], 1e-3 * heights)


def check_clarity(contrast: Floats, likeness: Floats) -> None:
    """Beats must stand out and look alike: on the whole or, after a noisy start, for a run."""
    usual_contrast = median(contrast)
    clarity = usual_contrast * median(likeness[1:])
    # Noise can look clear for a few beats by chance.
    if usual_contrast > NOISE_CONTRAST and clarity > _MIN_CLARITY + 50 / len(contrast) ** 2:
        return
    clear = (contrast > _CONVINCING_CLARITY) & (likeness > 0.9)
    if np.convolve(clear, np.ones(_CONVINCING_RUN)).max() < 0.8 * _CONVINCING_RUN:
        raise UnusableError(NO_BEATS)


def check_rhythm(times_s: Floats, contrast: Floats, likeness: Floats) -> None:
    """Artefacts come at random. An irregular rhythm is accepted only if its beats are clear.

    Intervals up to four apart are compared, since bigeminy and the like repeat at that distance.
    """
    intervals = np.log(np.diff(times_s))
    lags = range(1, min(len(intervals) // 3, 4) + 1)
    disorder = min((median(np.abs(intervals[n:] - intervals[:-n])) for n in lags), default=0.0)
    if disorder <= UNEVEN_CHANGE:
        return
    clear = median(contrast) > CLEAR_CONTRAST and median(likeness[1:]) > _CLEAR_LIKENESS
    # Among a few intervals, a couple of ectopic beats look like chance.
    if not clear or disorder > _RANDOM_CHANGE + 4 / len(intervals):
        raise UnusableError(
            "the ECG's peaks have no rhythm and cannot be distinguished from noise or artefact; "
            "check the electrodes"
        )


def keeps_rhythm(times_s: Floats) -> NDArray[np.bool_]:
    """Which beats lie in a run of even intervals at the rate of the beats around them."""
    intervals_s = np.diff(times_s)
    even = np.abs(intervals_s / running_median(intervals_s, 61) - 1) < 0.1
    inside = np.append(even, False) | np.append(False, even)
    return inside & (np.convolve(even, np.ones(8))[3:-3] >= 6)


def is_regular_and_distinct(candidates: Candidates, beats: np.ndarray) -> bool:
    """Whether the tallest peaks are also evenly spaced, which noise does not achieve."""
    others = np.delete(candidates.heights, beats)
    if len(beats) < _MIN_REGULAR_BEATS or len(others) < len(beats) / 2:
        return False
    intervals_s = np.diff(candidates.times_s[beats])
    changes = np.abs(np.diff(np.log(intervals_s)))
    covered = intervals_s.sum() + 3 * median(intervals_s) > 0.8 * np.ptp(candidates.times_s)
    separation = median(candidates.heights[beats]) / np.percentile(others, 75)
    # The fewer the beats, the more easily noise imitates them.
    return bool(
        covered
        and np.mean(changes < UNEVEN_CHANGE) >= 0.6 + 1 / len(changes)
        and median(changes) < 0.08
        and separation > _MIN_SEPARATION + 12 / len(beats) ** 2
        and median(contrasts(candidates, beats)) > 0.9 * NOISE_CONTRAST
    )
