"""Forms for a study and its protocol."""

from typing import Any

from django import forms

from common.forms import CorrectionForm, label_table_row, model_form, paragraph, reason_field
from studies.measures import MEASURES
from studies.models import Study
from studies.protocols.definition import LONGEST_REST_S, MAX_SUBJECTS, PAIRINGS, PATH_RULES, PHASES
from studies.protocols.templates import template_choices
from studies.setup.services import DEFAULT_SITE_NAME, STUDY_FIELDS
from studies.team.forms import TimeZoneForm, address_field

EDITABLE_FIELDS = [name for name in STUDY_FIELDS if name != "is_simulated"]
AMENDMENT_REASONS = (
    "Amendment approved by the ethics committee",
    "Requested by the sponsor",
    "Correction of a set-up error",
)


def _switch(label: str, help_text: str = "") -> forms.BooleanField:
    return forms.BooleanField(label=label, required=False, help_text=help_text)


class _FirstChoices(TimeZoneForm):
    template = forms.ChoiceField(
        label="Protocol template",
        choices=template_choices,
        initial="iso",
        widget=forms.RadioSelect,
        help_text="The study gets its own copy, which you can edit on the next page.",
    )
    site_name = forms.CharField(
        max_length=100, required=False, empty_value=DEFAULT_SITE_NAME, initial=DEFAULT_SITE_NAME
    )
    site_address = address_field("Site address")
    is_simulated = _switch(
        "Training study (simulated data)",
        "For practice only. Every page and report will say that the data is simulated.",
    )


NewStudyForm = model_form(Study, ["title", "identifier", "sponsor", "ethics"], _FirstChoices)
StudyForm = model_form(Study, EDITABLE_FIELDS, CorrectionForm)


def _measure_choices() -> list[tuple[str, str]]:
    return [(key, f"{each.label} ({each.unit})") for key, each in MEASURES.items()]


class ProtocolForm(forms.Form):
    ADVANCED = ("name", "pairing", "path_rule", "measures", "random_start", "swap_operators")

    fingerprint = forms.CharField(widget=forms.HiddenInput)
    target_subjects = forms.IntegerField(
        label="Enrolment target", required=False, min_value=1, max_value=MAX_SUBJECTS
    )
    criteria = forms.CharField(
        label="Inclusion and exclusion criteria",
        required=False,
        max_length=4000,
        widget=paragraph(4),
        help_text="One per line, each worded so that it is true of an eligible subject. Limits "
        "such as “Aged 18 to 65” or “BMI of 30 or less” are checked against the subject's data.",
    )
    two_observers = _switch("Two blinded observers read each reference pressure")
    hide_results_until_lock = _switch("Hide accuracy results until the study is locked")
    name = forms.CharField(label="Protocol name", max_length=120)
    pairing = forms.ChoiceField(choices=lambda: list(PAIRINGS.items()))
    path_rule = forms.ChoiceField(
        label="Path length for pulse wave velocity", choices=list(PATH_RULES.items())
    )
    measures = forms.MultipleChoiceField(
        choices=_measure_choices, widget=forms.CheckboxSelectMultiple
    )
    random_start = _switch("Choose the starting device at random for each session")
    swap_operators = _switch("Operators swap devices from one subject to the next")
    reason = reason_field("Reason for change", AMENDMENT_REASONS, required=False)

    def __init__(
        self,
        *args: Any,
        needs_reason: bool = True,
        required_subjects: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self.fields["criteria"].widget.attrs["rows"] = max(
            4, self.initial.get("criteria", "").count("\n") + 2
        )
        # Only an unchanged protocol needs no reason, so it is not labelled as optional.
        self.fields["reason"].always_has_value = True  # type: ignore[attr-defined]
        if not needs_reason:
            del self.fields["reason"]
        if required_subjects:
            target = self.fields["target_subjects"]
            target.widget.attrs["placeholder"] = required_subjects
            target.help_text = f"The standards require {required_subjects} analysed subjects."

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
        label_table_row(self)


StepFormSet = forms.formset_factory(StepForm, extra=4, max_num=200, validate_max=True)
