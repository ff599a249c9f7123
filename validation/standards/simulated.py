"""Accuracy rules applied to many simulated studies at once, for the standards' planning models.

NumPy is imported late, because every standard imports this module and a grading does not need it.
"""

from fractions import Fraction
from typing import TYPE_CHECKING

from validation.standards.criteria import MEAN_LIMIT_MMHG, SD_LIMIT_MMHG, subject_sd_limit

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated


def size_and_sd(errors: "Simulated") -> tuple["Simulated", "Simulated"]:
    """Each study's absolute mean difference, and the SD of its differences."""
    return abs(errors.mean(axis=(1, 2))), errors.std(axis=(1, 2), ddof=1)


def counts_within(errors: "Simulated") -> "Simulated":
    """Each study's numbers of differences within 5, 10 and 15."""
    import numpy as np

    sizes = abs(errors)
    return np.stack([(sizes <= limit).sum(axis=(1, 2)) for limit in (5, 10, 15)], axis=1)


def simulate_criterion_1(errors: "Simulated", *, rounded: bool = False) -> "Outcomes":
    (size, sd), slack = size_and_sd(errors), 0.05 if rounded else 0
    return {
        "Criterion 1, mean": size < MEAN_LIMIT_MMHG + slack,
        "Criterion 1, SD": sd < SD_LIMIT_MMHG + slack,
    }


def simulate_criterion_2(errors: "Simulated") -> "Outcomes":
    import numpy as np

    limits = [float(subject_sd_limit(Fraction(tenths, 10)) or -1) for tenths in range(52)]
    cell = np.minimum(np.floor(10 * size_and_sd(errors)[0] + 0.5), 51).astype(int)
    return {"Criterion 2": errors.mean(axis=2).std(axis=1, ddof=1) < np.take(limits, cell) + 0.005}
