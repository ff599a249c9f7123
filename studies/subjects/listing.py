"""Each subject's progress for the list of subjects, and the next free subject code."""

import re
from collections.abc import Iterable

from django.db.models import prefetch_related_objects

from studies.access import Access
from studies.models import Session, StudyDevice, Subject
from studies.sessions.progress import progress_from

FIRST_CODE = "001"


def progress_by_subject(access: Access, subjects: Iterable[Subject]) -> dict[int, list[str]]:
    """One line for each session, by the subject's id, in a constant number of queries."""
    subjects, devices = list(subjects), list(access.study.devices.all())
    prefetch_related_objects(subjects, "sessions__protocol", "sessions__readings")
    return {
        subject.pk: [
            _describe(access, session, devices) for session in list(subject.sessions.all())[::-1]
        ]
        for subject in subjects
    }


def _describe(access: Access, session: Session, devices: list[StudyDevice]) -> str:
    state = f"Session {session.number} {'open' if session.is_open else 'closed'}"
    if session.pk in access.observed_session_ids:
        return state
    progress = progress_from(session, list(session.readings.all()), devices)
    complete, required = progress.pairs_complete, progress.pairs_required
    count = complete if complete > required else f"{complete} of {required}"
    return f"{state}, {count} pairs recorded"


def suggested_code(access: Access) -> str:
    """The newest code that the user can see, counted up until it is free: S-009 gives S-010."""
    newest = access.subjects().order_by("-pk").values_list("code", flat=True).first()
    if newest is None:
        return "" if access.study.subjects.exists() else FIRST_CODE
    if not (parts := re.fullmatch(r"(.*?)([0-9]+)([^0-9]*)", newest)):
        return ""
    prefix, digits, suffix = parts.groups()
    taken = {code.casefold() for code in access.study.subjects.values_list("code", flat=True)}
    number, code = int(digits), newest
    while code.casefold() in taken:
        number += 1
        code = f"{prefix}{number:0{len(digits)}}{suffix}"
    return code
