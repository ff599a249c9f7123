"""R peaks against cardiologists' labels. Each detector gets the raw lead and filters it itself."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from benchmarks.accuracy import records
from benchmarks.accuracy.records import Record
from benchmarks.accuracy.scoring import Score, is_scored, match, outcome, print_row
from processing.dsp.ecg import find_r_peaks
from processing.dsp.registry import analyze
from processing.dsp.signals import Floats, Signal

Detector = Callable[[Signal], Floats]

_TOLERANCE_S = 0.15 + 1e-9
_NOISE_FRACTION = 0.12  # of the lead's range


def pulsegrade(lead: Signal) -> Floats:
    return find_r_peaks(lead).times_s


def sleepecg(lead: Signal) -> Floats:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(lead.samples, lead.rate_hz, backend="c") / lead.rate_hz


def neurokit(lead: Signal) -> Floats:
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        cleaned = neurokit2.ecg_clean(lead.samples, sampling_rate=lead.rate_hz)
        peaks = neurokit2.ecg_findpeaks(cleaned, sampling_rate=lead.rate_hz)["ECG_R_Peaks"]
    return np.asarray(peaks) / lead.rate_hz


PEERS: dict[str, Detector] = {"SleepECG": sleepecg, "NeuroKit2": neurokit}


def score_marks(record: Record, marks_s: Floats) -> Score:
    return match(record.labels["beats"], marks_s[is_scored(record, marks_s)], _TOLERANCE_S)


def score_method(record: Record) -> Score:
    findings = analyze("ecg", record.channels, roles={"ecg": "0"}).findings
    true_bpm = 60 / np.diff(record.labels["beats"]).mean()
    marks_s = findings.events.get("r_peaks", np.empty(0))
    return score_marks(record, marks_s) + outcome(findings, true_bpm)


def with_noise(record: Record) -> Record:
    lead, rng = record.channels[0], np.random.default_rng(list(record.name.encode()))
    noise = rng.normal(0, _NOISE_FRACTION * np.ptp(lead.samples), len(lead.samples))
    return replace(record, channels=[replace(lead, samples=lead.samples + noise)])


def report(splits: list[str], with_peers: bool) -> None:
    print("R peaks, within 150 ms of a label; target F1 99.8 on LUDB")
    mit_bih, ludb = records.mit_bih(), records.ludb()
    sets = {"MIT-BIH": mit_bih, "LUDB": ludb, "LUDB with 12% noise": [*map(with_noise, ludb)]}
    for title, loaded in sets.items():
        for split in splits:
            own = [each for each in loaded if each.split == split]
            print_row(title, split, "Pulsegrade", sum(map(score_method, own), Score()))
            for name, detect in PEERS.items() if with_peers else ():
                scores = (score_marks(each, detect(each.channels[0])) for each in own)
                print_row(title, split, name, sum(scores, Score()))
    leads = [each.channels[0] for each in mit_bih]
    _report_shifts(leads)
    if with_peers:
        _report_speeds(leads)


def _report_shifts(leads: list[Signal]) -> None:
    print("Median shift of R in the worst MIT-BIH lead, when inverted, rescaled and resampled")
    for rate_hz in (125, 250, 1000, 8000):
        shifts_s = []
        for lead in leads:
            start = replace(lead, samples=lead.samples[: round(120 * lead.rate_hz)])
            other = 7 - 2000 * resample_poly(start.samples, rate_hz, lead.rate_hz, padtype="line")
            distances_s = np.abs(pulsegrade(start)[:, None] - pulsegrade(Signal(other, rate_hz)))
            shifts_s.append(np.median(distances_s.min(axis=1)))
        print(f"  {rate_hz:>4} Hz: {1000 * max(shifts_s):.2f} ms")


def _report_speeds(leads: list[Signal]) -> None:
    def cpu_s(detect: Detector, lead: Signal) -> float:
        start = time.process_time()
        detect(lead)
        return time.process_time() - start

    print("CPU time for 30 minutes of MIT-BIH; target: at most half of SleepECG's")
    detectors = {"Pulsegrade": pulsegrade, **PEERS}
    # The detectors take turns on each record, so that a busy moment costs them alike.
    rounds = [[[cpu_s(x, lead) for x in detectors.values()] for _ in range(3)] for lead in leads]
    spent_s = np.min(rounds, axis=1).mean(axis=0)
    for name, seconds in zip(detectors, spent_s, strict=True):
        print(
            f"  {name:<11}{1000 * seconds:6.1f} ms, {seconds / spent_s[0]:.1f} times Pulsegrade's"
        )
