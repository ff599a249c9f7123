"""Pairs for methods whose reference is taken with the test reading: Ti against Ri."""

from validation.standards.context import GradingContext
from validation.standards.inputs import Pair


def simultaneous_pairs(sheet: GradingContext) -> list[Pair]:
    """Ready-made pairs as they are; otherwise every step from 1 on."""
    if sheet.ready_made:
        return sheet.given_pairs
    visits = sheet.visits.values()
    if any(0 in visit.tests for visit in visits):
        sheet.note("R0 and T0 are entry readings and are not analysed.")
    return [pair for visit in visits for pair in visit.side_by_side(sheet.measures)]
