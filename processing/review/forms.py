"""A reviewer's corrections, and the stretch that the page asks to see."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from django import forms

from common.forms import ReasonForm
from processing.analyses.forms import parameter_field
from processing.analyses.settings import SUBJECT_PARAMETERS
from processing.dsp.method import ExcludedStretch, Method, MovedMark

_MAX_CORRECTIONS = 500
_LONGEST_S = 1e8
_PREFIX = "parameter_"


class CorrectionsField(forms.JSONField):
    """A list of dataclasses, as the page's script writes them."""

    widget = forms.HiddenInput

    def __init__(self, kind: type) -> None:
        super().__init__(required=False)
        self.kind = kind

    def clean(self, value: Any) -> tuple[Any, ...]:
        rows = super().clean(value) or []
        if not isinstance(rows, list) or not all(map(self._is_sound, rows)):
            raise forms.ValidationError("The corrections are damaged. Open the page again.")
        if len(rows) > _MAX_CORRECTIONS:
            raise forms.ValidationError(f"At most {_MAX_CORRECTIONS} corrections are kept.")
        return tuple(self.kind(**row) for row in rows)

    def _is_sound(self, row: Any) -> bool:
        types = {field.name: field.type for field in fields(self.kind)}
        return (
            isinstance(row, dict)
            and row.keys() == types.keys()
            and all(
                isinstance(value, str) and "\0" not in value
                if types[name] is str
                else type(value) in (int, float) and abs(value) < _LONGEST_S
                for name, value in row.items()
            )
        )


class ReviewForm(ReasonForm):
    reasons = ("Movement or noise", "A mark was misplaced", "Irregular beats")
    seen_job = forms.IntegerField(widget=forms.HiddenInput)
    excluded = CorrectionsField(ExcludedStretch)
    moved_marks = CorrectionsField(MovedMark)

    def __init__(
        self, data: Any, method: Method, start: Mapping[str, Any], job_id: int | None
    ) -> None:
        """`start` holds the corrections and parameters to begin from."""
        initial = {name: start.get(name, []) for name in ("excluded", "moved_marks")}
        super().__init__(data, initial=initial | {"seen_job": job_id})
        self.parameters = [
            each for each in method.parameters if each.name not in SUBJECT_PARAMETERS
        ]
        for each in self.parameters:
            value = start.get("parameters", {}).get(each.name, each.default)
            self.fields[_PREFIX + each.name] = parameter_field(each, value)

    def parameter_fields(self) -> list[forms.BoundField]:
        return [self[_PREFIX + each.name] for each in self.parameters]

    def chosen_parameters(self) -> dict[str, Any]:
        """Those that differ from the defaults."""
        values = ((each, self.cleaned_data[_PREFIX + each.name]) for each in self.parameters)
        return {each.name: value for each, value in values if value not in (None, "", each.default)}


class ViewForm(forms.Form):
    start_s = forms.FloatField(min_value=-_LONGEST_S, max_value=_LONGEST_S)
    end_s = forms.FloatField(min_value=-_LONGEST_S, max_value=_LONGEST_S)
    columns = forms.IntegerField(min_value=10, max_value=4000, required=False)
    event = forms.CharField(required=False)

    def __init__(self, data: Any, channel_count: int) -> None:
        super().__init__(data)
        choices = [(index, index) for index in range(channel_count)]
        for name, required in (("channel", True), ("without_rumble", False)):
            self.fields[name] = forms.TypedMultipleChoiceField(
                coerce=int, choices=choices, required=required
            )
