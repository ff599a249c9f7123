"""How far heart rate and pressure moved between a subject's measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from validation.standards.options import GradingOptions
from validation.stats.exact import exact

QUANTITIES = ("heart rate", "pressure")


@dataclass(frozen=True)
class Drift:
    quantity: str
    """One of `QUANTITIES`."""
    measure: str
    percent: Fraction
    """The largest change between two measurements, as a percentage of the earlier one."""
    limit_percent: float

    @property
    def exceeded(self) -> bool:
        return self.percent > exact(self.limit_percent)


def drifts_of(measurements: Sequence[Mapping[str, float]], options: GradingOptions) -> list[Drift]:
    """For each measure that at least two measurements contain. They are in the order taken."""
    watched = [("heart rate", "pulse", options.heart_rate_drift_percent)]
    watched += [("pressure", m, options.pressure_drift_percent) for m in ("sbp", "dbp", "map")]
    found = []
    for quantity, measure, limit in watched:
        values = [exact(each[measure]) for each in measurements if measure in each]
        if changes := [100 * abs(late - early) / early for early, late in combinations(values, 2)]:
            found.append(Drift(quantity, measure, max(changes), limit))
    return found
