"""S1 and S2 against the labels of CinC 2016 and CirCor."""

from dataclasses import replace

import numpy as np

from benchmarks.accuracy import records
from benchmarks.accuracy.records import Record
from benchmarks.accuracy.scoring import Score, is_scored, match, outcome, print_row
from processing.dsp.findings import Findings
from processing.dsp.registry import analyze

_TOLERANCE_S = 0.1


def labelled_bpm(record: Record) -> float:
    cycles_s = np.diff(record.labels["s1"])
    return 60 / cycles_s[cycles_s < 1.8 * np.median(cycles_s)].mean()


def score_findings(record: Record, findings: Findings) -> Score:
    total = outcome(findings, labelled_bpm(record))
    for kind in ("s1", "s2"):
        marks_s = findings.events.get(kind, np.empty(0))
        total += match(record.labels[kind], marks_s[is_scored(record, marks_s)], _TOLERANCE_S)
    return total


def report(splits: list[str], with_peers: bool) -> None:
    print("S1 and S2, within 100 ms of a label; target F1 97. Neither peer segments heart sounds")
    with_ecg = records.heart_sounds("ecg-pcg")
    sets = {
        "CinC b to f": records.heart_sounds("pcg-adults"),
        "CinC a, with ECG": with_ecg,
        "CinC a, without ECG": [replace(each, channels=each.channels[:1]) for each in with_ecg],
        "CirCor": records.heart_sounds("pcg"),
    }
    for title, loaded in sets.items():
        for split in splits:
            total, noise_refused = Score(), []
            for record in (each for each in loaded if each.split == split):
                findings = analyze("heart-sounds", record.channels).findings
                if len(record.labels["s1"]):
                    total += score_findings(record, findings)
                else:
                    noise_refused.append(not findings.usable)
            noise = f"; {sum(noise_refused)} of {len(noise_refused)} labelled as noise refused"
            print_row(title, split, "Pulsegrade", f"{total}{noise if noise_refused else ''}")
