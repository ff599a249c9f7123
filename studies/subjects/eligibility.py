"""What a subject's own data says about the inclusion and exclusion criteria."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from studies.measures import CONDITIONS
from studies.models import Subject
from studies.protocols.criteria import parse_limit

# Criteria that a recorded condition rules out. An empty list of conditions proves nothing.
_RULED_OUT_BY = {
    r"sinus rhythm|regular heart rhythm|no arrhythmias?": ("non-sinus-rhythm",),
    r"no pacemaker": ("pacemaker",),
    r"not pregnant|no pregnancy": ("pregnancy",),
    r"no carotid( artery)? stenosis": ("carotid-stenosis",),
    r"no femoral( artery)? stenosis": ("femoral-stenosis",),
    r"no carotid or femoral( artery)? stenosis": ("carotid-stenosis", "femoral-stenosis"),
}


@dataclass(frozen=True)
class Finding:
    is_met: bool
    evidence: str
    """For example "the age is 9 years"."""


def findings(subject: Subject, criteria: Iterable[str]) -> dict[str, Finding]:
    """For each criterion that the subject's data settles, what the data says."""
    return {text: finding for text in criteria if (finding := _finding(subject, text))}


def contradictions(subject: Subject, answers: Mapping[str, bool]) -> dict[str, Finding]:
    """The answers that the subject's data contradicts."""
    found = findings(subject, answers)
    return {text: finding for text, finding in found.items() if finding.is_met != answers[text]}


def _finding(subject: Subject, criterion: str) -> Finding | None:
    if limit := parse_limit(criterion):
        if (value := getattr(subject, limit.field)) is None:
            return None
        evidence = f"the {limit.quantity.label} is {round(value, 2):g} {limit.quantity.unit}"
        return Finding(limit.is_met(round(value, 9)), evidence)
    text = " ".join(criterion.lower().split()).rstrip(".")
    for pattern, conditions in _RULED_OUT_BY.items():
        present = [name for name in conditions if name in subject.conditions]
        if present and re.fullmatch(pattern, text):
            return Finding(False, f"the conditions include {CONDITIONS[present[0]].lower()}")
    return None
