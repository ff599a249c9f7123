"""The forms for deviations, adverse events, device deficiencies and queries."""

from collections.abc import Sequence
from typing import Any

from django import forms

from common.forms import CorrectionForm, initial_from, model_form, paragraph
from studies.access import Access
from studies.models import Incident
from studies.oversight.amendments import is_automatic
from studies.oversight.services import FACT_FIELDS

_ORDER = (
    "kind", "occurred_on", "unit", "description", "is_serious", "severity", "relation",
    "action_taken", "resolution", "ended_on", "outcome",
)  # fmt: skip
_EVENT_FIELDS = ("severity", "relation", "resolution", "ended_on")
_HELP = {
    "occurred_on": "For an adverse event, the date of onset.",
    "is_serious": (
        "An adverse event is serious if it led to death, a life-threatening illness, a hospital "
        "stay, lasting impairment, or treatment to prevent one of these. The investigators are "
        "alerted."
    ),
    "severity": "Required for an adverse event.",
    "relation": "Required for an adverse event.",
    "resolution": "For an adverse event. You can add it later.",
    "ended_on": "Leave it empty while the event continues.",
}


class NewIncidentForm(forms.Form):
    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("kind") == Incident.Kind.ADVERSE_EVENT:
            for name in ("severity", "relation"):
                if self.cleaned_data.get(name) == "":
                    self.add_error(name, "This is required for an adverse event.")
        return self.cleaned_data


class AmendmentForm(CorrectionForm):
    reasons = ("Follow-up information", "Investigator's assessment", "Typing error")


class AcknowledgementForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)


class AnswerForm(forms.Form):
    answer = forms.CharField(
        max_length=2000, widget=paragraph(), help_text="If the value is wrong, edit it as well."
    )


def new_incident_form(access: Access, data: Any, initial: dict[str, Any]) -> forms.Form:
    form = _incident_form(access, NewIncidentForm, _ORDER, data, initial)
    form.fields["subject"] = forms.ModelChoiceField(access.subjects(), required=False)
    form.order_fields(["kind", "subject"])
    return form


def amendment_form(access: Access, data: Any, incident: Incident) -> forms.Form:
    left_out = (*FACT_FIELDS, *_EVENT_FIELDS) if is_automatic(incident) else ()
    names = [name for name in _ORDER if name not in left_out]
    initial = initial_from(incident, [*names, "revision"])
    return _incident_form(access, AmendmentForm, names, data, initial)


def _incident_form(
    access: Access, base: type[forms.Form], names: Sequence[str], data: Any, initial: dict[str, Any]
) -> forms.Form:
    form = model_form(Incident, names, base)(data, initial=initial)
    for name in _HELP.keys() & set(names):
        form.fields[name].help_text = _HELP[name]
    if "unit" in names:
        unit: Any = form.fields["unit"]
        unit.queryset = access.units()
        unit.label_from_instance = lambda each: f"{each.model}, {each}"
    return form
