"""Use Pulsegrade from Python: analyse recordings, compare with a reference, grade and plot.

All the data is simulated. Run `python examples/compare_heart_rates.py`; it writes agreement.png.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot

import pulsegrade

RATE_HZ = 250
random = np.random.default_rng(1)


def simulated_pulse(heart_rate_bpm: float) -> np.ndarray:
    phase = (np.arange(20 * RATE_HZ) / RATE_HZ * heart_rate_bpm / 60) % 1
    return phase * np.exp(-6 * phase) + random.normal(0, 0.0003, phase.size)


rows = []
for subject, true_bpm in enumerate(range(55, 115, 5), start=1):
    result = pulsegrade.analyze(simulated_pulse(true_bpm), "pulse-wave", rate_hz=RATE_HZ)
    if result.usable:
        measured_bpm = result.findings.values["heart_rate_bpm"]
        rows.append({"subject": subject, "ref_pulse": true_bpm, "test_pulse": measured_bpm})
table = pd.DataFrame(rows)

grading = pulsegrade.grade(table, "own-limits", limits={"pulse": {"mean": 1, "sd": 2}})
print(grading)

found = pulsegrade.agreement(table.ref_pulse, table.test_pulse)
print(found.to_dataframe().head(4))

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
found.plot(left)
found.plot(right, "regression")
figure.suptitle("Heart rate (bpm), simulated data")
figure.savefig("agreement.png")
