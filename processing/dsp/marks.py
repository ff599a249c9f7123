"""A reviewer's corrections to detected events."""

from collections.abc import Iterable

import numpy as np

from common.errors import InputError
from processing.dsp.method import MovedMark
from processing.dsp.signals import Floats

REACH_S = 0.25


def move_marks(times_s: Floats, event: str, marks: Iterable[MovedMark]) -> Floats:
    """Apply the marks of one kind of event, in turn. Every time keeps its index."""
    moved_s = np.array(times_s, dtype=np.float64)
    for mark in marks:
        if mark.event != event:
            continue
        distances_s = np.abs(moved_s - mark.from_s)
        if not np.any(distances_s <= REACH_S):
            raise InputError(
                f"there is no {event} mark within {REACH_S:g} s of {mark.from_s:.3f} s to move; "
                "remove that correction"
            )
        index = int(np.nanargmin(distances_s))
        if np.any(moved_s[:index] >= mark.to_s) or np.any(moved_s[index + 1 :] <= mark.to_s):
            raise InputError(
                f"the {event} mark at {mark.from_s:.3f} s cannot move to {mark.to_s:.3f} s, "
                "past its neighbour; exclude the stretch instead"
            )
        moved_s[index] = mark.to_s
    return moved_s
