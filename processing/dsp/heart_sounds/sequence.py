"""The likeliest alternation of S1 and S2: a semi-Markov model, tried under many rhythms.

A rhythm is a typical systole and diastole. Systole hardly varies from beat to beat and diastole
does, which tells the sounds apart even where both last equally long.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from processing.dsp.compiled import kernel
from processing.dsp.heart_sounds.envelopes import FRAME_HZ
from processing.dsp.signals import Floats

Frames = NDArray[np.intp]
Scores = NDArray[np.float32]

S1, S2 = 0, 1
_SHORTEST_FRAMES = 7
_LONGEST_FRAMES = (120, 28)  # the wait before S1 (diastole), and before S2 (systole)
_BLOCK_FRAMES = 40 * FRAME_HZ
_OVERLAP_FRAMES = 4 * FRAME_HZ
_IMPOSSIBLE = -1e9
_REGULAR, _IRREGULAR = 0.015, 0.5
_IRREGULAR_CHANGE = 0.12  # between neighbouring cycles
_OTHER_RATE = 1.6
_OTHER_COUNT = 1.3


@dataclass(frozen=True, eq=False)
class _Rhythms:
    log_wait: Scores
    """By sound, frames since the other sound, and rhythm."""
    free_frames: Frames
    """By sound and rhythm: how long a recording may run before that sound comes."""
    log_prior: Floats
    cycle_s: Floats


@cache
def _rhythms(odd_diastoles: float) -> _Rhythms:
    """`odd_diastoles` is the weight of diastoles that are far from the typical one."""
    systole_s, diastole_s = (
        grid.ravel()
        for grid in np.meshgrid(np.arange(16, 45, 2) / 100, 0.17 * 1.17 ** np.arange(14))
    )
    # Systole shortens with the cycle, but by less.
    oddness = np.log(systole_s / (0.34 * (systole_s + diastole_s) ** 0.42)) / 0.11
    likely = (np.abs(oddness) < 3) & (diastole_s >= 0.85 * systole_s)
    systole_s, diastole_s = systole_s[likely], diastole_s[likely]
    wait_s = np.maximum(np.arange(_LONGEST_FRAMES[S1]), 1)[:, None] / FRAME_HZ

    def bell(deviation: Floats) -> Floats:
        return np.exp(-0.5 * deviation**2)

    stretch, excess_s = np.log(wait_s / diastole_s), wait_s - systole_s
    density = np.array(
        [
            (bell(stretch / 0.09) + odd_diastoles * bell(stretch / 0.4)) / wait_s,
            bell(excess_s / 0.018) + 0.03 * bell(excess_s / 0.045),
        ]
    )
    log_wait = np.log(density / density.sum(axis=1, keepdims=True) + 1e-30)
    free_frames = (np.array([1.2 * diastole_s, systole_s]) * FRAME_HZ).astype(np.intp) + 3
    log_prior, cycle_s = -(oddness[likely] ** 2), systole_s + diastole_s
    return _Rhythms(log_wait.astype(np.float32, order="C"), free_frames, log_prior, cycle_s)


@dataclass(frozen=True, eq=False)
class Alternation:
    s1: Frames
    s2: Frames
    rival_margin: float
    """The score's lead, per sound, over the best reading at about half or double the rate."""


def find_sequence(evidence: Floats) -> tuple[Frames, Frames]:
    """The frames of S1 and of S2."""
    found = find_alternation(evidence)
    return found.s1, found.s2


