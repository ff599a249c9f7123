"""The table of all analysed pairs."""

from collections.abc import Sequence

from studies.measures import MEASURES
from validation.document.blocks import NO_VALUE, Grid
from validation.document.wording import count_of, number
from validation.standards import Grading, Pair

_MAX_PAIR_DECIMALS = 3
_MAX_MEASURES_SPELLED_OUT = 2


def pair_grid(grading: Grading) -> Grid:
    pairs = grading.analysed_pairs
    is_timed = all(not pair.step and pair.time_s is not None for pair in pairs)
    columns = ["No.", "Subject", "Time (s)" if is_timed else "Step"]
    cells: list[Sequence[str]] = [
        [str(place) for place in range(1, len(pairs) + 1)],
        [pair.subject for pair in pairs],
        [number(pair.time_s, 0) if is_timed else pair.step or NO_VALUE for pair in pairs],
    ]
    names, note = ("reference", "device", "difference"), ""
    if len(grading.measures) > _MAX_MEASURES_SPELLED_OUT:
        names, note = ("ref.", "device", "diff."), "Ref., reference; diff., difference."
    for key in grading.measures:
        columns += [f"{MEASURES[key].label} {name}" for name in names]
        cells += pair_columns(pairs, key)
    units = ", ".join(dict.fromkeys(MEASURES[key].unit for key in grading.measures))
    rows = list(zip(*cells, strict=True))
    return Grid(f"All {count_of(len(pairs), 'pair')} ({units})", columns, rows, note)


def pair_columns(pairs: Sequence[Pair], key: str) -> list[list[str]]:
    """Reference, device and difference, each with as many decimals as its values need."""
    columns = []
    for values in (
        [pair.reference.get(key) for pair in pairs],
        [pair.test.get(key) for pair in pairs],
        [float(pair.error(key)) if pair.holds(key) else None for pair in pairs],
    ):
        decimals = _decimals_needed(values)
        printed = {value: number(value, decimals) for value in set(values)}
        columns.append([printed[value] for value in values])
    return columns


def _decimals_needed(values: Sequence[float | None]) -> int:
    known = {value for value in values if value is not None}
    for decimals in range(_MAX_PAIR_DECIMALS):
        if all(abs(round(value, decimals) - value) < 1e-9 for value in known):
            return decimals
    return _MAX_PAIR_DECIMALS
