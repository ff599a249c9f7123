"""The rules that a study misses, each with the subjects whom it concerns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from validation.standards import Check


@dataclass(frozen=True)
class UnmetRule:
    text: str
    subjects: tuple[tuple[str, int], ...]
    """Each subject's code and id."""


def unmet_rules(checks: Iterable[Check], ids: Mapping[str, int]) -> list[UnmetRule]:
    """`ids` has the subjects whom the reader may see, by code."""
    return [
        UnmetRule(
            f"{check.rule}{' (a Pulsegrade data check)' * check.internal}: {check.observed}; "
            f"required {check.required}.",
            tuple((code, ids[code]) for code in check.subjects if code in ids),
        )
        for check in checks
    ]
