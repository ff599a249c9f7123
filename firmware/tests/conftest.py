import warnings

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from hardware.tests.public_data import find_public_data

EXCERPT_S = 30


@pytest.fixture(scope="session")
def pulse() -> CubicSpline:
    """Arterial pressure in mmHg, as a function of seconds from 0 to `EXCERPT_S`."""
    if folder := find_public_data("arterial"):
        # MIMIC II, MIT Laboratory for Computational Physiology; past the line's zeroing and flush.
        table = np.genfromtxt(folder / "3975656_0015.csv", delimiter=",", names=True)
        excerpt = table[(table["time_s"] >= 40) & (table["time_s"] <= 40 + EXCERPT_S)]
        return CubicSpline(excerpt["time_s"] - 40, excerpt["abp_mmHg"])
    warnings.warn("../shared/data/arterial is absent, so the pulse is simulated", stacklevel=1)
    times_s = np.arange(0, EXCERPT_S, 0.004)
    phase_s = times_s % 0.86
    waves = ((40, 0.25, 0.05), (25, 0.36, 0.07), (12, 0.55, 0.08))
    return CubicSpline(
        times_s,
        80 + sum(size * np.exp(-0.5 * ((phase_s - at) / sd) ** 2) for size, at, sd in waves),
    )
