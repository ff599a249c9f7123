"""Forms for entering and editing readings."""

from collections.abc import Iterable, Mapping
from typing import Any

from django import forms

from common.forms import CorrectionForm, DateTimeInput, as_typed, paragraph
from studies.counting import OBSERVERS
from studies.measures import MEASURES
from studies.models import Reading, Session, StudyDevice
from studies.protocols.definition import Definition
from studies.sessions.progress import Slot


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
