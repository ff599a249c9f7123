"""Offsets between a real ECG and its PPG, and refusals of other people's PPG.

Usage: python benchmarks/alignment.py FOLDER, which contains the BIDMC records in WFDB format.
"""

import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import pulsegrade
from processing.series.alignment import estimate
from processing.series.matching import NoMatchError

TOLERANCE_S = 1.5


def main(folder: str) -> None:
    rng, compared, errors_s, regular = np.random.default_rng(17), [], [], []
    paths = sorted(Path(folder).glob("bidmc*.hea"))
    for path in paths:
        ecg, ppg = pulsegrade.read_recording(path).channels[:2]
        cut = round(rng.uniform(5, 40) * ppg.rate_hz)
        late = replace(ppg, samples=ppg.samples[cut:])
        try:
            found = pulsegrade.compare(ecg, late, "pulse", sync=True)
        except NoMatchError as error:
            print(f"{path.stem}: refused, as {error}")
            continue
        compared.append(found)
        errors_s.append(found.offset_s - cut / ppg.rate_hz)
        is_regular = not any("irregular" in note for note in found.reference.notes)
        regular += [found.mean_absolute_percent or 0] * is_regular
        print(
            f"{path.stem}: offset off by {errors_s[-1]:+.2f} s, percentage error "
            f"{found.mean_absolute_percent:.2f}{'' if is_regular else ' (irregular)'}"
        )
    within = sum(abs(each) <= TOLERANCE_S for each in errors_s)
    print(
        f"Within {TOLERANCE_S} s: {within} of {len(paths)}; refused: {len(paths) - len(errors_s)}"
    )
    print(f"Highest percentage error of {len(regular)} regular rhythms: {max(regular):.2f}")
    accepted, couples = 0, list(permutations(compared, 2))
    for one, other in couples:
        try:
            estimate(one.reference, other.test)
        except NoMatchError:
            continue
        accepted += 1
    print(f"Matched with another person's PPG: {accepted} of {len(couples)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
