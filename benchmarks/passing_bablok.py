"""Passing-Bablok regression with intervals on 2,550 simulated pairs: time and peak memory."""

import resource
import sys
import time

import numpy as np

from validation.stats.passing_bablok import passing_bablok
from validation.stats.sample import Sample

PAIRS = 2550
TARGET_S = 2.0
TARGET_MB = 500


def simulated(pairs_each: int, *, whole: bool) -> Sample:
    random = np.random.default_rng(1)
    subject = np.arange(PAIRS) // pairs_each
    true = random.normal(130, 25, PAIRS)[subject]
    reference = true + random.normal(0, 3, PAIRS)
    test = true + random.normal(1, 4, PAIRS)[subject] + random.normal(0, 4, PAIRS)
    if whole:
        reference, test = reference.round(), test.round()
    return Sample.of(reference, test, [str(number) for number in subject])


def main() -> int:
    slowest_s = 0.0
    for name, sample in {
        "independent, unrounded": simulated(1, whole=False),
        "independent, whole mmHg": simulated(1, whole=True),
        "850 subjects resampled, unrounded": simulated(3, whole=False),
        "850 subjects resampled, whole mmHg": simulated(3, whole=True),
        "85 subjects resampled, whole mmHg": simulated(30, whole=True),
    }.items():
        started = time.process_time()
        line = passing_bablok(sample)
        spent_s = time.process_time() - started
        slowest_s = max(slowest_s, spent_s)
        print(
            f"{name:36} {spent_s:5.2f} s CPU  slope {line.slope:.4f} {np.round(line.slope_ci, 4)}"
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"slowest: {slowest_s:.2f} s (target under {TARGET_S:g} s)")
    print(f"peak memory of the whole process: {peak_mb:.0f} MB (target under {TARGET_MB} MB)")
    return 0 if slowest_s < TARGET_S and peak_mb < TARGET_MB else 1


if __name__ == "__main__":
    sys.exit(main())
