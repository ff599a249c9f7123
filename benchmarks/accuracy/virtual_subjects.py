"""Augmentation, ejection time and transit time on the simulated Pulse Wave Database."""

import numpy as np

from benchmarks.accuracy import records
from benchmarks.accuracy.records import Record
from benchmarks.accuracy.scoring import print_row
from processing.dsp.registry import analyze, find_method

_EARLY_PEAK_MS = 140


def _shapes(subjects: list[Record]) -> str:
    found = [analyze("pulse-wave", each.channels[:1]).findings.values for each in subjects]
    indices, ejection_ms = (
        np.array([values.get(key, np.nan) for values in found])
        for key in ("augmentation_index_percent", "ejection_ms")
    )
    peak_ms, true_ms, ages = (
        np.array([each.labels[key] for each in subjects])
        for key in ("carotid_peak_ms", "ejection_ms", "age")
    )
    early, known, errors_ms = peak_ms <= _EARLY_PEAK_MS, np.isfinite(indices), ejection_ms - true_ms
    with_age = np.corrcoef(indices[known], ages[known])[0, 1]
    return (
        f"{np.sum(indices[early] > 0)} of {early.sum()} early peaks read positive, "
        f"{np.sum(indices[~early] < 0)} of {np.sum(~early)} later peaks negative, "
        f"{np.sum(~known)} have no index; r with age {with_age:.2f}; "
        f"ejection time {np.nanmean(errors_ms):+.1f} ± {np.nanstd(errors_ms, ddof=1):.1f} ms"
    )


def _transits(subjects: list[Record], foot: str) -> str:
    found = [analyze("pwv", x.channels[:2], parameters={"foot": foot}).findings for x in subjects]
    ptt_ms = np.array([each.values.get("ptt_ms", np.nan) for each in found])
    percent = 100 * (np.array([each.labels["tangent_ptt_ms"] for each in subjects]) / ptt_ms - 1)
    warned = np.array([any("tangent" in text for text in each.warnings) for each in found])
    return (
        f"{np.nanmean(percent):+.1f} ± {np.nanstd(percent, ddof=1):.1f}%; {warned.sum()} warned, "
        f"{np.isnan(ptt_ms).sum()} of {len(found)} refused"
    )


def report(splits: list[str], with_peers: bool) -> None:
    loaded = records.virtual_subjects()
    by_split = {split: [each for each in loaded if each.split == split] for split in splits}
    print("Carotid augmentation index, simulated; target: no early peak reads positive. No peer")
    for split, subjects in by_split.items():
        print_row("Pulse Wave Database", split, "Pulsegrade", _shapes(subjects))
    print("Carotid-femoral PWV, simulated, against the data set's own tangent. No peer")
    for foot in next(x.choices for x in find_method("pwv").parameters if x.name == "foot"):
        for split, subjects in by_split.items():
            print_row("Pulse Wave Database", split, foot, _transits(subjects, foot))
