"""Each subject's progress for the list of subjects, and the next free subject code."""

import re
from collections.abc import Iterable

from django.db.models import Max, prefetch_related_objects

from audit.models import TrailEntry
from studies.access import Access
from studies.models import Session, StudyDevice, Subject
from studies.sessions.progress import progress_from

FIRST_CODE = "001"
_MAX_SUBJECTS_KEPT = 5000

_Sessions = list[tuple[int, str, str]]
"""The id, state and count of pairs of each of a subject's sessions."""
_kept: dict[tuple[object, ...], _Sessions] = {}
"""By the hash of the subject's last trail entry, which changes with any of their data."""


def progress_by_subject(access: Access, subjects: Iterable[Subject]) -> dict[int, list[str]]:
    """One line for each session, by the subject's id, in a constant number of queries."""
    blinded = access.observed_session_ids
    return {
        pk: [state if id in blinded else f"{state}, {pairs}" for id, state, pairs in sessions]
        for pk, sessions in _sessions(list(subjects), list(access.study.devices.all())).items()
    }


def _sessions(subjects: list[Subject], devices: list[StudyDevice]) -> dict[int, _Sessions]:
    entries = TrailEntry.objects.filter(subject_id__in=[subject.pk for subject in subjects])
    last = entries.order_by().values("subject_id").annotate(last=Max("pk")).values("last")
    hashes = dict(TrailEntry.objects.filter(pk__in=last).values_list("subject_id", "hash"))
    roles = [(device.pk, device.role) for device in devices]
    keys = {each.pk: (hashes.get(each.pk), *roles) for each in subjects}
    found = {pk: known for pk, key in keys.items() if (known := _kept.get(key)) is not None}
    changed = [subject for subject in subjects if subject.pk not in found]
    prefetch_related_objects(changed, "sessions__protocol", "sessions__readings")
    if len(_kept) > _MAX_SUBJECTS_KEPT:
        _kept.clear()
    for subject in changed:
        sessions = list(subject.sessions.all())[::-1]
        found[subject.pk] = [_describe(session, devices) for session in sessions]
        if subject.pk in hashes:
            _kept[keys[subject.pk]] = found[subject.pk]
    return found


def _describe(session: Session, devices: list[StudyDevice]) -> tuple[int, str, str]:
    state = f"Session {session.number} {'open' if session.is_open else 'closed'}"
    progress = progress_from(session, list(session.readings.all()), devices)
    complete, required = progress.pairs_complete, progress.pairs_required
    count = complete if complete > required else f"{complete} of {required}"
    return session.pk, state, f"{count} pairs recorded"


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
