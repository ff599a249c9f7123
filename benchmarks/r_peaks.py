"""R peaks on the MIT-BIH records: accuracy, timing, and speed beside SleepECG and NeuroKit2.

Needs the `benchmarks` extra. Each detector gets the raw first lead and does its own filtering.
"""

import time
from collections.abc import Callable
from pathlib import Path

import neurokit2
import numpy as np
import sleepecg
import wfdb
from scipy.signal import resample_poly
from wfdb.processing import compare_annotations

from processing.dsp.ecg import find_r_peaks
from processing.dsp.signals import Floats, Signal

RECORDS = sorted(Path("../shared/data/ecg").glob("*.hea"))
RATE_HZ = 360
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
WINDOW = round(0.15 * RATE_HZ) + 1  # wfdb matches below its window, not at it
ROUNDS = 3


def pulsegrade(lead: Floats) -> np.ndarray:
    return np.round(find_r_peaks(Signal(lead, RATE_HZ)).times_s * RATE_HZ).astype(int)


def neurokit(lead: Floats) -> np.ndarray:
    cleaned = neurokit2.ecg_clean(lead, sampling_rate=RATE_HZ)
    return neurokit2.ecg_findpeaks(cleaned, sampling_rate=RATE_HZ)["ECG_R_Peaks"]


DETECTORS: dict[str, Callable[[Floats], np.ndarray]] = {
    "Pulsegrade": pulsegrade,
    "SleepECG": lambda lead: sleepecg.detect_heartbeats(lead, RATE_HZ, backend="c"),
    "NeuroKit2": neurokit,
}


def load(header: Path) -> tuple[Floats, np.ndarray]:
    stem = str(header.with_suffix(""))
    labels = wfdb.rdann(stem, "atr")
    lead = np.ascontiguousarray(wfdb.rdrecord(stem, channels=[0]).p_signal[:, 0])
    return lead, labels.sample[np.isin(labels.symbol, BEAT_SYMBOLS)]


def tally(labelled: np.ndarray, found: np.ndarray) -> tuple[int, int, int]:
    matched = compare_annotations(labelled, found, WINDOW)
    return matched.tp, matched.fp, matched.fn


def cpu_s(detect: Callable[[Floats], np.ndarray], lead: Floats) -> float:
    start = time.process_time()
    detect(lead)
    return time.process_time() - start


def compare(records: dict[str, tuple[Floats, np.ndarray]]) -> None:
    print(f"{len(records)} records; targets: F1 >= 99.4, SleepECG >= 1x (aim 2x), NeuroKit2 >= 4x")
    tallies = {
        name: np.array([tally(labelled, detect(lead)) for lead, labelled in records.values()])
        for name, detect in DETECTORS.items()
    }
    # The detectors take turns on each record, so that a busy moment costs them alike.
    seconds = np.array(
        [
            [[cpu_s(detect, lead) for detect in DETECTORS.values()] for _ in range(ROUNDS)]
            for lead, _ in records.values()
        ]
    )
    for (name, counts), spent in zip(
        tallies.items(), (least := seconds.min(axis=1).mean(axis=0)), strict=True
    ):
        right, false, missed = counts.sum(axis=0)
        print(
            f"  {name:<11} F1 {200 * right / (2 * right + false + missed):.2f}, {false} false, "
            f"{missed} missed; {1000 * spent:.1f} ms a record, {spent / least[0]:.1f}x"
        )
    errors = [
        f"{name} {fp}/{fn}"
        for name, (_, fp, fn) in zip(records, tallies["Pulsegrade"], strict=True)
    ]
    print("False/missed (target: 0/0 on 115 and 122):", ", ".join(errors))


def shift_ms(lead: Floats, rate_hz: int) -> float:
    original_s = find_r_peaks(Signal(lead, RATE_HZ)).times_s
    other = 7 - 2000 * resample_poly(lead, rate_hz, RATE_HZ, padtype="line")
    found_s = find_r_peaks(Signal(other, rate_hz)).times_s
    return 1000 * float(np.median(np.abs(original_s[:, None] - found_s).min(axis=1)))


def main() -> None:
    records = {header.stem: load(header) for header in RECORDS}
    compare(records)
    print("Median shift of R, inverted, rescaled and resampled; first 2 minutes; target < 2 ms")
    for rate_hz in (125, 250, 360, 1000, 8000):
        shifts = [shift_ms(lead[: 120 * RATE_HZ], rate_hz) for lead, _ in records.values()]
        print(
            f"  {rate_hz:>4} Hz: typical record {np.median(shifts):.2f} ms, "
            f"worst {max(shifts):.2f} ms"
        )


if __name__ == "__main__":
    main()
