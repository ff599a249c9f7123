"""Forms for opening a session and for its readings."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import forms
from django.db.models import Q

from audit.models import User
from common.forms import CorrectionForm, DateTimeInput, as_typed, paragraph
from devices.models import Cuff
from studies.changes import revision_of
from studies.counting import OBSERVERS
from studies.measures import MEASURES
from studies.models import Reading, Session, StudyDevice, Subject
from studies.progress import Slot
from studies.protocols.definition import TEST, Definition
from studies.roles import ALLOWED, Action
from studies.services.sessions import CORRECTABLE_FIELDS, suggested_operators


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


def _measure_field(key: str, required: bool, prefix: str = "") -> forms.FloatField:
    measure = MEASURES[key]
    return forms.FloatField(
        label=f"{prefix}{measure.label} ({measure.unit})",
        required=required,
        widget=forms.NumberInput({"autocomplete": "off", "inputmode": "decimal"}),
    )


def _offered_measures(definition: Definition) -> list[str]:
    """Heart rate and pressure go with a PWV, so that drift between measurements can be judged."""
    context = ("pulse", "sbp", "dbp") if definition.needs_path else ("pulse",)
    return list(dict.fromkeys((*definition.measures, *context)))


def _add_unit_and_time(form: forms.Form, device: StudyDevice, time_help: str) -> None:
    units = device.model.units.all()
    if len(units) > 1:
        form.fields["unit"] = forms.ModelChoiceField(units, label="Serial number")
    form.fields["taken_at"] = forms.DateTimeField(
        label="Measured at", required=False, widget=DateTimeInput(), help_text=time_help
    )


def entry_form(data: Any, session: Session, slot: Slot, both_observers: bool) -> forms.Form:
    definition = session.protocol.definition
    form = forms.Form(data, initial={"attempt": slot.next_attempt})
    if both_observers:
        for letter in OBSERVERS:
            for key in definition.measures:
                form.fields[f"{letter}_{key}"] = _measure_field(key, True, f"Observer {letter}: ")
    else:
        for key in _offered_measures(definition):
            form.fields[key] = _measure_field(key, key in definition.measures)
    next(iter(form.fields.values())).widget.attrs["autofocus"] = True
    _add_unit_and_time(form, slot.device, "" if session.is_from_paper else "Empty means now.")
    if last := session.readings.filter(device=slot.device).last():
        form.initial["unit"] = last.unit_id
    if slot.is_settled:
        # The service asks for it, after saying so if someone else has just entered this step.
        form.fields["repeat_reason"] = forms.CharField(
            label="Reason for repeating", max_length=1000, widget=paragraph(2), required=not data
        )
    form.fields["attempt"] = forms.IntegerField(widget=forms.HiddenInput)
    return form


def reading_correction_form(data: Any, reading: Reading) -> forms.Form:
    definition = reading.session.protocol.definition
    initial = {key: as_typed(value) for key, value in reading.values.items()}
    initial |= {"revision": reading.revision, "taken_at": reading.taken_at, "unit": reading.unit_id}
    form = CorrectionForm(data, initial=initial)
    for key in dict.fromkeys((*_offered_measures(definition), *reading.values)):
        form.fields[key] = _measure_field(key, key in definition.measures and key in reading.values)
    _add_unit_and_time(form, reading.device, "")
    form.fields["reason"] = form.fields.pop("reason")
    return form


def take_values(data: dict[str, Any], prefix: str = "") -> Mapping[str, float]:
    """Remove the measures from a form's data, and return those that were filled in."""
    keys: Iterable[str] = [key for key in MEASURES if prefix + key in data]
    values = {key: data.pop(prefix + key) for key in keys}
    return {key: value for key, value in values.items() if value is not None}


class ClosingForm(forms.Form):
    reason = forms.CharField(
        label="Why does the session end early?",
        max_length=1000,
        widget=paragraph(2),
        help_text="This is logged as a protocol deviation.",
    )
