"""Forms for screening, consent and withdrawal."""

from collections.abc import Iterator
from typing import Any

from django import forms

from common.forms import (
    EDIT_REASONS,
    CorrectionForm,
    DateInput,
    ReasonForm,
    initial_from,
    model_form,
    reason_field,
)
from studies.access import Access
from studies.form_extensions import ExtraFields
from studies.measures import CONDITIONS
from studies.models import ConsentForm, Subject
from studies.protocols.definition import Definition
from studies.readings.fields import MeasureField, MeasureInput
from studies.subjects.eligibility import contradictions, findings
from studies.subjects.listing import suggested_code
from studies.subjects.plausibility import Concern, impossible_details, unlikely_details
from studies.subjects.services import SUBJECT_FIELDS

EXCLUSION_REASONS = (
    "Found to be ineligible",
    "Irregular heart rhythm",
    "Korotkoff sounds were not audible",
    "Major protocol deviation",
    "Enrolled twice",
)
INCLUSION_REASONS = ("Excluded by mistake", "New information")
REINSTATEMENT_REASONS = ("Recorded for the wrong subject", "Recorded by mistake")
_DISTANCES = {
    "direct": ["direct_mm"],
    "subtracted": ["notch_to_carotid_mm", "notch_to_femoral_mm"],
    "given": ["given_path_mm"],
}


def asked_fields(definition: Definition) -> list[str]:
    """The details of a subject that this protocol asks for."""
    names = ["code", "sex", "age", "height_cm", "weight_kg", "stated_bmi"]
    if "sbp" in definition.measures:
        names += ["arm_cm", "screening_sbp", "screening_dbp"]
    if definition.grading.get("population") == "exercise":
        names.append("screening_pulse")
    if definition.needs_path:
        names += _DISTANCES[definition.path_rule]
    if definition.grading.get("population") == "pregnancy":
        names.append("group")
    names += [limit.field for limit in definition.criterion_limits.values() if limit.field != "bmi"]
    return list(dict.fromkeys(names))


def shown_fields(subject: Subject, definition: Definition) -> list[str]:
    """The details that the protocol asks for, and any others that are stored."""
    simple = [name for name in SUBJECT_FIELDS if name not in ("criteria", "conditions")]
    stored = [name for name in simple if getattr(subject, name)]
    return list(dict.fromkeys([*asked_fields(definition), *stored]))


