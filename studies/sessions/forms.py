"""Forms for opening, editing and closing a session."""

from typing import Any

from django import forms
from django.db.models import Q

from audit.models import User
from common.forms import CorrectionForm, paragraph
from devices.models import Cuff
from studies.changes import revision_of
from studies.counting import OBSERVERS
from studies.models import Session, Subject
from studies.protocols.definition import TEST, Definition
from studies.roles import ALLOWED, Action
from studies.sessions.services import CORRECTABLE_FIELDS, suggested_operators


def opening_form(data: Any, user: User, subject: Subject, definition: Definition) -> forms.Form:
    form = forms.Form(data)
    if definition.two_observers:
        for letter in OBSERVERS:
            form.fields[f"observer_{letter.lower()}"] = forms.ModelChoiceField(
                _possible_observers(subject).exclude(pk=user.pk),
                label=f"Observer {letter}",
                required=False,
                empty_label="I key in from paper",
            )
    _add_circumstances(form, subject, definition)
    if definition.swap_operators:
        reference, test = suggested_operators(subject)
        form.initial = {"reference_operator": reference, "test_operator": test}
    return form


def session_correction_form(data: Any, session: Session) -> forms.Form:
    form = CorrectionForm(data)
    _add_circumstances(form, session.subject, session.protocol.definition)
    form.initial = {name: getattr(session, name) for name in CORRECTABLE_FIELDS}
    form.initial["revision"] = revision_of(session)
    form.fields["reason"] = form.fields.pop("reason")
    return form


def _possible_observers(subject: Subject) -> Any:
    members = subject.study.members.filter(Q(site=None) | Q(site=subject.site_id))
    ids = [m.user_id for m in members if any(Action.RECORD in ALLOWED[role] for role in m.roles)]
    return User.objects.filter(pk__in=ids, is_active=True).order_by("username")


def _add_circumstances(form: forms.Form, subject: Subject, definition: Definition) -> None:
    test_models = subject.study.devices.filter(role=TEST).values("model")
    cuffs = Cuff.objects.filter(model__in=test_models)
    if cuffs:
        fitting = [cuff for cuff in cuffs if subject.arm_cm and cuff.fits(subject.arm_cm)]
        form.fields["cuff"] = forms.ModelChoiceField(
            cuffs,
            initial=fitting[0] if fitting else None,
            help_text=f"The arm measures {subject.arm_cm:g} cm." if subject.arm_cm else "",
        )
    for role in ("reference", "test"):
        form.fields[f"{role}_operator"] = forms.CharField(
            label=f"Operator of the {role} device",
            max_length=100,
            required=definition.swap_operators,
        )


class ClosingForm(forms.Form):
    reason = forms.CharField(
        label="Why does the session end early?",
        max_length=1000,
        widget=paragraph(2),
        help_text="This is logged as a protocol deviation.",
    )
