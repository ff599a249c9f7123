"""The likeliest alternation of S1 and S2: a semi-Markov model, tried under many rhythms.

A rhythm is a typical systole and diastole. Systole hardly varies from beat to beat and diastole
does, which tells the sounds apart even where both last equally long.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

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


@dataclass(frozen=True, eq=False)
class _Rhythms:
    log_wait: Scores
    """By sound, frames since the other sound, and rhythm."""
    free_frames: Frames
    """By sound and rhythm: how long a recording may run before that sound comes."""
    log_prior: Floats


@cache
def _rhythms() -> _Rhythms:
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
            (bell(stretch / 0.09) + 0.05 * bell(stretch / 0.4)) / wait_s,
            bell(excess_s / 0.018) + 0.03 * bell(excess_s / 0.045),
        ]
    )
    log_wait = np.log(density / density.sum(axis=1, keepdims=True) + 1e-30)
    free_frames = (np.array([1.2 * diastole_s, systole_s]) * FRAME_HZ).astype(np.intp) + 3
    return _Rhythms(log_wait.astype(np.float32, order="C"), free_frames, -(oddness[likely] ** 2))


def find_sequence(evidence: Floats) -> tuple[Frames, Frames]:
    """The frames of S1 and of S2. Each block of a long recording has its own rhythm."""
    total = evidence.shape[1]
    edges = np.linspace(0, total, -(-total // _BLOCK_FRAMES) + 1).astype(int)
    found: list[tuple[int, int]] = []
    for core_start, core_stop in pairwise(edges):
        start = max(core_start - _OVERLAP_FRAMES, 0)
        for sound, frame in _best_path(evidence[:, start : core_stop + _OVERLAP_FRAMES]):
            follows = not found or (
                sound != found[-1][0] and start + frame >= found[-1][1] + _SHORTEST_FRAMES
            )
            if follows and start + frame < core_stop:
                found.append((sound, start + frame))
    sounds, frames = np.array(found, dtype=np.intp).reshape(-1, 2).T
    return frames[sounds == S1], frames[sounds == S2]


def _best_path(evidence: Floats) -> list[tuple[int, int]]:
    rhythms = _rhythms()
    scores = _forward(evidence.astype(np.float32, order="C"), rhythms.log_wait, rhythms.free_frames)
    tail = max(evidence.shape[1] - int(rhythms.free_frames.max()), 0)
    to_end = np.arange(evidence.shape[1] - tail, 0, -1)[None, :, None]
    endings = np.where(to_end <= rhythms.free_frames[::-1, None], scores[:, tail:], _IMPOSSIBLE)
    best = np.unravel_index(np.argmax(endings + rhythms.log_prior), endings.shape)
    sound, frame, rhythm = int(best[0]), tail + int(best[1]), int(best[2])
    path = [(sound, frame)]
    while frame >= _SHORTEST_FRAMES:
        waits = np.arange(_SHORTEST_FRAMES, min(_LONGEST_FRAMES[sound], frame + 1))
        earlier = scores[1 - sound, frame - waits, rhythm] + rhythms.log_wait[sound, waits, rhythm]
        if frame < rhythms.free_frames[sound, rhythm] and earlier.max() <= 0:
            break
        sound, frame = 1 - sound, frame - int(waits[earlier.argmax()])
        path.append((sound, frame))
    return path[::-1]


@kernel
def _forward(evidence: Scores, log_wait: Scores, free_frames: Frames) -> Scores:
    """The best score of a path that ends with each sound at each frame, under each rhythm."""
    frames, rhythms = evidence.shape[1], log_wait.shape[2]
    scores = np.empty((2, frames, rhythms), np.float32)
    best = np.empty(rhythms, np.float32)
    for frame in range(frames):
        for sound in range(2):
            for rhythm in range(rhythms):
                best[rhythm] = 0.0 if frame < free_frames[sound, rhythm] else _IMPOSSIBLE
            for wait in range(_SHORTEST_FRAMES, min(_LONGEST_FRAMES[sound], frame + 1)):
                earlier, step = scores[1 - sound, frame - wait], log_wait[sound, wait]
                for rhythm in range(rhythms):  # innermost, so that it compiles to vector code
                    score = earlier[rhythm] + step[rhythm]
                    best[rhythm] = score if score > best[rhythm] else best[rhythm]
            for rhythm in range(rhythms):
                scores[sound, frame, rhythm] = best[rhythm] + evidence[sound, frame]
    return scores
