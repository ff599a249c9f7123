"""The public data sets, each split by one fixed rule into tuning and held-out records.

Subjects are sorted by name and every third one is held out. A record that was reported as a
failure, and was therefore examined, always counts as tuning.
"""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
import wfdb

from processing.dsp.signals import Floats, Signal

DATA = Path("../shared/data")
TUNING, HELD_OUT = "tuning", "held-out"
EXAMINED = {
    *("0133", "0474", "1035", "1640"),
    *("d0003", "f0051", "f0069", "f0079"),
    *("ludb045", "ludb111", "bidmc41"),
}
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    split: str
    channels: list[Signal]
    labels: dict[str, Floats] = field(default_factory=dict)
    """Reference times or values, by kind."""


def splits(subjects: Iterable[str]) -> dict[str, str]:
    return {
        subject: HELD_OUT if position % 3 == 2 and subject not in EXAMINED else TUNING
        for position, subject in enumerate(sorted(set(subjects)))
    }


def mit_bih() -> list[Record]:
    records = []
    for name, split in splits(_names("ecg", "*.hea")).items():
        labels = wfdb.rdann(str(DATA / "ecg" / name), "atr")
        beats_s = labels.sample[np.isin(labels.symbol, _BEAT_SYMBOLS)] / labels.fs
        records.append(Record(name, split, _wfdb("ecg", name)[:1], {"beats": beats_s}))
    return records


def ludb() -> list[Record]:
    """One record for each lead. The first and last beats are not labelled, and not scored."""
    beats: dict[tuple[str, str], list[float]] = {}
    for row in _rows(DATA / "ecg-short/beats.csv"):
        beats.setdefault((row["record"], row["lead"]), []).append(float(row["qrs_s"]))
    records = []
    for name, split in splits(_names("ecg-short", "*.hea")).items():
        for lead in _wfdb("ecg-short", name):
            beats_s = np.array(beats[name, lead.name])
            scored_s = np.array([[beats_s[0] - 0.15, beats_s[-1] + 0.15]])
            labels = {"beats": beats_s, "scored": scored_s}
            records.append(Record(f"{name} {lead.name}", split, [lead], labels))
    return records


def bidmc() -> list[Record]:
    """The channels are the ECG and the finger PPG; the label is the monitor's ECG rate."""
    records = []
    for name, split in splits(_names("monitor", "bidmc*.hea")).items():
        by_name = {channel.name: channel for channel in _wfdb("monitor", name)}
        rates = np.genfromtxt(DATA / f"monitor/{name}_rates.csv", delimiter=",", names=True)
        channels = [by_name["II"], by_name["PLETH"]]
        records.append(Record(name, split, channels, {"bpm": rates["ecg_rate_bpm"]}))
    return records


def heart_sounds(folder: str) -> list[Record]:
    """The first channel is the microphone; `ecg-pcg` has the ECG after it."""
    subjects = {name: name for name in _names(folder, "*.wav")}
    if folder != "pcg-adults":
        subjects = {
            row["record"]: row.get("subject") or row["original_name"].split("S")[0]
            for row in _rows(DATA / folder / "index.csv")
        }
    split_of, records = splits(subjects.values()), []
    for name, subject in subjects.items():
        if folder == "ecg-pcg":
            channels = _wfdb(folder, name)
        else:
            channels = [Signal(*soundfile.read(DATA / folder / f"{name}.wav"), "PCG")]
        states = _rows(DATA / folder / f"{name}_states.csv")
        spans_s = np.array([(float(row["onset_s"]), float(row["offset_s"])) for row in states])
        kinds = np.array([row["state"] for row in states])
        labels = {kind.lower(): spans_s[kinds == kind].mean(axis=1) for kind in ("S1", "S2")}
        labels["scored"] = spans_s[~np.isin(kinds, ("noise", "unannotated"))]
        records.append(Record(name, split_of[subject], channels, labels))
    return records


def virtual_subjects() -> list[Record]:
    """Simulated carotid, femoral and brachial pressure, each cycle repeated 16 times."""
    manifest = {row.pop("subject"): row for row in _rows(DATA / "virtual-subjects/manifest.csv")}
    records = []
    for name, split in splits(manifest).items():
        cycle = np.genfromtxt(DATA / f"virtual-subjects/{name}.csv", delimiter=",", names=True)
        sites = [Signal(np.tile(cycle[site], 16), 500, site, "mmHg") for site in cycle.dtype.names]
        labels = {key: np.array(float(value)) for key, value in manifest[name].items()}
        records.append(Record(name, split, sites, labels))
    return records


def cuffs() -> list[Record]:
    records = []
    for name, split in splits(set(_names("cuff", "*.csv")) - {"manifest"}).items():
        pressure = np.loadtxt(DATA / f"cuff/{name}.csv", delimiter=",", skiprows=1, usecols=1)
        records.append(Record(name, split, [Signal(pressure, 1000, "cuff")]))
    beside_artery = [each for each in _wfdb("monitor", "cuff_and_artery") if each.name == "cuff"]
    return [*records, Record("cuff_and_artery", TUNING, beside_artery)]


def _names(folder: str, pattern: str) -> list[str]:
    return sorted(path.stem for path in (DATA / folder).glob(pattern))


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _wfdb(folder: str, name: str) -> list[Signal]:
    read = wfdb.rdrecord(str(DATA / folder / name))
    return [Signal(read.p_signal[:, i], read.fs, each) for i, each in enumerate(read.sig_name)]
