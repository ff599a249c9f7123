"""Further facts about subjects or sessions, for the demographics table and for subgroups."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from validation.standards.inputs import Characteristic, Pair
from validation.stats.exact import show

NOT_RECORDED = "not recorded"

Place = tuple[float, str]
"""A subgroup's position in the order, and its name, which is empty for "not recorded"."""


def analysed_values(
    characteristic: Characteristic, pairs: Sequence[Pair]
) -> list[float | tuple[str, ...] | None]:
    """One value for each analysed subject, or for each analysed session."""
    owners = dict.fromkeys(_owner(characteristic, pair) for pair in pairs)
    return [characteristic.value_of(*owner) for owner in owners]


def numbers_of(characteristic: Characteristic, pairs: Sequence[Pair]) -> list[float]:
    return [v for v in analysed_values(characteristic, pairs) if isinstance(v, int | float)]


def title_of(characteristic: Characteristic, pairs: Sequence[Pair]) -> str:
    """It says so if sessions are counted and there are more of them than subjects."""
    counts_sessions = len(analysed_values(characteristic, pairs)) > len({p.subject for p in pairs})
    return characteristic.label + ", by session" * counts_sessions


def category_counts(
    characteristic: Characteristic, pairs: Sequence[Pair]
) -> Iterator[tuple[str, str, str]]:
    """The name, count and percentage of each category that occurs, out of all those analysed."""
    values, title = analysed_values(characteristic, pairs), title_of(characteristic, pairs)
    chosen = [value for value in values if isinstance(value, tuple)]
    counts = {name: sum(name in each for each in chosen) for name in characteristic.categories}
    for name, count in [*counts.items(), (NOT_RECORDED, len(values) - len(chosen))]:
        if count and chosen:
            yield f"{title}: {name}", str(count), f"{show(100 * count / len(values), 1)}%"


def pairs_by_subgroup(
    characteristic: Characteristic, pairs: Sequence[Pair]
) -> dict[Place, list[Pair]]:
    """A pair whose subject is in several categories is in each of their subgroups."""
    edges = characteristic.cut_points or _thirds(numbers_of(characteristic, pairs))
    bands, groups = _band_names(edges), defaultdict(list)
    for pair in pairs:
        value = characteristic.value_of(*_owner(characteristic, pair))
        places: list[Place] = [(0, "")]
        if isinstance(value, tuple):
            places = [each for each in enumerate(characteristic.categories) if each[1] in value]
        elif value is not None:
            places = [(band := bisect_right(edges, value), bands[band])]
        for place in places:
            groups[place].append(pair)
    return groups


def _owner(characteristic: Characteristic, pair: Pair) -> tuple[str, str]:
    return pair.subject, pair.session if characteristic.is_per_session else ""


def _thirds(values: Sequence[float]) -> list[float]:
    """Equal values stay together, so there may be fewer than three bands."""
    ordered = sorted(values)
    edges = {ordered[k * len(ordered) // 3] for k in (1, 2)} if ordered else set()
    return sorted(edges - set(ordered[:1])) or sorted(set(ordered))[1:2]


def _band_names(edges: Sequence[float]) -> list[str]:
    texts = [f"{edge:.15g}".replace("-", "−") for edge in edges]
    if not texts:
        return ["recorded"]
    between = (f"{low} to < {high}" for low, high in pairwise(texts))
    return [f"< {texts[0]}", *between, f"≥ {texts[-1]}"]
