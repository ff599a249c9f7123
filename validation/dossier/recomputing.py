"""Computing a report's figures again from its readings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from validation.snapshot.report import BUILD, ReportSnapshot, software_versions
from validation.snapshot.results import Results

# Linear algebra rounds differently from one machine to the next.
_TOLERANCE = 1e-9
_DECISIVE_TEXT = {"standard", "verdict", "grade", "subject", "id", "measure", "design"}
_WORDING = {"tables", "notes", "unconfirmed", "not_estimable", "axes"}


def is_same_release(report: ReportSnapshot) -> bool:
    ours = software_versions()
    return all(report.software.get(name) == ours[name] for name in ("Pulsegrade", BUILD))


def figure_problems(report: ReportSnapshot, stated: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """`stated` is the report's evaluations as they were stored.

    Another release may word things otherwise, or add figures, but must find every stated number
    and verdict.
    """
    again, with_wording = Results(report.record).evaluations(), is_same_release(report)
    if len(again) != len(stated):
        yield f"the report has {len(stated)} results, but its data gives {len(again)}"
        return
    for stored, found in zip(stated, again, strict=True):
        where = f"{found.device}, {found.grading.standard}"
        for path, old, new in _differences(stored, found.to_json(), (), with_wording):
            yield f"{where}: {'.'.join(path)} is stated as {old!r}, but the readings give {new!r}"


def _differences(
    old: Any, new: Any, path: tuple[str, ...], with_wording: bool
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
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
