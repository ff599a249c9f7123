"""The simulated spreadsheet that the tutorial imports."""

import numpy as np

SUBJECTS = 84
DEVICE_BIAS_MMHG = (2.0, -1.0)
# The proportion of subjects below each SBP and each DBP. The spread fills every quota.
PROPORTIONS = (0, 0.11, 0.37, 0.63, 0.89, 1)
RANGES_MMHG = ((80, 89, 129, 161, 181, 190), (48, 59, 79, 101, 111, 120))
STEPS = ("R0", "T0", "R1", "T1", "R2", "T2", "R3", "T3", "R4")


def table():
    random = np.random.default_rng(85)
    levels = random.permutation(np.linspace(0, 1, SUBJECTS))
    arms_cm = random.permutation(np.linspace(22.2, 41.8, SUBJECTS))
    header = ["subject", "sex", "age", "arm_cm", "consented_on", "date"]
    for step in STEPS:
        header += [f"{step} A", f"{step} B"] if step.startswith("R") else [step]
    rows = [header]
    for index, (level, arm_cm) in enumerate(zip(levels, arms_cm, strict=True)):
        day = str(np.datetime64("2026-03-03") + index // 4)
        details = [f"SIM-{index + 2:03}", "FM"[index % 2], random.integers(19, 84), f"{arm_cm:.1f}"]
        pressure = np.array([np.interp(level, PROPORTIONS, edges) for edges in RANGES_MMHG])
        rows.append([*details, day, day, *_session(pressure, random)])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def _session(pressure, random):
    device_offset = random.normal(DEVICE_BIAS_MMHG, (4.0, 3.2))
    for step in STEPS:
        true = pressure + random.normal(0, (1.4, 0.9))
        if step.startswith("T"):
            shown = [true + device_offset + random.normal(0, (3.5, 2.8))]
        else:  # a mercury column is read to 2 mmHg
            shown = [2 * np.round((true + random.uniform(-1, 1, 2)) / 2) for _ in "AB"]
        yield from (f"{sbp:.0f}/{dbp:.0f}" for sbp, dbp in shown)
