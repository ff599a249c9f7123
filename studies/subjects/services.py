"""Screening, consent, enrolment, withdrawal and exclusion."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied

from audit import trail
from audit.models import User
from common.errors import ConflictError, FieldsError, InputError
from studies import times
from studies.access import access_to
from studies.changes import Change, changing, fresh, only, require_reason, validate
from studies.models import Consent, ConsentForm, Site, Study, Subject
from studies.oversight.services import note_deviation
from studies.roles import Action
from studies.subjects.eligibility import contradictions
from studies.trail.withholding import DATA_WITHDRAWN

EARLIEST_YEAR = times.EARLIEST_YEAR
MAX_CONDITIONS = 50
SUBJECT_FIELDS = (
    "code", "sex", "age", "height_cm", "weight_kg", "arm_cm", "screening_sbp", "screening_dbp",
    "direct_mm", "notch_to_carotid_mm", "notch_to_femoral_mm", "given_path_mm", "group", "criteria",
    "screening_pulse", "stated_bmi", "conditions",
)  # fmt: skip


def screen_subject(user: User, site: Site, **details: Any) -> Subject:
    """Add a candidate. One who does not meet a criterion is recorded as a screen failure."""
    with changing(user, site, Action.ENROL) as change:
        subject = Subject(study=change.study, site=site, **only(details, SUBJECT_FIELDS))
        _check_details(change.study, subject)
        for name, value in _screening_outcome(subject.criteria).items():
            setattr(subject, name, value)
        return change.save(subject, "screened")


def enrol_subject(user: User, site: Site, *, consented_on: date, **details: Any) -> Subject:
    """Screen a subject and record their consent to the current form, in one step."""
    with changing(user, site, Action.ENROL):
        subject = screen_subject(user, site, **details)
        record_consent(user, subject, consented_on)
        return fresh(subject)


def record_consent(
    user: User, subject: Subject, consented_on: date, form: ConsentForm | None = None
) -> Consent:
    """Record a signed consent form, which enrols a candidate."""
    with changing(user, subject, Action.ENROL) as change:
        subject = fresh(subject)
        form = form or change.study.consent_forms.latest("pk")
        if form.study_id != subject.study_id:
            raise FieldsError({"form": "That consent form belongs to another study."})
        _check_consent_date(consented_on, subject)
        if subject.status in (Subject.Status.SCREEN_FAILURE, Subject.Status.WITHDRAWN):
            raise InputError(f"{subject} cannot be enrolled: {subject.status_reason}")
        consent = change.save(
            Consent(subject=subject, form=form, signed_on=consented_on), "consent"
        )
        if subject.status == Subject.Status.CANDIDATE:
            _update(change, subject, "enrolled", status=Subject.Status.ENROLLED)
        return consent


def correct_consent(user: User, consent: Consent, consented_on: date, reason: str) -> Consent:
    with changing(user, consent.subject, Action.ENROL) as change:
        _check_consent_date(consented_on, consent.subject)
        return change.correct(consent, {"signed_on": consented_on}, reason)


def correct_subject(
    user: User,
    subject: Subject,
    values: Mapping[str, Any],
    reason: str,
    revision: int | None = None,
) -> Subject:
    with changing(user, subject, Action.ENROL) as change:
        stored, draft = fresh(subject), fresh(subject)
        for name, value in only(values, SUBJECT_FIELDS).items():
            setattr(draft, name, value)
        _check_details(change.study, draft)
        if outdated := _outdated_answers(stored, draft):
            draft.criteria = {**draft.criteria, **outdated}
            values = {**values, "criteria": draft.criteria}
        if draft.status in (Subject.Status.CANDIDATE, Subject.Status.SCREEN_FAILURE):
            values = {**values, **_screening_outcome(draft.criteria)}
        elif missed := _newly_missed(stored.criteria, draft.criteria):
            note_deviation(change, draft, f"Enrolled without meeting: {missed}."[:1000])
        return change.correct(subject, values, reason, revision)


def move_subject(user: User, subject: Subject, site: Site, reason: str) -> Subject:
    """Move a subject, with all their records, to another site of the study."""
    with changing(user, subject, Action.ENROL) as change:
        if access_to(user, subject.study_id).member.site_id:
            raise PermissionDenied("Only a member for all sites may move a subject.")
        if site.study_id != subject.study_id:
            raise FieldsError({"site": "That site is not in this study."})
        if subject.sessions.filter(closed_at=None).exclude(observer_a=None).exists():
            raise InputError("Close the session first: its observers may not belong to that site.")
        moved = change.correct(subject, {"site": site}, reason)
        for incident in subject.incidents.all():
            change.correct(incident, {"site": site}, reason)
        return moved


def withdraw_subject(user: User, subject: Subject, reason: str, keep_data: bool = True) -> Subject:
    """End a subject's participation. Their data is kept; `keep_data` says whether it is analysed.

    A subject who has already withdrawn may still forbid the use of their data.
    """
    with changing(user, subject, Action.ENROL) as change:
        subject, reason = fresh(subject), require_reason(reason)
        if subject.status == Subject.Status.WITHDRAWN and (
            keep_data or not may_forbid_use(subject)
        ):
            raise ConflictError(f"{subject} has already withdrawn.")
        if not keep_data:
            subject.exclusion_reason = f"{DATA_WITHDRAWN}: {reason}"
        status = Subject.Status.WITHDRAWN
        return _update(change, subject, "withdrawn", reason, status=status, status_reason=reason)


def may_forbid_use(subject: Subject) -> bool:
    """Whether the subject has withdrawn, but has so far allowed their data to be used."""
    has_withdrawn = subject.status == Subject.Status.WITHDRAWN
    return has_withdrawn and not subject.exclusion_reason.startswith(DATA_WITHDRAWN)


def undo_withdrawal(user: User, subject: Subject, reason: str) -> Subject:
    """Undo the last withdrawal, if it was recorded by mistake, and only what it changed."""
    with changing(user, subject, Action.ENROL) as change:
        subject, reason = fresh(subject), require_reason(reason)
        if subject.status != Subject.Status.WITHDRAWN:
            raise ConflictError(f"{subject} has not withdrawn.")
        in_force = []
        for entry in trail.history(subject).order_by("position"):
            if entry.action == "withdrawn":
                in_force.append(entry)
            elif entry.action == "withdrawal undone":
                in_force.pop()
        before = {name: old for name, (old, _) in in_force[-1].changes.items()}
        return _update(change, subject, "withdrawal undone", reason, **before)


def set_exclusion(user: User, subject: Subject, excluded: bool, reason: str) -> Subject:
    """Exclude a subject from the analysis, or include them again."""
    with changing(user, subject, Action.EXCLUDE) as change:
        subject, reason = fresh(subject), require_reason(reason)
        if excluded == bool(subject.exclusion_reason):
            raise ConflictError(f"{subject} is already {'excluded' if excluded else 'included'}.")
        if reason.startswith(DATA_WITHDRAWN):
            raise FieldsError({"reason": "Record this as a withdrawal, not as an exclusion."})
        if subject.exclusion_reason.startswith(DATA_WITHDRAWN):
            raise InputError(f"{subject} withdrew, and their data may not be used.")
        action = "excluded" if excluded else "included again"
        return _update(change, subject, action, reason, exclusion_reason=reason * excluded)


def entry_refusal(subject: Subject) -> str | None:
    """Why no new data may be entered for the subject, or None if it may."""
    if subject.status == Subject.Status.CANDIDATE:
        return f"{subject} has not consented yet. Record their consent first."
    if subject.status != Subject.Status.ENROLLED:
        return f"No data can be entered for {subject} ({subject.get_status_display().lower()})."
    forms = ConsentForm.objects.filter(study=subject.study_id, needs_new_consent=True)
    needed = forms.latest("pk")
    if not subject.consents.filter(form_id__gte=needed.pk).exists():
        return f"{subject} must sign {needed} before more data is entered."
    return None


def require_consent(subject: Subject) -> None:
    if refusal := entry_refusal(fresh(subject)):
        raise InputError(refusal)


def _update(
    change: Change, subject: Subject, action: str, reason: str = "", **values: Any
) -> Subject:
    for name, value in {**values, "revision": subject.revision + 1}.items():
        setattr(subject, name, value)
    return change.save(subject, action, reason)


def _check_consent_date(day: date, subject: Subject) -> None:
    try:
        times.check_past_date(day, subject.site)
    except InputError as error:
        raise FieldsError({"consented_on": str(error)}) from error


def _outdated_answers(stored: Subject, draft: Subject) -> dict[str, bool]:
    """New answers to the criteria whose old ones the edited data has come to contradict."""
    before = contradictions(stored, stored.criteria)
    return {
        text: finding.is_met
        for text, finding in contradictions(draft, draft.criteria).items()
        if text not in before and draft.criteria[text] == stored.criteria.get(text)
    }


def _newly_missed(before: Mapping[str, bool], after: Mapping[str, bool]) -> str:
    return "; ".join(text for text, met in after.items() if not met and before.get(text, True))


def _screening_outcome(criteria: Mapping[str, bool]) -> dict[str, str]:
    if missed := [text for text, met in criteria.items() if not met]:
        reason = f"Criteria not met: {'; '.join(missed)}."
        return {"status": Subject.Status.SCREEN_FAILURE, "status_reason": reason}
    return {"status": Subject.Status.CANDIDATE, "status_reason": ""}


def _check_details(study: Study, subject: Subject) -> None:
    subject.code = subject.code.strip()
    validate(subject)
    if study.subjects.filter(code__iexact=subject.code).exclude(pk=subject.pk).exists():
        raise FieldsError({"code": f"The code {subject.code} is taken in this study."})
    known = {text for each in study.protocols.all() for text in each.content["criteria"]}
    if unknown := [text for text in subject.criteria if text not in known]:
        raise FieldsError({"criteria": f"The protocol has no criterion {unknown[0]!r}."})
    conditions = subject.conditions
    is_list = isinstance(conditions, list | tuple) and len(conditions) <= MAX_CONDITIONS
    if not (is_list and all(isinstance(each, str) and each.strip() for each in conditions)):
        raise FieldsError({"conditions": f"Give a list of at most {MAX_CONDITIONS} names."})
    if (subject.screening_dbp or 0) >= (subject.screening_sbp or float("inf")):
        raise FieldsError({"screening_dbp": "DBP must be below SBP."})
    if (subject.notch_to_carotid_mm or 0) >= (subject.notch_to_femoral_mm or float("inf")):
        raise FieldsError(
            {"notch_to_carotid_mm": "This must be shorter than the distance to the femoral site."}
        )
