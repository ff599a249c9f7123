"""Attaching, downloading and voiding files, and choosing those that go into dossiers."""

from collections.abc import Collection
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.files import File
from django.db.models import Min, Q, QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from common.storage import sha256_of
from studies.access import Access, access_to
from studies.attachments import files
from studies.changes import Place, changing, fresh, require_reason, scope_of, validate
from studies.models import Attachment, Session, Study, StudyDevice, Subject
from studies.oversight.consent import require_usable, withheld_subjects
from studies.roles import Action

Target = Study | StudyDevice | Subject | Session

MAX_MEGABYTES = 50
MAX_BYTES = MAX_MEGABYTES * 1024 * 1024
"""deploy/nginx.conf must admit a request of this size."""
TOO_LARGE = f"The file is larger than {MAX_MEGABYTES} MB. Compress it, or split it into parts."


def visible_attachments(access: Access) -> QuerySet[Attachment]:
    # Not joined: most pages that ask have no attachment, and so wide a join is slow to plan.
    rows = access.study.attachments.prefetch_related(
        "device__model", "subject__site", "session__subject", "uploaded_by"
    )
    if access.member.site_id:
        rows = rows.filter(Q(subject=None) | Q(subject__site=access.member.site_id))
    return _without_blinded(rows, access) if access.observed_session_ids else rows


def _without_blinded(rows: QuerySet[Attachment], access: Access) -> QuerySet[Attachment]:
    """Leave out what could show an observer a value from the session that they are observing.

    That is what others attached to the subject, or to the study or a device since the session
    began, and every void attachment, since the reason could quote a value.
    """
    sessions = Session.objects.filter(pk__in=access.observed_session_ids)
    began_at = sessions.aggregate(first=Min("opened_at"))["first"]
    of_the_subject = Q(subject__in=sessions.values("subject"))
    recent = Q(subject=None, uploaded_at__gte=began_at)
    hidden = rows.filter(of_the_subject | recent).exclude(uploaded_by=access.user)
    return rows.filter(void_reason="").exclude(pk__in=hidden.values("pk"))


def attachments_of(access: Access, target: Target) -> QuerySet[Attachment]:
    return visible_attachments(access).filter(**_links_to(target))


def action_for(target: Target) -> Action:
    """Whoever may edit a record may attach files to it."""
    if isinstance(target, Session):
        return Action.RECORD
    return Action.ENROL if isinstance(target, Subject) else Action.SET_UP


def is_withheld(target: Target) -> bool:
    """Whether it belongs to a subject who has forbidden the use of their data."""
    subject = _links_to(target)["subject"]
    return subject is not None and withheld_subjects().filter(pk=subject.pk).exists()


def attach_file(
    user: User, target: Target, file: File, kind: str = Attachment.Kind.OTHER, description: str = ""
) -> Attachment:
    place = _place_of(target)
    access = access_to(user, scope_of(place).chain)
    access.require(action_for(target))
    if not file.size:
        raise FieldsError({"file": "The file is empty."})
    if file.size > MAX_BYTES:
        raise FieldsError({"file": TOO_LARGE})
    attachment = Attachment(
        study=access.study,
        **_links_to(target),
        kind=kind,
        description=description.strip(),
        name=file.name or "",
        size=file.size,
        sha256=sha256_of(file),
        uploaded_by=user,
        uploaded_at=timezone.now(),
    )
    validate(attachment)
    _check_new(access, attachment)
    # Outside the transaction, so that other users do not wait for the disk or the bucket.
    files.keep(file, attachment.sha256)
    with changing(user, place, action_for(target)) as change:
        _check_new(access, attachment)
        attachment.uploaded_at = timezone.now()
        return change.save(attachment, "file attached")


def _check_new(access: Access, attachment: Attachment) -> None:
    if is_withheld(attachment.attached_to):
        raise InputError(
            f"{attachment.subject} withdrew and forbade the use of their data, "
            "so no file can be attached."
        )
    others = attachments_of(access, attachment.attached_to).filter(void_reason="")
    if same := others.filter(sha256=attachment.sha256).first():
        raise ConflictError(f"This file is already attached here, as {same}.")


def download_refusal(access: Access, attachment: Attachment) -> str | None:
    """Why a member who sees the attachment may not download it, or None if they may."""
    if attachment.subject:
        try:
            require_usable(attachment.subject)
        except InputError as error:
            return str(error)
    if attachment.is_void and not access.allows(Action.VIEW_TRAIL):
        return "Only members who may see the audit trail can download a void attachment."
    return None


def download_attachment(user: User, attachment: Attachment) -> File:
    """Open the file for a member, and record the download in the audit trail."""
    access = access_to(user, attachment.study_id)
    attachment = get_object_or_404(visible_attachments(access), pk=attachment.pk)
    if refusal := download_refusal(access, attachment):
        raise PermissionDenied(refusal)
    stored = files.open_checked(attachment.name, attachment.sha256)
    with changing(user, _place_of(attachment.attached_to), Action.VIEW) as change:
        change.note("attachment downloaded", attachment, sha256=attachment.sha256)
    return stored


def void_attachment(user: User, attachment: Attachment, reason: str) -> Attachment:
    """The file stays on record, but is no longer listed with its record or put into dossiers."""
    target = attachment.attached_to
    with changing(user, _place_of(target), action_for(target)) as change:
        attachment, reason = fresh(attachment), require_reason(reason)
        if attachment.is_void:
            raise ConflictError("The attachment is already void.")
        attachment.void_reason, attachment.in_dossier = reason, False
        return change.save(attachment, "voided", reason)


def dossier_candidates(access: Access) -> QuerySet[Attachment]:
    rows = visible_attachments(access).filter(void_reason="")
    return rows.exclude(subject__in=withheld_subjects().values("pk"))


def set_in_dossier(user: User, attachment: Attachment, in_dossier: bool) -> Attachment:
    """Decide whether the file goes into the dossier of each report that is issued from now on."""
    with changing(user, _place_of(attachment.attached_to), Action.ISSUE_REPORT) as change:
        attachment = fresh(attachment)
        if in_dossier and attachment.is_void:
            raise InputError(f"{attachment} is void, so it cannot go into a dossier.")
        if in_dossier and attachment.subject:
            require_usable(attachment.subject)
        attachment.in_dossier = in_dossier
        action = "included in dossiers" if in_dossier else "left out of dossiers"
        return change.save(attachment, action)


def choose_for_dossier(user: User, study: Study, chosen: Collection[Attachment]) -> None:
    """Include exactly these attachments, and leave out the others."""
    with changing(user, study, Action.ISSUE_REPORT):
        for attachment in dossier_candidates(access_to(user, study.pk)):
            if attachment.in_dossier != (attachment in chosen):
                set_in_dossier(user, attachment, attachment in chosen)


def _links_to(target: Target) -> dict[str, Any]:
    session = target if isinstance(target, Session) else None
    subject = target if isinstance(target, Subject) else None
    return {
        "device": target if isinstance(target, StudyDevice) else None,
        "subject": session.subject if session else subject,
        "session": session,
    }


def _place_of(target: Target) -> Place:
    return target.study if isinstance(target, StudyDevice) else target
