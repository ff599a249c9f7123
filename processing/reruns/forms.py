"""The form that reruns a whole study."""

from django import forms

from common.forms import ReasonForm


class StudyRerunForm(ReasonForm):
    everything = forms.BooleanField(
        label="Include recordings that were analysed under the current version", required=False
    )
