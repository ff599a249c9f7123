"""Pulse beats in finger PPG, against the beats of the simultaneous ECG."""

import numpy as np

from benchmarks.accuracy import records
from benchmarks.accuracy.records import Record
from benchmarks.accuracy.scoring import Score, match, outcome, print_row
from processing.dsp.ecg import find_r_peaks
from processing.dsp.registry import analyze
from processing.dsp.signals import Floats

_TOLERANCE_S = 0.15


def best_lag_s(beats_s: Floats, marks_s: Floats) -> float:
    lags_s = np.arange(0, 1.2, 0.02)
    nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, marks_s - lags_s[:, None])
    distances_s = np.abs(marks_s - lags_s[:, None] - beats_s[nearest])
    return lags_s[np.clip(distances_s, 0.05, _TOLERANCE_S).sum(axis=1).argmin()]


def score_marks(record: Record, marks_s: Floats) -> Score:
    beats_s = find_r_peaks(record.channels[0]).times_s
    return match(beats_s, marks_s - best_lag_s(beats_s, marks_s), _TOLERANCE_S)


def pulsegrade(record: Record) -> Score:
    """The method sees the PPG alone."""
    findings = analyze("pulse-wave", record.channels[1:]).findings
    feet_s = findings.events.get("feet", np.empty(0))
    return score_marks(record, feet_s) + outcome(findings, np.nanmean(record.labels["bpm"]))


def neurokit(record: Record) -> Score:
    import neurokit2

    ppg = record.channels[1]
    cleaned = neurokit2.ppg_clean(ppg.samples, sampling_rate=ppg.rate_hz)
    peaks = neurokit2.ppg_findpeaks(cleaned, sampling_rate=ppg.rate_hz)["PPG_Peaks"]
    return score_marks(record, peaks / ppg.rate_hz)


def report(splits: list[str], with_peers: bool) -> None:
    print("Pulse beats, within 150 ms of the ECG's at the best fixed lag; target F1 99.3")
    detectors = {"Pulsegrade": pulsegrade} | ({"NeuroKit2": neurokit} if with_peers else {})
    loaded = records.bidmc()
    for split in splits:
        for name, score in detectors.items():
            total = sum((score(each) for each in loaded if each.split == split), Score())
            print_row("BIDMC", split, name, total)
