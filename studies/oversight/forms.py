"""The form for answering a query."""

from django import forms

from common.forms import paragraph


class AnswerForm(forms.Form):
    answer = forms.CharField(
        max_length=2000, widget=paragraph(), help_text="If the value is wrong, correct it as well."
    )
