"""Choosing a method, its channels and its parameters: for one recording, or in the protocol."""

from typing import Any

from django import forms

from common.forms import as_typed, reason_field
from processing.analyses.display import words
from processing.analyses.settings import SUBJECT_PARAMETERS, AnalysisSettings
from processing.dsp.method import ChannelRole, Parameter
from processing.dsp.registry import METHODS
from processing.models import Recording

_RERUN_REASONS = ("Wrong channel chosen", "Wrong method chosen", "Wrong sampling rate")

_ROLE_HINTS = {
    "proximal": "The pulse nearer the heart, such as the carotid.",
    "distal": "The pulse farther away, such as the femoral.",
    "distal_ecg": "If the sites were recorded one after the other: the ECG of the distal one.",
    "pcg": "The heart sounds.",
    "ambient": "A microphone that hears the room.",
}


def method_field(empty_label: str) -> forms.ChoiceField:
    def choices() -> list[tuple[str, str]]:
        return [("", empty_label), *((name, method.title) for name, method in METHODS.items())]

    return forms.ChoiceField(choices=choices, required=False)


def rate_field() -> forms.FloatField:
    return forms.FloatField(
        label="Sampling rate (Hz)", required=False, help_text="Only for files that do not state it."
    )


class SettingsForm(forms.Form):
    """Its fields follow the method, so the page fetches them anew when that is changed."""

    method = method_field("Automatic")
    rate_hz = rate_field()

    def __init__(self, data: Any, current: AnalysisSettings, shown_method: str | None) -> None:
        super().__init__(data)
        name = data.get("method", "") if data is not None else shown_method
        self.current = current if name is None else current.changed(method=name)
        self.initial = {"method": self.current.method, "rate_hz": as_typed(current.rate_hz)}
        self.fields["method"].widget.attrs |= {
            "hx-get": "",
            "hx-select": "#settings-fields",
            "hx-target": "#settings-fields",
            "hx-swap": "outerHTML",
        }
        method = METHODS.get(self.current.method)
        self.roles = method.roles if method else ()
        self.parameters = [
            each
            for each in (method.parameters if method else ())
            if each.name not in SUBJECT_PARAMETERS
        ]
        for role in self.roles:
            chosen = self.current.roles.get(role.name, [])
            field = self.role_field(role, [chosen] if isinstance(chosen, str | int) else [*chosen])
            field.label, field.help_text = words(role.name), _ROLE_HINTS.get(role.name, "")
            self.fields[f"role_{role.name}"] = field
        for each in self.parameters:
            value = self.current.parameters.get(each.name, each.default)
            self.fields[f"parameter_{each.name}"] = parameter_field(each, value)

    def plugin_problems(self) -> list[str]:
        return METHODS.problems()

    def role_field(self, role: ChannelRole, chosen: list[str | int]) -> forms.Field:
        return forms.CharField(
            required=False,
            max_length=200,
            initial=", ".join(map(str, chosen)),
            widget=forms.TextInput({"placeholder": "Found by its name"}),
        )

    def role_choice(self, value: Any) -> list[Any]:
        return [name.strip() for name in value.split(",") if name.strip()]

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        titles = {"": "", "role_": "Channels", "parameter_": "Parameters"}
        grouped: dict[str, list[forms.BoundField]] = {title: [] for title in titles.values()}
        for field in self.visible_fields():
            if field.name != "reason":
                grouped[titles[max(filter(field.name.startswith, titles), key=len)]].append(field)
        return [(title, fields) for title, fields in grouped.items() if fields]

    def chosen(self) -> dict[str, Any]:
        """Fields of `AnalysisSettings`, holding only what differs from the method's defaults."""
        data = self.cleaned_data
        roles = {each.name: self.role_choice(data[f"role_{each.name}"]) for each in self.roles}
        return {
            "method": data["method"],
            "rate_hz": data.get("rate_hz"),
            "roles": {name: chosen for name, chosen in roles.items() if chosen},
            "parameters": {
                each.name: value
                for each in self.parameters
                if (value := data[f"parameter_{each.name}"]) not in (None, "", each.default)
            },
        }


def parameter_field(parameter: Parameter, value: Any) -> forms.Field:
    options = {"label": parameter.label, "required": False, "initial": as_typed(value)}
    if parameter.choices:
        return forms.ChoiceField(choices=[(each, each) for each in parameter.choices], **options)
    if isinstance(parameter.default, bool):
        return forms.BooleanField(**options)
    return forms.FloatField(min_value=parameter.lowest, max_value=parameter.highest, **options)


class ProtocolSettingsForm(SettingsForm):
    fingerprint = forms.CharField(widget=forms.HiddenInput, required=False)


class RerunForm(SettingsForm):
    """Offers the recording's own channels."""

    def __init__(
        self, data: Any, recording: Recording, current: AnalysisSettings, shown_method: str | None
    ) -> None:
        self.labels = [channel["label"] for channel in recording.channels]
        self.is_asking = recording.state == Recording.State.NEEDS_SETTINGS
        super().__init__(data, current, shown_method)
        if recording.state == Recording.State.NEEDS_RATE:
            self.fields["rate_hz"].required = True
            self.fields["rate_hz"].help_text = "See the device's settings or its manual."
        elif self.labels and current.rate_hz is None:
            del self.fields["rate_hz"]
        if recording.analyses.exists():
            self.fields["reason"] = reason_field("Reason for change", _RERUN_REASONS)

    def role_field(self, role: ChannelRole, chosen: list[str | int]) -> forms.Field:
        if not self.labels:
            return super().role_field(role, chosen)
        choices = list(enumerate(self.labels))
        named = {label.casefold(): index for index, label in reversed(choices)}
        initial = [
            named.get(each.casefold(), each) if isinstance(each, str) else each for each in chosen
        ]
        if role.most > 1:
            boxes = forms.CheckboxSelectMultiple
            return forms.MultipleChoiceField(
                choices=choices, required=False, initial=initial, widget=boxes
            )
        is_needed = self.is_asking and role.required
        return forms.ChoiceField(
            choices=[("", "Choose" if is_needed else "Found by its name"), *choices],
            required=is_needed,
            initial=next(iter(initial), ""),
        )

    def role_choice(self, value: Any) -> list[Any]:
        if not self.labels:
            return super().role_choice(value)
        return [int(each) for each in ([value] if isinstance(value, str) else value) if each]