def find_alternation(evidence: Floats, *, longest_cycle_s: float = np.inf) -> Alternation:
    """Each block of a long recording has its own rhythm."""
    total = evidence.shape[1]
    edges = np.linspace(0, total, -(-total // _BLOCK_FRAMES) + 1).astype(int)
    found: list[tuple[int, int]] = []
    margins = []
    for core_start, core_stop in pairwise(edges):
        start = max(core_start - _OVERLAP_FRAMES, 0)
        block = evidence[:, start : core_stop + _OVERLAP_FRAMES]
        path, margin = _best_path(block, _rhythms(_REGULAR), longest_cycle_s)
        if _is_irregular(path):
            path, _ = _best_path(block, _rhythms(_IRREGULAR), longest_cycle_s)
        margins.append(margin)
        for sound, frame in path:
            follows = not found or (
                sound != found[-1][0] and start + frame >= found[-1][1] + _SHORTEST_FRAMES
            )
            if follows and start + frame < core_stop:
                found.append((sound, start + frame))
    sounds, frames = np.array(found, dtype=np.intp).reshape(-1, 2).T
    margin = sorted(margins)[(len(margins) - 1) // 2]
    return Alternation(frames[sounds == S1], frames[sounds == S2], margin)


def _is_irregular(path: list[tuple[int, int]]) -> bool:
    cycles = np.diff([frame for sound, frame in path if sound == S1])
    return len(cycles) > 4 and bool(np.median(np.abs(np.diff(np.log(cycles)))) > _IRREGULAR_CHANGE)


def _best_path(
    evidence: Floats, rhythms: _Rhythms, longest_cycle_s: float
) -> tuple[list[tuple[int, int]], float]:
    """The sounds and their frames, and the path's lead over its rival at another rate."""
    # Trying only a third of the unpromising frames makes the search several times faster.
    tried = (evidence > 0) | (evidence == maximum_filter1d(evidence, 3, axis=1))
    tried[:, ::3] = True
    scores = _forward(evidence.astype(np.float32), tried, rhythms.log_wait, rhythms.free_frames)
    tail = max(evidence.shape[1] - int(rhythms.free_frames.max()), 0)
    to_end = np.arange(evidence.shape[1] - tail, 0, -1)[None, :, None]
    endings = np.where(to_end <= rhythms.free_frames[::-1, None], scores[:, tail:], _IMPOSSIBLE)
    totals = endings.max(axis=(0, 1)) + rhythms.log_prior

    def path_under(rhythm: int) -> list[tuple[int, int]]:
        sound, frame = divmod(int(endings[..., rhythm].argmax()), endings.shape[1])
        return _trace_back(
            scores, rhythms.log_wait, rhythms.free_frames, rhythm, sound, tail + frame
        )

    allowed = rhythms.cycle_s <= max(longest_cycle_s, rhythms.cycle_s.min())
    best = int(np.where(allowed, totals, -np.inf).argmax())
    path, margin = path_under(best), np.inf
    ratios = rhythms.cycle_s / rhythms.cycle_s[best]
    for others in map(np.flatnonzero, (ratios < 1 / _OTHER_RATE, ratios > _OTHER_RATE)):
        if len(others):
            rival = int(others[totals[others].argmax()])
            fewer, more = sorted((len(path), len(path_under(rival))))
            if more > _OTHER_COUNT * fewer:
                margin = min(margin, float(totals[best] - totals[rival]) / fewer)
    return path, margin


@kernel
def _trace_back(
    scores: Scores, log_wait: Scores, free_frames: Frames, rhythm: int, sound: int, frame: int
) -> list[tuple[int, int]]:
    path = [(sound, frame)]
    while frame >= _SHORTEST_FRAMES:
        best_wait, best = 0, -np.inf
        for wait in range(_SHORTEST_FRAMES, min(_LONGEST_FRAMES[sound], frame + 1)):
            score = scores[1 - sound, frame - wait, rhythm] + log_wait[sound, wait, rhythm]
            if score > best:
                best_wait, best = wait, score
        if frame < free_frames[sound, rhythm] and best <= 0:
            break
        sound, frame = 1 - sound, frame - best_wait
        path.append((sound, frame))
    return path[::-1]


@kernel
def _forward(
    evidence: Scores, tried: NDArray[np.bool_], log_wait: Scores, free_frames: Frames
) -> Scores:
    """The best score of a path that ends with each sound at each frame, under each rhythm."""
    frames, rhythms = evidence.shape[1], log_wait.shape[2]
    scores = np.full((2, frames, rhythms), _IMPOSSIBLE, np.float32)
    best = np.empty(rhythms, np.float32)
    for frame in range(frames):
        for sound in range(2):
            if not tried[sound, frame]:
                continue
            for rhythm in range(rhythms):
                best[rhythm] = 0.0 if frame < free_frames[sound, rhythm] else _IMPOSSIBLE
            for wait in range(_SHORTEST_FRAMES, min(_LONGEST_FRAMES[sound], frame + 1)):
                other, earlier = np.uint64(1 - sound), np.uint64(frame - wait)
                if not tried[other, earlier]:
                    continue
                for rhythm in range(rhythms):  # innermost, so that it compiles to vector code
                    score = scores[other, earlier, rhythm] + log_wait[sound, wait, rhythm]
                    best[rhythm] = score if score > best[rhythm] else best[rhythm]
            for rhythm in range(rhythms):
                scores[sound, frame, rhythm] = best[rhythm] + evidence[sound, frame]
    return scores
