"""The form that reruns a whole study."""

from django import forms

from common.forms import ReasonForm


class StudyRerunForm(ReasonForm):
    reasons = ("A newer version of the method is installed", "A path length or delay was edited")
    everything = forms.BooleanField(
        label="Include recordings that were analysed under the current version", required=False
    )
