"""Validation standards, one module each, over shared parts. No Django.

`grade(StudyData(...), "iso81060-2", Options(...))` gives a `Grading`. All three have
`to_json()` and `from_json()`.
"""

from validation.standards.artery2010 import CONDITIONS
from validation.standards.grading import STANDARDS, grade
from validation.standards.inputs import Pair, ReadingInput, StudyData, SubjectInput
from validation.standards.options import (
    BHS_PAIRINGS,
    EDITIONS,
    POPULATIONS,
    CuffRange,
    GradingOptions,
    Limit,
)
from validation.standards.results import (
    Axes,
    Check,
    Exclusion,
    Grading,
    MeasureResult,
    Quota,
    ResultTable,
    Rule,
)

__all__ = [
    "BHS_PAIRINGS",
    "CONDITIONS",
    "EDITIONS",
    "POPULATIONS",
    "STANDARDS",
    "Axes",
    "Check",
    "CuffRange",
    "Exclusion",
    "Grading",
    "GradingOptions",
    "Limit",
    "MeasureResult",
    "Pair",
    "Quota",
    "ReadingInput",
    "ResultTable",
    "Rule",
    "StudyData",
    "SubjectInput",
    "grade",
]
