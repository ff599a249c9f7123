"""The forms for writing, issuing and signing reports."""

from typing import Any

from django import forms

from audit.signatures import SigningForm
from common.forms import initial_from, model_form, reason_field
from studies.models import Study
from validation.models import ReportText
from validation.reports.services import MEANINGS


class _Revised(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)


TextForm = model_form(ReportText, ReportText.PARTS, _Revised)


_GovernanceForm = model_form(ReportText, ReportText.GOVERNANCE)
_ASKED = {"ethics": "the ethics approval", "sponsor": "the sponsor"}
_REASONS = ("Data was corrected", "The text was revised", "More data was collected")


class IssueForm(forms.Form):
    """Asks for the ethics approval and the sponsor, unless the study's details have them."""

    def __init__(self, data: Any, study: Study, text: ReportText, *, is_first: bool) -> None:
        super().__init__(data, initial=initial_from(text, ReportText.GOVERNANCE))
        self._asked = [name for name in _ASKED if not getattr(study, name)]
        available = _GovernanceForm().fields
        for name in self._asked:
            for each in (name, f"no_{name}_reason"):
                self.fields[each] = available[each]
                # One of the two is required, so neither may be labelled as optional.
                self.fields[each].always_has_value = True  # type: ignore[attr-defined]
        if not is_first:
            self.fields["reason"] = reason_field("Reason for a new version", _REASONS)

    def clean(self) -> None:
        for name in self._asked:
            given = [self.cleaned_data.get(each) for each in (name, f"no_{name}_reason")]
            if all(given):
                self.add_error(name, f"Enter {_ASKED[name]} or a reason for having none, not both.")
            elif given == ["", ""]:
                self.add_error(name, f"Enter {_ASKED[name]}, or say below why there is none.")


class RebuildForm(forms.Form):
    with_recordings = forms.BooleanField(
        label="Include the raw recordings in the dossier", required=False
    )


class SignForm(SigningForm, RebuildForm):
    meaning = forms.ChoiceField(
        label="Meaning of your signature",
        choices=list(MEANINGS.items()),
        initial="approval",
        widget=forms.RadioSelect,
    )
    content_hash = forms.CharField(widget=forms.HiddenInput)
    field_order = ["meaning", "with_recordings"]
