"""Pairs for methods whose reference is taken with the test reading: Ti against Ri."""

from validation.standards.context import GradingContext
from validation.standards.inputs import Pair


def simultaneous_pairs(sheet: GradingContext) -> list[Pair]:
    """The pairs that count, without calibration readings and without step 0."""
    if not sheet.is_pre_paired and any(0 in visit.tests for visit in sheet.visits.values()):
        sheet.note("R0 and T0 are entry readings and are not analysed.")
    if sheet.selection.calibrations:
        sheet.note("Calibration readings are not counted as pairs.")
    return sheet.given_pairs