class SubjectForm(forms.Form):
    """A subject's details and criteria. The model's fields are added by `model_form`."""

    extra: ExtraFields[Subject] | None = None

    def __init__(self, *args: Any, definition: Definition, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.definition = definition
        self.fields["stated_bmi"].label = "BMI (kg/m²)"
        self.fields["stated_bmi"].help_text = "Only if height or weight is not known."
        if {"screening_sbp", "screening_dbp"} <= self.fields.keys():
            self._accept_both_pressures_in_one_field()

    def _accept_both_pressures_in_one_field(self) -> None:
        widgets = {
            "screening_sbp": MeasureInput(diastolic_name="screening_dbp"),
            "screening_dbp": MeasureInput(systolic_name="screening_sbp"),
        }
        for name, widget in widgets.items():
            label = self.fields[name].label
            self.fields[name] = MeasureField(label=label, required=False, widget=widget)

    def add_conditions_and_criteria(self, subject: Subject) -> None:
        others = [name for name in subject.conditions if name not in CONDITIONS]
        self.fields["conditions"] = forms.MultipleChoiceField(
            label="Medical conditions",
            choices=[*CONDITIONS.items(), *zip(others, others, strict=True)],
            initial=subject.conditions,
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )
        self.fields["other_conditions"] = forms.CharField(
            max_length=200, required=False, help_text="Separate them with commas."
        )
        # An imported subject was never asked, and an edit need not invent the answers.
        self._needs_answer = [
            text for text in self.definition.criteria if not subject.pk or text in subject.criteria
        ]
        self._stored_conditions = list(subject.conditions)
        for index, text in enumerate(self.definition.criteria):
            limit = self.definition.criterion_limits.get(text)
            self.fields[f"criterion_{index}"] = forms.ChoiceField(
                label=text,
                choices=[("yes", "Yes"), ("no", "No")],
                widget=forms.RadioSelect(attrs={"class": "inline"}),
                initial={True: "yes", False: "no", None: None}[subject.criteria.get(text)],
                required=text in self._needs_answer and not limit,
                help_text=f"Checked from the {limit.quantity.label}." if limit else "",
            )

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        """The visible fields under their headings, in order."""
        headings = {
            "code": "Subject",
            "criterion_0": "Inclusion and exclusion criteria",
            "consented_on": "Consent",
            "reason": "",
        }
        if self.extra and self.extra.fields:
            headings[next(iter(self.extra.fields))] = "Case report form"
        sections: list[tuple[str, list[forms.BoundField]]] = []
        for field in self.visible_fields():
            if field.name in headings:
                sections.append((headings[field.name], []))
            sections[-1][1].append(field)
        return sections

    def details(self) -> dict[str, Any]:
        """The cleaned values that belong to the subject."""
        return {name: value for name, value in self.cleaned_data.items() if name in SUBJECT_FIELDS}

    def clean(self) -> None:
        data = self.cleaned_data
        typed = (name.strip() for name in data.get("other_conditions", "").split(","))
        conditions = list(dict.fromkeys([*data.get("conditions", ()), *filter(None, typed)]))
        is_unchanged = set(conditions) == set(self._stored_conditions)
        data["conditions"] = self._stored_conditions if is_unchanged else conditions
        draft = Subject(**self.details())
        try:
            draft.clean_fields([f.name for f in Subject._meta.fields if f.name not in data])
        except forms.ValidationError as error:
            self.add_error(None, error)
            return
        for concern in filter(self._is_new, impossible_details(draft)):
            self.add_error(concern.fields[0], concern.text)
        if not self.errors:
            data["criteria"] = self._clean_criteria(draft)

    def _is_new(self, concern: Concern) -> bool:
        """An edit is not held up by stored values that it leaves as they are."""
        return any(name in self.changed_data for name in concern.fields)

    def _clean_criteria(self, draft: Subject) -> dict[str, bool]:
        answers = take_criteria(dict(self.cleaned_data), self.definition)
        wrong = contradictions(draft, answers)
        found = findings(draft, self._needs_answer)
        answers = {text: finding.is_met for text, finding in found.items()} | answers
        for index, text in enumerate(self.definition.criteria):
            if text in wrong:
                problem = f"This answer does not fit the data: {wrong[text].evidence}."
                self.add_error(f"criterion_{index}", problem)
            elif text in self._needs_answer and text not in answers:
                self.add_error(f"criterion_{index}", "Answer this, or enter the data above.")
        return answers

    def unlikely_values(self) -> Iterator[str]:
        draft = Subject(**self.details())
        yield from (concern.text for concern in filter(self._is_new, unlikely_details(draft)))
        answered = take_criteria(dict(self.cleaned_data), self.definition)
        for text, finding in findings(draft, self._needs_answer).items():
            if text not in answered and not finding.is_met:
                yield f"The subject does not meet “{text}”, because {finding.evidence}."
        if self.extra and all(self.cleaned_data["criteria"].values()):
            yield from self.extra.unlikely_values(self)


def take_criteria(data: dict[str, Any], definition: Definition) -> dict[str, bool]:
    """Remove the answers from a form's data, and return them by criterion."""
    answers = {text: data.pop(f"criterion_{i}") for i, text in enumerate(definition.criteria)}
    return {text: answer == "yes" for text, answer in answers.items() if answer}


def enrolment_form(
    data: Any,
    access: Access,
    definition: Definition,
    extra: ExtraFields[Subject] | None = None,
) -> SubjectForm:
    form_class: Any = model_form(Subject, asked_fields(definition), SubjectForm)
    form = form_class(data, definition=definition)
    if data is None:
        form.initial["code"] = suggested_code(access)
        form.fields["code"].widget.attrs["autofocus"] = True
    for name in ("sex", "age"):
        form.fields[name].required = True
    if access.sites().count() > 1:
        form.fields["site"] = forms.ModelChoiceField(access.sites())
    form.add_conditions_and_criteria(Subject())
    if extra:
        form.extra = extra
        form.fields.update(extra.fields)
    form.fields["consented_on"] = forms.DateField(
        label="Date of informed consent",
        required=False,
        widget=DateInput(),
        help_text=f"Version {access.study.consent_forms.latest('pk').version} of the consent "
        "form. Leave it empty if the subject has not signed yet.",
    )
    return form


class _SubjectCorrectionForm(SubjectForm, CorrectionForm):
    pass


def correction_form(data: Any, subject: Subject, definition: Definition) -> SubjectForm:
    """Offers every detail that is stored, so that an imported mistake can be fixed too."""
    names = shown_fields(subject, definition)
    form_class: Any = model_form(Subject, names, _SubjectCorrectionForm)
    form = form_class(
        data, definition=definition, initial=initial_from(subject, [*names, "revision"])
    )
    form.add_conditions_and_criteria(subject)
    form.fields["reason"] = form.fields.pop("reason")
    return form


class SignedConsentForm(forms.Form):
    form = forms.ModelChoiceField(ConsentForm.objects.none(), label="Version", empty_label=None)
    consented_on = forms.DateField(label="Date of informed consent", widget=DateInput())

    def __init__(self, *args: Any, access: Access, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        versions = access.study.consent_forms.order_by("-pk")
        self.fields["form"].queryset = versions  # type: ignore[attr-defined]


class ConsentCorrectionForm(ReasonForm):
    consented_on = forms.DateField(label="Date of informed consent", widget=DateInput())
    reason = reason_field("Reason for change", EDIT_REASONS)
    field_order = ["consented_on"]


class WithdrawalForm(ReasonForm):
    reasons = (
        "The subject withdrew consent",
        "Adverse event",
        "The investigator's decision",
        "Lost to follow-up",
    )
    keep_data = forms.BooleanField(
        label="The data collected so far may still be analysed",
        required=False,
        initial=True,
        help_text="If not, the subject's values are removed from all reports and exports, and "
        "the removal is disclosed beside the verdict.",
    )


def moving_form(data: Any, access: Access, subject: Subject) -> forms.Form:
    form = ReasonForm(data, reasons=("Entered at the wrong site", "Transferred to another site"))
    form.fields["site"] = forms.ModelChoiceField(access.sites().exclude(pk=subject.site_id))
    form.order_fields(["site"])
    return form
