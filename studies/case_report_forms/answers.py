"""Reading and saving the answers of a subject or a session."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from studies import times
from studies.access import Access, access_to
from studies.case_report_forms.definition import SESSION, SUBJECT, FormField, fields_of
from studies.changes import changing, fresh
from studies.models import CaseReportAnswer, Session, Subject
from studies.roles import Action
from studies.subjects.services import require_consent

Owner = Subject | Session
"""What a set of answers belongs to."""

ACTIONS = {SUBJECT: Action.ENROL, SESSION: Action.RECORD}
ENTERED = "answer entered"
HIDDEN = (
    "An answer could quote a reading, so a blinded observer may not use this subject's case "
    "report form until the session is closed."
)


def level_of(owner: Owner) -> str:
    return SESSION if isinstance(owner, Session) else SUBJECT


def subject_of(owner: Owner) -> Subject:
    return owner.subject if isinstance(owner, Session) else owner


def is_hidden(access: Access, owner: Owner) -> bool:
    observed = access.observed_session_ids
    return bool(observed) and subject_of(owner).sessions.filter(pk__in=observed).exists()


def visible_answers(access: Access) -> QuerySet[CaseReportAnswer]:
    answers = access.scoped(CaseReportAnswer.objects.all(), "subject")
    return answers.exclude(subject__sessions__in=access.observed_session_ids)


def stored_answers(owner: Owner) -> dict[str, CaseReportAnswer]:
    rows = CaseReportAnswer.objects.filter(**place_of(owner))
    return {row.name: row for row in rows.select_related("protocol")}


def place_of(owner: Owner) -> dict[str, Any]:
    return {"subject": subject_of(owner), "session": owner if isinstance(owner, Session) else None}


def revision_of_answers(answers: Iterable[CaseReportAnswer]) -> int:
    """Grows with every answer that is entered or edited."""
    return sum(answer.revision for answer in answers)


def save_answers(
    user: User,
    owner: Owner,
    values: Mapping[str, Any],
    reason: str = "",
    revision: int | None = None,
) -> Owner:
    """Store answers by their fields' names; None clears one. Changing one needs a `reason`."""
    level = level_of(owner)
    with changing(user, owner, ACTIONS[level]) as change:
        if is_hidden(access_to(user, change.study.pk), owner):
            raise PermissionDenied(HIDDEN)
        stored, protocol = stored_answers(owner), change.study.current_protocol()
        fields = {field.name: field for field in fields_of(protocol.definition, level)}
        changed = _changed(fields, values, stored, times.today(subject_of(owner).site))
        if changed and revision not in (None, revision_of_answers(stored.values())):
            raise ConflictError(
                "Someone changed these answers while you were editing them, so nothing was saved. "
                "Open the form again to see their change."
            )
        edited = [fields[name].label for name in changed if name in stored]
        if edited and not reason.strip():
            raise FieldsError({"reason": f"Give a reason for changing {', '.join(edited)}."})
        if changed.keys() - stored.keys():
            _require_new_data_allowed(owner)
        for name, value in changed.items():
            if name in stored:
                change.correct(stored[name], {"value": value, "protocol": protocol}, reason)
            else:
                row = CaseReportAnswer(**place_of(owner), protocol=protocol, name=name, value=value)
                change.save(row, ENTERED)
        return owner


def _changed(
    fields: Mapping[str, FormField],
    values: Mapping[str, Any],
    stored: Mapping[str, CaseReportAnswer],
    today: date,
) -> dict[str, Any]:
    """An answer that stays as it is need not fit a range that was narrowed since."""
    changed, problems = {}, {}
    for name, value in values.items():
        old = stored[name].value if name in stored else None
        if name not in fields:
            shown = name.encode(errors="replace").decode()[:60]
            problems[shown] = f"No such field. The fields are: {', '.join(fields) or 'none'}."
        elif fields[name].is_retired and name not in stored and value is not None:
            problems[name] = "This field is no longer asked."
        elif value != old or isinstance(value, bool) != isinstance(old, bool):
            try:
                if (new := fields[name].clean(value, today)) != old:
                    changed[name] = new
            except InputError as error:
                problems[name] = str(error)
    if problems:
        raise FieldsError(problems)
    return changed


def _require_new_data_allowed(owner: Owner) -> None:
    """A subject's own form is part of screening, which may come before consent."""
    if isinstance(owner, Session):
        require_consent(owner.subject)
    elif fresh(owner).status == Subject.Status.WITHDRAWN:
        raise InputError(f"No data can be entered for {owner} (withdrawn).")
