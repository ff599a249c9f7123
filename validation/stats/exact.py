"""Arithmetic in fractions, for every comparison that decides a verdict.

In floating point 7.1 - 6.6 is not 0.5, and round(5.05, 1) is 5.0.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

# 2520 is divisible by 1 to 10, so the mean of up to ten 8-decimal readings lies on this grid.
GRID = 2520 * 10**8


def exact(value: float) -> Fraction:
    """The decimal, or mean of decimals, that a float of under 10,000 stands for."""
    return _from_grid(round(value * GRID))


def on_grid(value: float) -> int:
    """A whole number that orders floats exactly as `exact` does, and far faster."""
    return round(value * GRID)


def exact_mean(values: Iterable[float]) -> Fraction:
    steps = [round(value * GRID) for value in values]
    return Fraction(sum(steps), GRID * len(steps))


def decimal_mean(values: Sequence[float]) -> float:
    """The float nearest to `exact_mean`."""
    return sum([round(value * GRID) for value in values]) / (GRID * len(values))


def exact_difference(value: float, less: float) -> Fraction:
    return _from_grid(round(value * GRID) - round(less * GRID))


@lru_cache(maxsize=8192)
def _from_grid(steps: int) -> Fraction:
    """Readings take few different values, and making a fraction is slow."""
    return Fraction(steps, GRID)


def exact_span(values: Iterable[float]) -> Fraction:
    ordered = sorted(values)
    return exact_difference(ordered[-1], ordered[0])


def round_half_up(value: Fraction, decimals: int) -> Fraction:
    """Round in decimal, halves away from zero."""
    scale = 10**decimals
    size = Fraction(math.floor(abs(value) * scale + Fraction(1, 2)), scale)
    return size if value >= 0 else -size


def root_half_up(square: Fraction, decimals: int) -> Fraction:
    """Round a square root in decimal, halves up, without ever taking the root in floats."""
    scale = 10**decimals
    doubled = math.isqrt(math.floor(4 * square * scale**2))
    return Fraction((doubled + 1) // 2, scale)


def show(value: float | Fraction, decimals: int) -> str:
    """A number for print: rounded half up, with a real minus sign and no negative zero."""
    rounded = round_half_up(value if isinstance(value, Fraction) else exact(value), decimals)
    return f"{float(rounded):.{decimals}f}".replace("-", "−")


def show_beside(value: float | Fraction, limit: float | Fraction, decimals: int) -> str:
    """As `show`, with more decimals where a value would seem to lie on a limit that it misses."""
    number, edge = exact(float(value)), exact(float(limit))
    while decimals < 8 and abs(number) != edge and abs(round_half_up(number, decimals)) == edge:
        decimals += 1
    return show(number, decimals)


class Errors:
    """One or more differences, device minus reference.

    They are kept as numerators over one denominator, since whole numbers add far faster.
    """

    def __init__(self, values: Iterable[Fraction]) -> None:
        ratios = [value.as_integer_ratio() for value in values]
        self._common = math.lcm(*(denominator for _, denominator in ratios))
        self._numerators = [top * (self._common // bottom) for top, bottom in ratios]

    @classmethod
    def of_steps(cls, steps: list[int]) -> "Errors":
        """From values that `on_grid` has converted, or from their differences."""
        found = cls.__new__(cls)
        found._numerators, found._common = steps, GRID
        return found

    def __len__(self) -> int:
        return len(self._numerators)

    @property
    def values(self) -> tuple[Fraction, ...]:
        return tuple(Fraction(each, self._common) for each in self._numerators)

    @cached_property
    def mean(self) -> Fraction:
        return Fraction(sum(self._numerators), self._common * len(self))

    @cached_property
    def mean_absolute(self) -> Fraction:
        total = sum([size * count for size, count in self._sizes.items()])
        return Fraction(total, self._common * len(self))

    @cached_property
    def mean_square(self) -> Fraction:
        total = sum([size * size * count for size, count in self._sizes.items()])
        return Fraction(total, self._common**2 * len(self))

    @cached_property
    def variance(self) -> Fraction | None:
        return self.variance_about(self.mean)

    @property
    def sd(self) -> float | None:
        return None if self.variance is None else math.sqrt(self.variance)

    def variance_about(self, centre: Fraction) -> Fraction | None:
        """With n - 1; None for a single value."""
        if len(self) < 2:
            return None
        about = self.mean_square + centre * (centre - 2 * self.mean)
        return about * len(self) / (len(self) - 1)

    def count_within(self, limit: int | Fraction) -> int:
        most = math.floor(limit * self._common)
        return sum([count for size, count in self._sizes.items() if size <= most])

    @cached_property
    def _sizes(self) -> Counter[int]:
        """Readings take few different values, so counting them first saves most of the work."""
        return Counter(map(abs, self._numerators))

    @cached_property
    def within(self) -> tuple[int, int, int]:
        """Counts within 5, 10 and 15."""
        return self.count_within(5), self.count_within(10), self.count_within(15)
