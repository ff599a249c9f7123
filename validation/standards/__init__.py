"""Validation standards, one module each, over shared parts. No Django.

`grade(StudyData(...), "iso81060-2", GradingOptions(...))` gives a `Grading`. All three have
`to_json()` and `from_json()`.
"""

from studies.measures import CONDITIONS
from validation.standards.context import GradingContext
from validation.standards.grading import grade
from validation.standards.inputs import Pair, ReadingInput, StudyData, SubjectInput
from validation.standards.options import (
    BHS_PAIRINGS,
    EDITIONS,
    LIMIT_BOUNDS,
    POPULATIONS,
    CuffRange,
    GradingOptions,
    Limit,
    Option,
)
from validation.standards.registry import (
    STANDARDS,
    build_options,
    describe_options,
    options_by_keyword,
    standard_named,
)
from validation.standards.results import (
    AttemptCounts,
    Axes,
    Check,
    DecidingFigure,
    Exclusion,
    Grading,
    MeasureResult,
    Quota,
    ResultTable,
    Rule,
    Sensitivity,
)
from validation.standards.standard import Pairing, PlanningModel, Standard, Template

__all__ = [
    "BHS_PAIRINGS",
    "CONDITIONS",
    "EDITIONS",
    "LIMIT_BOUNDS",
    "POPULATIONS",
    "STANDARDS",
    "AttemptCounts",
    "Axes",
    "Check",
    "CuffRange",
    "DecidingFigure",
    "Exclusion",
    "Grading",
    "GradingContext",
    "GradingOptions",
    "Limit",
    "MeasureResult",
    "Option",
    "Pair",
    "Pairing",
    "PlanningModel",
    "Quota",
    "ReadingInput",
    "ResultTable",
    "Rule",
    "Sensitivity",
    "Standard",
    "StudyData",
    "SubjectInput",
    "Template",
    "build_options",
    "describe_options",
    "grade",
    "options_by_keyword",
    "standard_named",
]
