"""Each session's pairs of one measure as arrays, for statistics over many thousands of pairs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from validation.standards.inputs import Pair
from validation.stats.trending import Floats


@dataclass(frozen=True, eq=False)
class Track:
    subject: str
    times_s: Floats
    """In ascending order. If a time is missing, they are all NaN and the pairs keep their order."""
    reference: Floats
    test: Floats

    @property
    def differences(self) -> Floats:
        return self.test - self.reference


def tracks_of(pairs: Iterable[Pair], measure: str) -> list[Track]:
    rows: dict[tuple[str, str], list[tuple[float | None, float, float]]] = {}
    for pair in pairs:
        if measure in pair.reference and measure in pair.test:
            row = pair.time_s, pair.reference[measure], pair.test[measure]
            rows.setdefault((pair.subject, pair.session), []).append(row)
    tracks = []
    for (code, _), own in rows.items():
        table = np.array(own, float)
        if np.isnan(table[:, 0]).any():
            table[:, 0] = np.nan
        table = table[np.argsort(table[:, 0], kind="stable")]
        tracks.append(Track(code, *np.ascontiguousarray(table.T)))
    return tracks


def per_subject(tracks: Sequence[Track], columns: Iterable[Floats]) -> dict[str, Floats]:
    """One array for each track, joined by subject."""
    parts: dict[str, list[Floats]] = {}
    for track, column in zip(tracks, columns, strict=True):
        parts.setdefault(track.subject, []).append(column)
    return {code: np.concatenate(own) for code, own in parts.items()}


def plotted(x: ArrayLike, y: ArrayLike) -> tuple[tuple[float, float, int], ...]:
    """Points to the nearest 0.5, each with its count, so that a plot's data stays small."""
    rounded = ((np.round(2 * np.asarray(each, float)) / 2 + 0.0).tolist() for each in (x, y))
    counts = Counter(zip(*rounded, strict=True))
    return tuple((at[0], at[1], count) for at, count in sorted(counts.items()))


def histogram(values: Floats, width: float) -> Counter[float]:
    """By the lower edge of each bin."""
    bins = np.floor(values / width + 1e-9).astype(int)
    lowest = int(bins.min(initial=0))
    counts = enumerate(np.bincount(bins - lowest).tolist(), lowest)
    return Counter({place * width: count for place, count in counts if count})


def bars(counts: Counter[float], width: float) -> tuple[tuple[float, float, int], ...]:
    return tuple((low, low + width, count) for low, count in sorted(counts.items()))
