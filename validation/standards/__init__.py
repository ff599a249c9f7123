"""Validation standards, one module each, over shared parts. No Django.

`grade(StudyData(...), "iso81060-2", Options(...))` gives a `Grading`. All three have
`to_json()` and `from_json()`.
"""

from validation.standards.artery2010 import CONDITIONS
from validation.standards.grading import STANDARDS, grade
from validation.standards.inputs import Pair, Reading, StudyData, Subject
from validation.standards.options import BHS_PAIRINGS, EDITIONS, POPULATIONS, Cuff, Limit, Options
from validation.standards.results import (
    Axes,
    Check,
    Exclusion,
    Grading,
    MeasureResult,
    Quota,
    Rule,
    Table,
)

__all__ = [
    "BHS_PAIRINGS",
    "CONDITIONS",
    "EDITIONS",
    "POPULATIONS",
    "STANDARDS",
    "Axes",
    "Check",
    "Cuff",
    "Exclusion",
    "Grading",
    "Limit",
    "MeasureResult",
    "Options",
    "Pair",
    "Quota",
    "Reading",
    "Rule",
    "StudyData",
    "Subject",
    "Table",
    "grade",
]
