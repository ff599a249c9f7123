"""Values that lie far from the rest, such as 999 or 0 written for a missing measurement."""

import math
from collections.abc import Iterable, Mapping, Sequence

from studies.tables.numbers import looks_like_a_code

MIN_VALUES = 4
FAR_IQRS = 6
"""How many interquartile ranges beyond the quartiles any value is far: 8.8 SD of normal data."""
VALUES_NAMED = 5
ROWS_NAMED = 20


def outlier_warnings(
    columns: Mapping[str, Iterable[float]], rows: Sequence[int] | None = None
) -> list[str]:
    """One warning for each named column that has values far from the rest, naming their rows.

    `rows` gives the row number of each position; by default they count from 1. NaN is skipped.
    """
    warnings = []
    for name, column in columns.items():
        values = [float(value) for value in column]
        far = _far_values([value for value in values if math.isfinite(value)])
        if not far:
            continue
        numbers = range(1, len(values) + 1) if rows is None else rows
        places: dict[float, list[int]] = {}
        for value, number in zip(values, numbers, strict=True):
            if value in far:
                places.setdefault(value, []).append(number)
        rest = [value for value in values if math.isfinite(value) and value not in far]
        listed = [f"{value:g} ({_rows(places[value])})" for value in list(places)[:VALUES_NAMED]]
        if len(places) > VALUES_NAMED:
            listed.append(f"{len(places) - VALUES_NAMED} more values")
        warnings.append(
            f"column {name}: {' and '.join(listed)} {'lies' if len(far) == 1 else 'lie'} far from "
            f"the other values ({min(rest):g} to {max(rest):g}), but counted as data; correct any "
            "typing error, and declare any code that stands for a missing value"
        )
    return warnings


def _far_values(values: list[float]) -> set[float]:
    # Codes are left out of the quartiles, because a third of a column may consist of them.
    codes = set(filter(looks_like_a_code, set(values)))
    ordinary = sorted(value for value in values if value not in codes)
    if len(ordinary) < MIN_VALUES:
        return set()
    quarter = len(ordinary) // 4
    lower, upper = ordinary[quarter], ordinary[-1 - quarter]
    spread = max(upper - lower, 0.05 * abs(ordinary[len(ordinary) // 2]))
    low, high = lower - FAR_IQRS * spread, upper + FAR_IQRS * spread
    near = [value for value in ordinary if low <= value <= high]
    far = {value for value in ordinary if not low <= value <= high}
    # A usual code needs only to be set apart. Zero is judged by its ratio to the smallest value.
    far |= {code for code in codes if not near[0] - spread <= code <= near[-1] + spread}
    return far | ({0.0} if 0 in codes and near[0] > spread / 2 and near[0] > 1 else set())


def _rows(numbers: list[int]) -> str:
    listed = ", ".join(map(str, numbers[:ROWS_NAMED]))
    more = f" and {len(numbers) - ROWS_NAMED} more" if len(numbers) > ROWS_NAMED else ""
    return f"row{'s' if len(numbers) > 1 else ''} {listed}{more}"
