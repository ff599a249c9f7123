"""Use of a unit past its calibration's due date is a deviation."""

from dataclasses import replace
from datetime import date

from devices.models import DeviceUnit
from studies import times
from studies.changes import Change, fresh, scope_of
from studies.models import Reading, Subject
from studies.oversight.services import note_deviation


def check_use(change: Change, subject: Subject, unit: DeviceUnit, day: date) -> None:
    if (due_on := unit.calibration_due_on(day)) and day > due_on:
        text = f"{unit.model}, {unit}, was used after its calibration was due on {due_on}."
        note_deviation(replace(change, scope=scope_of(subject)), subject, text, day, unit)


def check_reading(change: Change, reading: Reading) -> None:
    if reading.unit and (day := _day_of(reading)):
        check_use(change, reading.session.subject, reading.unit, day)


def review_use(change: Change, unit: DeviceUnit) -> None:
    """A calibration that is recorded or edited late also applies to the existing readings."""
    readings = Reading.objects.filter(unit=unit).select_related("session__subject__site")
    uses = {(each.session.subject, day) for each in readings if (day := _day_of(each))}
    unit = fresh(unit)
    for subject, day in sorted(uses, key=lambda use: (use[1], use[0].pk)):
        check_use(change, subject, unit, day)


def _day_of(reading: Reading) -> date | None:
    """An import's session is opened when the file comes in, which says nothing of the day."""
    if reading.origin == Reading.Origin.IMPORTED and not reading.taken_at:
        return None
    if reading.taken_at:
        return times.local_date(reading.taken_at, reading.session.subject.site)
    return reading.session.day
