"""Whether a row's numbers are a statistic of other rows, such as their mean."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from studies.tables.numbers import split_number
from studies.tables.rows import Row, cell_text
from studies.tables.sheets import Cell

MIN_ROWS = 3
ROWS_SAMPLED = 500
MAX_CHANCE = 0.005
MEAN, SD = "mean", "standard deviation"
RANKS = frozenset({"median", "minimum", "maximum", "quartile", "percentile"})
"""These are values of the data themselves, so a row of data may well equal one."""


@lru_cache(maxsize=2**16)
def number_in(cell: Cell) -> float | None:
    """Either decimal mark will do here, since the number is only compared with a statistic."""
    try:
        value = cell if isinstance(cell, float) else float(split_number(cell)[0].replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e100 else None


def decimals_of(cell: Cell) -> int:
    return len(re.sub(r"^[^.,]*[.,]?|\D.*", "", cell_text(cell)))


class StatisticMatch(NamedTuple):
    statistic: str
    is_telling: bool
    """A row of data would hardly come so close by chance."""


class _Column:
    def __init__(self, rows: Sequence[Row], index: int) -> None:
        self.numbers = _numbers(rows, index)
        self.total = math.fsum(self.numbers)
        first = (row.at(index) for row in rows[:ROWS_SAMPLED])
        decimals = sorted(decimals_of(cell) for cell in first if number_in(cell) is not None)
        self.decimals = decimals[len(decimals) // 2] if decimals else 0

    @cached_property
    def statistics(self) -> list[tuple[str, float]]:
        return _statistics(self.numbers)

    def rounding(self, cell: Cell) -> float:
        """A spreadsheet writes 9.0 as 9, which is then as precise as the rest of its column."""
        return 0.51 * 10.0 ** -min(max(decimals_of(cell), self.decimals), 6)

    def chance_of(self, value: float, rounding: float) -> float:
        """Roughly how likely a measurement is to lie within `rounding` of this value."""
        found = dict(self.statistics)
        is_in_range = found["minimum"] <= value <= found["maximum"]
        return min(1, 2 * rounding / found[SD]) * (1 if is_in_range else 0.1)


class ColumnStatistics:
    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self._columns: dict[int, _Column] = {}

    def matching(self, row: Row, *, ranks: bool, minimum: int) -> StatisticMatch | None:
        """The statistic that nearly all of a row's numbers equal, and at least `minimum` do."""
        chances: dict[str, dict[int, float]] = defaultdict(dict)
        compared = 0
        for index, cell in enumerate(row.cells):
            if (value := number_in(cell)) is None or not (column := self._column(index)).statistics:
                continue
            compared += 1
            rounding = column.rounding(cell)
            for name, each in column.statistics:
                if abs(each - value) <= rounding and (ranks or name not in RANKS):
                    chances[name][index] = column.chance_of(value, rounding)
        name = max(chances, key=lambda each: len(chances[each]), default="")
        if not name or len(chances[name]) < max(minimum, 0.75 * compared):
            return None
        return StatisticMatch(
            name, name not in RANKS and math.prod(chances[name].values()) < MAX_CHANCE
        )

    def is_mean_of_earlier_rows(self, place: int) -> bool:
        """A quick test for one of the last rows, which needs no new pass over the table."""
        matches = []
        for index, cell in enumerate(self.rows[place].cells):
            if (value := number_in(cell)) is not None:
                column, later = self._column(index), _numbers(self.rows[place:], index)
                if count := len(column.numbers) - len(later):
                    mean = (column.total - math.fsum(later)) / count
                    matches.append(abs(mean - value) <= column.rounding(cell))
        return sum(matches) >= max(2, len(matches) / 2)

    def _column(self, index: int) -> _Column:
        if index not in self._columns:
            self._columns[index] = _Column(self.rows, index)
        return self._columns[index]


def _numbers(rows: Sequence[Row], column: int) -> list[float]:
    cells = [row.cells[column] for row in rows if column < len(row.cells)]
    return [number for number in map(number_in, cells) if number is not None]


def _statistics(values: list[float]) -> list[tuple[str, float]]:
    """Nothing for a column that does not vary, because any row would match it."""
    count = len(values)
    if count < MIN_ROWS or min(values) == max(values):
        return []
    total = math.fsum(values)
    mean = total / count
    squares = math.fsum((value - mean) ** 2 for value in values)
    sd = math.sqrt(squares / (count - 1))
    found = [
        (MEAN, mean),
        (SD, sd),
        ("population standard deviation", math.sqrt(squares / count)),
        ("standard error", sd / math.sqrt(count)),
        ("variance", sd**2),
        ("sum", total),
        ("count", count),
        ("median", statistics.median(values)),
        ("minimum", min(values)),
        ("maximum", max(values)),
    ]
    if min(values) > 0:
        found.append(("geometric mean", statistics.geometric_mean(values)))
    for method in ("inclusive", "exclusive"):
        twentieths = statistics.quantiles(values, n=20, method=method)
        found += [("quartile", twentieths[index]) for index in (4, 14)]
        found += [("percentile", twentieths[index]) for index in (0, 1, 17, 18)]
    return found
