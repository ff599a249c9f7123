"""Forms for a study and its protocol."""

from typing import Any

from django import forms

from common.forms import CorrectionForm, model_form, paragraph
from studies.measures import MEASURES
from studies.models import Study
from studies.protocols.definition import LONGEST_REST_S, PAIRINGS, PATH_RULES, PHASES
from studies.protocols.templates import template_choices
from studies.setup.services import STUDY_FIELDS


class _TemplateChoice(forms.Form):
    template = forms.ChoiceField(
        label="Protocol",
        choices=template_choices,
        initial="iso",
        widget=forms.RadioSelect,
        help_text="The study gets its own copy, which you can edit.",
    )


NewStudyForm = model_form(
    Study, ["title", "identifier", "sponsor", "is_simulated"], _TemplateChoice
)
NewStudyForm.field_order = ["title", "identifier", "sponsor", "template"]
StudyForm = model_form(Study, STUDY_FIELDS, CorrectionForm)


def _switch(label: str) -> forms.BooleanField:
    return forms.BooleanField(label=label, required=False)


class ProtocolForm(forms.Form):
    fingerprint = forms.CharField(widget=forms.HiddenInput)
    name = forms.CharField(max_length=120)
    pairing = forms.ChoiceField(choices=list(PAIRINGS.items()))
    path_rule = forms.ChoiceField(label="Path for PWV", choices=list(PATH_RULES.items()))
    measures = forms.MultipleChoiceField(
        choices=[(key, f"{each.label} ({each.unit})") for key, each in MEASURES.items()],
        widget=forms.CheckboxSelectMultiple,
    )
    two_observers = _switch("Two blinded observers read each reference pressure")
    random_start = _switch("Draw the starting device at random for each session")
    swap_operators = _switch("Operators change devices from one subject to the next")
    hide_results_until_lock = _switch("Hide accuracy results until the study is locked")
    criteria = forms.CharField(
        label="Criteria for enrolment",
        required=False,
        max_length=4000,
        widget=paragraph(5),
        help_text="One a line, each worded so that it is true of an eligible subject.",
    )
    reason = forms.CharField(
        required=False,
        max_length=1000,
        widget=paragraph(2),
        help_text="Needed once a session has followed the protocol.",
    )

    def clean_criteria(self) -> tuple[str, ...]:
        lines = (line.strip() for line in self.cleaned_data["criteria"].splitlines())
        return tuple(dict.fromkeys(line for line in lines if line))

    def clean_measures(self) -> tuple[str, ...]:
        return tuple(self.cleaned_data["measures"])


class StepForm(forms.Form):
    position = forms.FloatField(required=False)
    name = forms.CharField(label="Step", required=False, max_length=3)
    label = forms.CharField(required=False, max_length=80)
    rest_s = forms.IntegerField(
        label="Rest before (s)", required=False, min_value=0, max_value=LONGEST_REST_S
    )
    phase = forms.ChoiceField(required=False, choices=[(each, each or "–") for each in PHASES])
    load_w = forms.IntegerField(label="Load (W)", required=False, min_value=0, max_value=1000)
    optional = _switch("Spare")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self:
            field.field.widget.attrs["aria-label"] = field.label


StepFormSet = forms.formset_factory(StepForm, extra=4, max_num=200, validate_max=True)
