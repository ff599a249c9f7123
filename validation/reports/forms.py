"""The forms for writing, issuing and signing reports."""

from django import forms

from audit.signatures import SigningForm
from common.forms import model_form, paragraph
from validation.models import ReportText
from validation.reports.services import MEANINGS


class _Revised(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)


TextForm = model_form(ReportText, ReportText.PARTS, _Revised)


class IssueForm(forms.Form):
    reason = forms.CharField(
        label="Reason for a new version", max_length=1000, widget=paragraph(2), required=False
    )


class RebuildForm(forms.Form):
    with_recordings = forms.BooleanField(
        label="Put the raw recordings in the dossier", required=False
    )


class SignForm(SigningForm, RebuildForm):
    meaning = forms.ChoiceField(
        label="Your signature means",
        choices=list(MEANINGS.items()),
        initial="approval",
        widget=forms.RadioSelect,
    )
    content_hash = forms.CharField(widget=forms.HiddenInput)
    field_order = ["meaning", "with_recordings"]
