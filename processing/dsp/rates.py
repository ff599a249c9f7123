"""Comparing the heart rates that several channels of one recording show."""

from collections.abc import Mapping

import numpy as np

from processing.dsp.gaps import crosses_gap
from processing.dsp.signals import Floats, Signal

_LONGEST_INTERVAL_S = 3.0
_LARGEST_DIFFERENCE = 0.15


def mean_rate_bpm(signal: Signal, beats_s: Floats) -> float:
    """The rate of a channel's beats, without gaps and pauses; NaN if no interval is left."""
    intervals_s = np.diff(beats_s)
    whole = (intervals_s < _LONGEST_INTERVAL_S) & ~crosses_gap(signal, beats_s[:-1], beats_s[1:])
    return float(60 / intervals_s[whole].mean()) if whole.any() else float("nan")


def rate_warnings(rates_bpm: Mapping[str, float]) -> tuple[str, ...]:
    """A warning if the rates, keyed by how messages name their channels, disagree."""
    known = {title: rate for title, rate in rates_bpm.items() if np.isfinite(rate)}
    if not known or max(known.values()) <= (1 + _LARGEST_DIFFERENCE) * min(known.values()):
        return ()
    listed = ", ".join(f"{rate:.0f} bpm in {title}" for title, rate in known.items())
    return (
        f"the channels show different heart rates ({listed}); some beats may be too weak to "
        "detect, or may be counted twice",
    )
