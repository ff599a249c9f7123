"""Forms for opening, editing and closing a session."""

from typing import Any

from django import forms
from django.db.models import Q

from audit.models import User
from common.forms import CorrectionForm, reason_field
from devices.models import Cuff
from studies.changes import revision_of
from studies.counting import OBSERVERS
from studies.models import Session, Subject
from studies.protocols.definition import TEST, Definition
from studies.roles import ALLOWED, Action
from studies.sessions.services import CORRECTABLE_FIELDS, suggested_operators

SECOND_SESSION = (
    "This subject has already had a session. Where a standard takes one session per subject, "
    "the first that can be analysed counts."
)
CLOSING_REASONS = (
    "The subject asked to stop",
    "The subject felt unwell",
    "Irregular heart rhythm",
    "Korotkoff sounds were not audible",
    "The device failed repeatedly",
    "The reference was not stable",
    "The session was opened by mistake",
)
REOPENING_REASONS = ("The session was closed by mistake", "A reading has not been entered yet")


def opening_form(data: Any, user: User, subject: Subject, definition: Definition) -> forms.Form:
    form = forms.Form(data)
    if definition.two_observers:
        for letter in OBSERVERS:
            form.fields[f"observer_{letter.lower()}"] = forms.ModelChoiceField(
                _possible_observers(subject).exclude(pk=user.pk),
                label=f"Observer {letter}",
                required=False,
                empty_label="None: I enter their readings",
            )
    add_cuff_and_operators(form, subject, definition)
    form.initial = initial_operators(subject, definition)
    return form


def initial_operators(subject: Subject, definition: Definition) -> dict[str, Any]:
    reference, test = suggested_operators(subject) if definition.swap_operators else ("", "")
    return {"reference_operator": reference, "test_operator": test}


def session_correction_form(data: Any, session: Session) -> forms.Form:
    form = CorrectionForm(data)
    add_cuff_and_operators(form, session.subject, session.protocol.definition)
    form.initial = {name: getattr(session, name) for name in CORRECTABLE_FIELDS}
    form.initial["revision"] = revision_of(session)
    form.fields["reason"] = form.fields.pop("reason")
    return form


def _possible_observers(subject: Subject) -> Any:
    members = subject.study.members.filter(Q(site=None) | Q(site=subject.site_id))
    ids = [m.user_id for m in members if any(Action.RECORD in ALLOWED[role] for role in m.roles)]
    return User.objects.filter(pk__in=ids, is_active=True).order_by("username")


def add_cuff_and_operators(form: forms.Form, subject: Subject, definition: Definition) -> None:
    test_models = subject.study.devices.filter(role=TEST).values("model")
    cuffs = Cuff.objects.filter(model__in=test_models)
    if cuffs:
        fitting = [cuff for cuff in cuffs if subject.arm_cm and cuff.fits(subject.arm_cm)]
        form.fields["cuff"] = forms.ModelChoiceField(
            cuffs,
            initial=fitting[0] if fitting else None,
            help_text=f"The subject's limb circumference is {subject.arm_cm:g} cm."
            if subject.arm_cm
            else "",
        )
    for role in ("reference", "test"):
        form.fields[f"{role}_operator"] = forms.CharField(
            label=f"Operator of the {role} device",
            max_length=100,
            required=definition.swap_operators,
        )


class ClosingForm(forms.Form):
    reason = reason_field(
        "Why does the session end early?",
        CLOSING_REASONS,
        help_text="This is logged as a protocol deviation.",
    )
