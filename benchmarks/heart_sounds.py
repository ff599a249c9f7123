"""S1 and S2 against the labels of CinC 2016 training-a and CirCor, through `analyze`.

Prints F1 with the shipped weights and, since those were fitted on these records, with weights
fitted on the other half of the subjects. `--write` fits on all records and saves the weights.
"""

import csv
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
import wfdb

from processing.dsp.decimation import decimated
from processing.dsp.heart_sounds import envelopes
from processing.dsp.heart_sounds.site import WORKING_RATE_HZ
from processing.dsp.registry import analyze
from processing.dsp.signals import Floats, Signal

DATA = Path("../shared/data")
UNSCORED = ("noise", "unannotated")
TOLERANCE_S = 0.1
RIDGE = 3.0
HEADER = """Log likelihood ratios of S1 and S2 (columns) from envelopes.features (rows).
Written by benchmarks/heart_sounds.py --write. Fitted on labels of CinC 2016 training-a (Liu et al.
2016) and CirCor DigiScope (Oliveira et al. 2022), both from PhysioNet under ODC-By."""


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    half: int
    channels: list[Signal]
    states: list[tuple[float, float, str]]

    def centres_s(self, state: str) -> Floats:
        return np.array([(start + end) / 2 for start, end, kind in self.states if kind == state])

    def scored(self, times_s: Floats) -> np.ndarray:
        inside = np.zeros(len(times_s), dtype=bool)
        for start, end, kind in self.states:
            if kind not in UNSCORED:
                inside |= (times_s >= start) & (times_s < end)
        return inside


def rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def load(folder: str) -> list[Record]:
    records, subjects = [], {}
    for row in rows(DATA / folder / "index.csv"):
        stem = DATA / folder / row["record"]
        if folder == "pcg":
            subject, channels = row["subject"], [Signal(*soundfile.read(f"{stem}.wav"), "PCG")]
        else:
            subject, read = row["original_name"].split("S")[0], wfdb.rdrecord(stem)
            channels = [
                Signal(read.p_signal[:, i], read.fs, n) for i, n in enumerate(read.sig_name)
            ]
        states = [
            (float(each["onset_s"]), float(each["offset_s"]), each["state"])
            for each in rows(Path(f"{stem}_states.csv"))
        ]
        half = subjects.setdefault(subject, len(subjects) % 2)
        records.append(Record(row["record"], half, channels, states))
    return records


def examples(record: Record) -> tuple[Floats, np.ndarray]:
    """Frames at a sound's centre (1, 2) or clear of any (0)."""
    found = envelopes.find_envelopes(decimated(record.channels[0], WORKING_RATE_HZ))
    times_s = (np.arange(len(found.heard)) + 0.5) / envelopes.FRAME_HZ
    labels = np.where(record.scored(times_s), 0, -1)
    for label in (1, 2):
        offsets_s = np.abs(times_s[:, None] - record.centres_s(f"S{label}"))
        distance_s = offsets_s.min(axis=1, initial=np.inf)
        labels[distance_s < 0.05] = -1
        labels[distance_s < 0.021] = label
    return envelopes.features(found).T[labels >= 0], labels[labels >= 0]


def fit(records: list[Record]) -> Floats:
    """Multinomial logistic regression by Newton's method, less the classes' prior odds."""
    x, labels = map(np.concatenate, zip(*map(examples, records), strict=True))
    wanted, weights = np.eye(3)[labels][:, 1:], np.zeros((x.shape[1], 2))
    for _ in range(9):
        odds = np.exp(x @ weights)
        p = odds / (1 + odds.sum(axis=1, keepdims=True))
        gradient = x.T @ (p - wanted) + RIDGE * weights
        curvature = [[(x.T * p[:, i] * ((i == j) - p[:, j])) @ x for j in (0, 1)] for i in (0, 1)]
        hessian = np.block(curvature) + RIDGE * np.eye(weights.size)
        weights -= np.linalg.solve(hessian, gradient.T.ravel()).reshape(2, -1).T
    weights[-1] += np.log(np.sum(labels == 0) / wanted.sum(axis=0))
    return weights


def count(record: Record) -> np.ndarray:
    """Matches, marks, labels, and whether the record was refused."""
    findings = analyze("heart-sounds", record.channels).findings
    totals = np.array([0, 0, 0, not findings.usable])
    for state in ("S1", "S2"):
        marks_s = findings.events.get(state.lower(), np.empty(0))
        free_s = list(marks_s[record.scored(marks_s)])
        totals[1:3] += len(free_s), len(record.centres_s(state))
        for centre_s in record.centres_s(state):
            near_s = [mark_s for mark_s in free_s if abs(mark_s - centre_s) <= TOLERANCE_S]
            if near_s:
                free_s.remove(near_s[0])
                totals[0] += 1
    return totals


def f1(totals: np.ndarray) -> float:
    return 200 * totals[0] / (totals[1] + totals[2])


def main() -> None:
    cinc, circor = load("ecg-pcg"), load("pcg")
    labelled = [record for record in cinc + circor if len(record.centres_s("S1"))]
    if "--write" in sys.argv:
        np.savetxt(envelopes.WEIGHTS_FILE, fit(labelled), fmt="%8.3f", header=HEADER)
        return
    without = [fit([each for each in labelled if each.half != half]) for half in (0, 1)]
    with_ecg = [record for record in cinc if record in labelled]
    count(with_ecg[0])  # compile
    for title, records, target in (
        ("CinC with ECG", with_ecg, 97),
        ("CinC without ECG", [replace(each, channels=each.channels[:1]) for each in with_ecg], 95),
        ("CirCor", circor, 90),
    ):
        started = time.process_time()
        shipped = np.sum([count(record) for record in records], axis=0)
        speed = sum(r.channels[0].duration_s for r in records) / (time.process_time() - started)
        held_out = np.zeros(4)
        for record in records:
            with patch.object(envelopes, "fitted_weights", return_value=without[record.half]):
                held_out += count(record)
        print(
            f"{title}: F1 {f1(shipped):.2f}, held out {f1(held_out):.2f} (target {target}); "
            f"{shipped[3]} of {len(records)} refused; {speed:.0f} x real time (target 500)"
        )
    pcg, ecg = with_ecg[1].channels
    started = time.process_time()
    for _ in range(10):
        analyze("heart-sounds", [pcg, pcg, pcg, pcg, ecg])
    speed = 10 * pcg.duration_s / (time.process_time() - started)
    print(f"Four sites and ECG at {pcg.rate_hz:g} Hz: {speed:.0f} x real time (target 500)")
    for record in cinc:
        if record not in labelled:
            reason = analyze("heart-sounds", record.channels).findings.reason
            print(f"{record.name}, labelled noise (target: refused): {reason or 'NOT refused'}")


if __name__ == "__main__":
    main()
