"""A case, and its outcome."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

Answer = float | str
Answers = Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    name: str
    origin: str
    """Where the expected answers come from: never from the code under test."""
    expected: Mapping[str, Answer]
    compute: Callable[[], Answers]
    tolerance: float = 1e-9


@dataclass(frozen=True)
class CaseOutcome:
    area: str
    name: str
    origin: str
    expected: Mapping[str, Answer]
    observed: Mapping[str, Answer | None]
    tolerance: float
    error: str | None
    passed: bool


def run_case(area: str, case: Case) -> CaseOutcome:
    found: Answers = {}
    error = None
    try:
        found = case.compute()
    except Exception as problem:  # a broken installation is what the record is there to show
        error = f"{type(problem).__name__}: {problem}"
    observed = {key: _answer(found.get(key)) for key in case.expected}
    passed = all(
        _matches(observed[key], want, case.tolerance) for key, want in case.expected.items()
    )
    return CaseOutcome(
        area, case.name, case.origin, case.expected, observed, case.tolerance, error, passed
    )


def _answer(value: Any) -> Answer | None:
    if value is None or isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None


def _matches(observed: Answer | None, expected: Answer, tolerance: float) -> bool:
    if observed is None or isinstance(observed, str) or isinstance(expected, str):
        return observed == expected
    return abs(observed - expected) <= tolerance
