"""Storing an import: all of it, or nothing.

It is planned and prepared without any lock, so that other users can go on saving. The short
transaction that stores it first checks that nothing on which the plan rests has changed.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass

from django.db.models import Q

from audit import trail
from audit.models import TrailEntry, User
from common.errors import ConflictError
from studies.access import access_to
from studies.changes import changing
from studies.imports import hooks
from studies.imports.choices import Choices
from studies.imports.packing import pack
from studies.imports.preview import OpenedFile, open_file, plan_import
from studies.imports.writer import ImportWriter
from studies.models import Import, Study, Subject
from studies.roles import Action
from studies.tables import TableError

Progress = Callable[[int, str], None]
"""Takes a percentage and the name of the current stage."""

MIN_READINGS_FOR_WORKER = 1_000
MAX_PLANS = 3


@dataclass(frozen=True)
class PreparedImport:
    user: User
    study: Study
    file: OpenedFile
    digest: str
    trail_position: int
    """The length of the study's trail before anything was read for the plan."""
    writer: ImportWriter | None
    """None if the file contains nothing new."""


def import_file(
    user: User, study: Study, name: str, data: bytes, choices: Choices, digest: str = ""
) -> Import | None:
    """Import a file, or raise TableError with all of its problems. None means nothing was new.

    `digest` is that of the preview which the user saw, if they saw one.
    """
    file = open_file(access_to(user, study.pk), name, data, choices)
    return store_import(prepare_import(user, study, file, digest))


def queue_if_large(user: User, study: Study, file: OpenedFile, digest: str) -> str:
    """Hand a large import to a worker, and return the address of its progress page, or ""."""
    if not (hooks.background_runners and file.source) or file.messages.problems:
        return ""
    if file.source.possible_readings < MIN_READINGS_FOR_WORKER:
        return ""
    packed = pack(file, digest)
    with changing(user, study, Action.IMPORT) as change:
        change.note("import queued", study, file_name=file.messages.file, sha256=file.sha256)
        return hooks.background_runners[0](change, packed)


def prepare_import(
    user: User,
    study: Study,
    file: OpenedFile,
    digest: str = "",
    progress: Progress = lambda percent, stage: None,
) -> PreparedImport:
    """Do all of the work that needs no lock, and again if the study changes meanwhile."""
    for _ in range(MAX_PLANS):
        prepared = _prepare(user, study, file, digest, progress)
        if not _is_out_of_date(prepared):
            break
    return prepared


def store_import(prepared: PreparedImport) -> Import | None:
    if prepared.writer is None:
        return None
    user, study = prepared.user, prepared.study
    with trail.origin("import"), changing(user, study, Action.IMPORT) as change:
        if _is_out_of_date(prepared):
            prepared = prepare_import(user, study, prepared.file, prepared.digest)
        return prepared.writer.save(change) if prepared.writer else None


def _prepare(
    user: User, study: Study, file: OpenedFile, digest: str, progress: Progress
) -> PreparedImport:
    progress(5, "Checking the rows")
    position = trail.chain_length(study.pk)
    access = access_to(user, study.pk)
    preview = plan_import(access, file)
    if preview.messages.problems or preview.source is None:
        raise TableError(preview.messages.problems)
    writer = None
    if preview.changes_something:
        if digest and digest != preview.digest:
            raise ConflictError(
                "The file, your choices or the study changed after the preview, so nothing was "
                "imported. Check the new preview."
            )
        writer = ImportWriter(access, preview, preview.source, file.choices)
        writer.prepare(lambda done: progress(25 + round(65 * done), "Preparing the readings"))
    return PreparedImport(user, study, file, digest, position, writer)


def _is_out_of_date(prepared: PreparedImport) -> bool:
    """Whether the study's set-up, or any subject in the file, has changed since the plan began."""
    if prepared.writer is None:
        return False
    people = prepared.writer.preview.people
    ids = {person.subject.pk for person in people if person.subject}
    codes = {person.row.code.casefold() for person in people}
    later = TrailEntry.objects.filter(chain=prepared.study.pk, position__gt=prepared.trail_position)
    changed = later.filter(~Q(changes_json="{}"))
    for kind, target, subject_id, changes in changed.values_list(
        "target_type", "target_id", "subject_id", "changes_json"
    ):
        if kind == Subject._meta.label_lower:
            code = json.loads(changes).get("code", ("", ""))[1]
            if int(target) in ids or code.casefold() in codes:
                return True
        elif subject_id is None or subject_id in ids:
            return True
    return False
