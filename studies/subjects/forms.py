"""Forms for screening, consent and withdrawal."""

from typing import Any

from django import forms
from django.utils import timezone

from common.forms import CorrectionForm, DateInput, ReasonForm, initial_from, model_form
from studies.access import Access
from studies.models import ConsentForm, Subject
from studies.protocols.definition import Definition

_DISTANCES = {
    "direct": ["direct_mm"],
    "subtracted": ["notch_to_carotid_mm", "notch_to_femoral_mm"],
    "given": ["given_path_mm"],
}


def asked_fields(definition: Definition) -> list[str]:
    """What this protocol needs to know of a subject."""
    names = ["code", "sex", "age", "height_cm", "weight_kg"]
    if "sbp" in definition.measures:
        names += ["arm_cm", "screening_sbp", "screening_dbp"]
    if definition.needs_path:
        names += _DISTANCES[definition.path_rule]
    if definition.grading.get("population") == "pregnancy":
        names.append("group")
    return names


def _add_criteria(form: forms.Form, definition: Definition, answers: dict[str, bool]) -> None:
    for index, text in enumerate(definition.criteria):
        form.fields[f"criterion_{index}"] = forms.ChoiceField(
            label=text,
            choices=[("yes", "Yes"), ("no", "No")],
            widget=forms.RadioSelect(attrs={"class": "inline"}),
            initial={True: "yes", False: "no"}.get(answers.get(text)),  # type: ignore[arg-type]
            # An imported subject was never asked; a correction need not make answers up.
            required=not form.initial or text in answers,
        )


def take_criteria(data: dict[str, Any], definition: Definition) -> dict[str, bool]:
    """Remove the answers from a form's data, and return them by criterion."""
    answers = {text: data.pop(f"criterion_{i}") for i, text in enumerate(definition.criteria)}
    return {text: answer == "yes" for text, answer in answers.items() if answer}


def enrolment_form(data: Any, access: Access, definition: Definition) -> forms.Form:
    form = model_form(Subject, asked_fields(definition))(data)
    form.fields["code"].widget.attrs["autofocus"] = True
    for name in ("sex", "age"):
        form.fields[name].required = True
    if access.sites().count() > 1:
        form.fields["site"] = forms.ModelChoiceField(access.sites())
    _add_criteria(form, definition, {})
    form.fields["consented_on"] = forms.DateField(
        label=f"Signed {access.study.consent_forms.latest('pk')} on",
        required=False,
        widget=DateInput(),
        help_text="Leave it empty to keep them as a candidate.",
    )
    return form


def correction_form(data: Any, subject: Subject, definition: Definition) -> forms.Form:
    names = asked_fields(definition)
    initial = initial_from(subject, [*names, "revision"])
    form = model_form(Subject, names, CorrectionForm)(data, initial=initial)
    _add_criteria(form, definition, subject.criteria)
    form.fields["reason"] = form.fields.pop("reason")
    return form


class SignedConsentForm(forms.Form):
    form = forms.ModelChoiceField(ConsentForm.objects.none(), label="Version", empty_label=None)
    consented_on = forms.DateField(
        label="Signed on", widget=DateInput(), initial=timezone.localdate
    )

    def __init__(self, *args: Any, access: Access) -> None:
        super().__init__(*args)
        versions = access.study.consent_forms.order_by("-pk")
        self.fields["form"].queryset = versions  # type: ignore[attr-defined]


class ConsentCorrectionForm(ReasonForm):
    consented_on = forms.DateField(label="Signed on", widget=DateInput())
    field_order = ["consented_on"]


class WithdrawalForm(ReasonForm):
    keep_data = forms.BooleanField(
        label="The data collected so far may still be analysed", required=False, initial=True
    )


def moving_form(data: Any, access: Access, subject: Subject) -> forms.Form:
    form = ReasonForm(data)
    form.fields["site"] = forms.ModelChoiceField(access.sites().exclude(pk=subject.site_id))
    form.order_fields(["site"])
    return form
