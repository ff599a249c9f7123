"""Computing a report's figures again from its readings."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from common.errors import InputError
from studies.measures import MEASURES
from validation.dossier.stated_pairs import Stated, stated_pair_problems
from validation.snapshot.report import BUILD, ReportSnapshot, software_versions
from validation.snapshot.results import Results
from validation.standards import STANDARDS, Grading

# Linear algebra rounds differently from one machine to the next.
_TOLERANCE = 1e-9
_DECISIVE_TEXT = {"standard", "verdict", "grade", "subject", "id", "measure", "design"}
_WORDING = {"tables", "notes", "unconfirmed", "not_estimable", "axes"}


def is_same_release(report: ReportSnapshot) -> bool:
    ours = software_versions()
    return all(report.software.get(name) == ours[name] for name in ("Pulsegrade", BUILD))


def figure_problems(report: ReportSnapshot, stated: Sequence[Stated]) -> Iterator[str]:
    """`stated` is the report's evaluations as they were stored.

    Where a standard's rules have the version that the report names, the readings must give every
    stated number and verdict again. Otherwise the stated pairs must give the stated statistics.
    """
    results, with_wording = Results(report.record), is_same_release(report)
    cases = {(device.id, name): device for device, name in results.cases()}
    if list(cases) != [(each["device_id"], each["grading"]["standard"]) for each in stated]:
        yield "the report's results are not those of its test devices and standards"
        return
    for each in stated:
        standard = each["grading"]["standard"]
        where = f"{each['device']}, {standard}"
        if not has_current_rules(report, each):
            yield from (f"{where}: {text}" for text in stated_pair_problems(report.record, each))
            continue
        found = results.evaluation(cases[each["device_id"], standard], standard)
        for path, old, new in _differences(each, found.to_json(), (), with_wording):
            yield f"{where}: {'.'.join(path)} is stated as {old!r}, but the readings give {new!r}"


def has_current_rules(report: ReportSnapshot, stated: Stated) -> bool:
    grading = stated["grading"]
    if grading["standard"] not in STANDARDS:
        return False
    if "version" not in grading:  # Release 0.1.0 recorded none.
        return is_same_release(report)
    return bool(grading["version"] == STANDARDS[grading["standard"]].version)


def needs_other_rules(report: ReportSnapshot, stated: Sequence[Stated]) -> bool:
    """Whether a standard that the study has ever named is missing or has changed."""
    named = (name for row in report.record.protocols for name in row.definition.standards)
    is_missing = any(name not in STANDARDS for name in named)
    return is_missing or not all(has_current_rules(report, each) for each in stated)


def notes_on_other_rules(report: ReportSnapshot, stated: Sequence[Stated]) -> Iterator[str]:
    """What today's rules would give, for each result that was graded under other rules."""
    results = Results(report.record)
    devices = {device.id: device for device in report.record.devices}
    for each in stated:
        if has_current_rules(report, each):
            continue
        grading = each["grading"]
        version = grading.get("version")
        rules = f"version {version} of the rules" if version else "the rules of release 0.1.0"
        try:
            today = results.grading_or_error(devices[each["device_id"]], grading["standard"])
            outcome = _today(today, grading["verdict"])
        except InputError as error:
            outcome = f"Today's rules cannot grade this data: {error}."
        yield (
            f"{each['device']}, {grading['title']}: the verdict “{grading['verdict']}” was reached "
            f"under {rules}, so the statistics were checked against the stated pairs. {outcome}"
        )


def _today(grading: Grading, stated_verdict: str) -> str:
    figures = "".join(
        f"; {MEASURES[key].label} difference {found.mean:.2f}"
        + (f" ± {found.sd:.2f}" if found.sd is not None else "")
        + f" {MEASURES[key].unit}"
        for key, found in grading.measures.items()
    )
    same = "the same verdict" if grading.verdict == stated_verdict else "a DIFFERENT verdict"
    first = grading.sensitivity
    return (
        f"Today's rules give {same}, “{grading.verdict}” "
        f"(subjects: {grading.subjects}; pairs: {grading.pairs}{figures})."
    ) + (f" {first.statement}" if first and first.differs else "")


def _differences(
    old: Any, new: Any, path: tuple[str, ...], with_wording: bool
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """Another build may word things differently or add figures, which `with_wording` forbids."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            if with_wording or (key in old and key not in _WORDING):
                yield from _differences(old.get(key), new.get(key), (*path, key), with_wording)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield (*path, "count"), len(old), len(new)
            return
        for place, (before, after) in enumerate(zip(old, new, strict=True), 1):
            yield from _differences(before, after, (*path, str(place)), with_wording)
    elif isinstance(old, float | int) and isinstance(new, float | int):
        if not math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            yield path, old, new
    elif old != new:
        is_wording = (
            isinstance(old, str) and isinstance(new, str) and path[-1] not in _DECISIVE_TEXT
        )
        if with_wording or not is_wording:
            yield path, old, new
