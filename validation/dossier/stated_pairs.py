"""Checking a result that was graded under other rules than today's.

Only definitions that no release can change are used here, and none of the standards' code.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from validation.snapshot.record import StudyRecord
from validation.stats.summary import agreement

Stated = Mapping[str, Any]
"""A part of a report as it was stored."""

_TOLERANCE = 1e-9
_BANDS_MMHG = (5, 10, 15)
_ESTIMATES = (
    "n", "subjects", "bias", "sd", "limits.0", "limits.1", "ols.slope", "ols.intercept",
    "deming.slope", "deming.intercept", "passing_bablok.slope", "passing_bablok.intercept",
    "pearson.value", "concordance.value",
)  # fmt: skip


def stated_pair_problems(record: StudyRecord, evaluation: Stated) -> Iterator[str]:
    grading = evaluation["grading"]
    pairs = grading["analysed_pairs"]
    yield from _verdict_problems(grading)
    yield from _compared("subjects", grading["subjects"], len({p["subject"] for p in pairs}))
    yield from _compared("pairs", grading["pairs"], len(pairs))
    for number, pair in enumerate(pairs, 1):
        yield from (f"pair {number}: {text}" for text in _source_problems(record, pair))
    for key, figures in grading["measures"].items():
        yield from _measure_problems(key, figures, _with_measure(pairs, key))
    for each in evaluation["statistics"]:
        key = each["measure"]
        yield from _agreement_problems(key, each["agreement"], _with_measure(pairs, key))


def _with_measure(pairs: Sequence[Stated], key: str) -> list[Stated]:
    return [pair for pair in pairs if key in pair["reference"] and key in pair["test"]]


def _verdict_problems(grading: Stated) -> Iterator[str]:
    unmet = {check["kind"] for check in grading["checks"] if not check["met"]}
    if grading["verdict"] == "pass" and unmet:
        yield "the verdict is stated as 'pass', but a stated rule is not met"


def _source_problems(record: StudyRecord, pair: Stated) -> Iterator[str]:
    """Whatever the rule, a pair's value is one of its readings or a mean of them."""
    readings = [record.readings_by_id.get(int(id)) for id in pair["reading_ids"]]
    sources = defaultdict(list)
    for reading in readings:
        if reading is None or reading.void_reason:
            yield "it names a reading that is missing or void"
            return
        if record.codes[record.sessions_by_id[reading.session].subject] != pair["subject"]:
            yield f"reading {reading.id} belongs to another subject"
        for key, value in reading.values.items():
            sources["reference" if reading.step[0] == "R" else "test", key].append(value)
    for (side, key), values in sources.items():
        stated = pair[side].get(key, values[0])
        if not min(values) - _TOLERANCE <= stated <= max(values) + _TOLERANCE:
            yield f"{side} {key} is stated as {stated!r}, but its readings are {values}"


def _measure_problems(key: str, stated: Stated, pairs: Sequence[Stated]) -> Iterator[str]:
    by_subject = defaultdict(list)
    for pair in pairs:
        test, reference = (Fraction(repr(pair[side][key])) for side in ("test", "reference"))
        by_subject[pair["subject"]].append(test - reference)
    differences = [each for own in by_subject.values() for each in own]
    mean = statistics.mean(differences)
    found: dict[str, float | Fraction | None] = {
        "n": len(differences),
        "mean": mean,
        "sd": _sd_about(mean, differences),
        "subject_sd": _sd_about(mean, [statistics.mean(own) for own in by_subject.values()]),
        "mean_absolute": statistics.mean(map(abs, differences)),
    }
    for name, value in found.items():
        yield from _compared(f"measures.{key}.{name}", stated.get(name), value)
    sizes = [abs(each) for each in differences]
    exact = [sum(size <= band for size in sizes) for band in _BANDS_MMHG]
    # Some standards round each difference to a whole number before counting.
    rounded = [sum(size < band + Fraction(1, 2) for size in sizes) for band in _BANDS_MMHG]
    if stated.get("within") not in (None, exact, rounded):
        yield f"measures.{key}.within is stated as {stated['within']}, but the pairs give {exact}"


def _sd_about(mean: Fraction, values: Sequence[Fraction]) -> float | None:
    if len(values) < 2:
        return None
    return math.sqrt(sum((value - mean) ** 2 for value in values) / (len(values) - 1))


def _agreement_problems(key: str, stated: Stated, pairs: Sequence[Stated]) -> Iterator[str]:
    found = agreement(
        [pair["reference"][key] for pair in pairs],
        [pair["test"][key] for pair in pairs],
        [pair["subject"] for pair in pairs],
        level=stated["level"],
    ).to_json()
    for path in _ESTIMATES:
        yield from _compared(f"agreement.{key}.{path}", _at(stated, path), _at(found, path))


def _at(data: Any, path: str) -> Any:
    for part in path.split("."):
        if data is not None:
            data = data[int(part)] if part.isdigit() else data.get(part)
    return data


def _compared(name: str, stated: float | None, found: float | Fraction | None) -> Iterator[str]:
    if stated is None:
        return
    if found is None or not math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        value = found if found is None else float(found)
        yield f"{name} is stated as {stated!r}, but the stated pairs give {value!r}"
