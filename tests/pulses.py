"""A simulated recording whose transit time is known by construction."""

import numpy as np


def pulse(times_s):
    phase_s = times_s % 0.9
    return np.exp(-(((phase_s - 0.25) / 0.07) ** 2)) + 0.4 * np.exp(
        -(((phase_s - 0.5) / 0.12) ** 2)
    )


def two_pulses_csv(
    transit_ms=60.0, *, names=("carotid", "femoral"), timed=True, seconds=12, seed=0
):
    times_s = np.arange(500 * seconds) / 500
    noise = np.random.default_rng(seed).normal(0, 0.001, (2, len(times_s)))
    columns = [pulse(times_s) + noise[0], pulse(times_s - transit_ms / 1000) + noise[1]]
    rows = zip(*([times_s] * timed + columns), strict=True)
    lines = [",".join(["time_s"] * timed + list(names))]
    return "\n".join(lines + [",".join(f"{x:.4f}" for x in row) for row in rows]).encode() + b"\n"
