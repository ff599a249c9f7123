"""A profile as a form and a table of channels. The loader has the last word on what is valid."""

from collections.abc import Iterable
from typing import Any

from django import forms

from common.forms import paragraph, reason_field
from devices.wire.loader import MAX_CHANNELS, profile_to_dict
from devices.wire.profile import CHECKSUM_BYTES, SENSORS, WORDS, Profile, method_roles

_LAYOUT_FIELDS = {
    "text": ("time_unit", "start", "stop"),
    "fixed": ("sync", "counter_bytes", "ticks_per_frame", "checksum", "byte_order"),
    "framed": ("id", "ticks_per_frame"),
}
_BASIC_FIELDS = ("name", "title", "method", "rate_hz", "baud", "wire")


def _method_choices() -> list[tuple[str, str]]:
    return [(name, name) for name in method_roles()]


def _role_choices() -> list[tuple[str, str]]:
    roles = {role for own in method_roles().values() for role in own}
    return [(role, role) for role in ("", *sorted(roles))]


def _choice(options: Iterable[str], **kwargs: Any) -> forms.ChoiceField:
    return forms.ChoiceField(choices=[(option, option) for option in options], **kwargs)


class ProfileForm(forms.Form):
    name = forms.CharField(
        max_length=40, help_text="Used on the command line, for example wrist-ppg."
    )
    title = forms.CharField(max_length=100)
    method = forms.ChoiceField(choices=_method_choices, label="Usual analysis")
    rate_hz = forms.FloatField(
        label="Sampling rate (Hz)", help_text="The rate of the fastest channel."
    )
    baud = forms.IntegerField(initial=115200)
    wire = forms.ChoiceField(
        label="Format",
        choices=[
            ("text", "Text lines"),
            ("fixed", "Fixed binary frames"),
            ("framed", "Pulsegrade's framing"),
        ],
    )
    time_unit = forms.ChoiceField(
        label="First number of a line",
        choices=[
            ("none", "The first channel"),
            ("samples", "A sample counter"),
            ("s", "Time in seconds"),
            ("ms", "Time in milliseconds"),
            ("us", "Time in microseconds"),
        ],
        help_text="A counter or a time reveals lost lines.",
    )
    start = forms.CharField(label="Line that starts the device", required=False)
    stop = forms.CharField(label="Line that stops it", required=False)
    sync = forms.CharField(
        label="Sync bytes", required=False, help_text="In hexadecimal, for example AA 55."
    )
    counter_bytes = forms.IntegerField(
        label="Bytes of the frame counter",
        initial=0,
        required=False,
        help_text="It follows the sync bytes.",
    )
    id = forms.IntegerField(label="Profile id", initial=128, required=False)
    ticks_per_frame = forms.IntegerField(label="Samples per frame", initial=1, required=False)
    checksum = _choice(
        CHECKSUM_BYTES, help_text="It ends the frame and covers all bytes after the sync bytes."
    )
    byte_order = _choice(("little", "big"))
    sample = forms.CharField(
        label="What the device sends",
        required=False,
        max_length=20_000,
        widget=paragraph(4),
        help_text="Paste some lines, or bytes in hexadecimal. This sample is not saved.",
    )

    def basics(self) -> list[forms.BoundField]:
        return [self[name] for name in _BASIC_FIELDS]

    def layout(self) -> list[tuple[forms.BoundField, str]]:
        """Each field of the layouts, with the formats that have it."""
        wires = {
            name: " ".join(wire for wire, names in _LAYOUT_FIELDS.items() if name in names)
            for name in self.fields
        }
        return [(self[name], formats) for name, formats in wires.items() if formats]


class ChangeProfileForm(ProfileForm):
    name = forms.CharField(disabled=True)
    revision = forms.IntegerField(widget=forms.HiddenInput)
    reason = reason_field(
        "Reason for change", ("Typing error", "New firmware", "Measured on the bench")
    )


class ChannelForm(forms.Form):
    name = forms.CharField(max_length=16)
    sensor = _choice(("", *SENSORS))
    role = forms.ChoiceField(choices=_role_choices, required=False)
    word = _choice(("", *WORDS), required=False)
    bits = forms.IntegerField(required=False)
    every = forms.IntegerField(required=False)
    zero = forms.FloatField(required=False)
    scale = forms.FloatField(required=False)
    unit = forms.CharField(max_length=8, required=False)
    delay_ms = forms.FloatField(label="Delay (ms)", required=False)
    low_below = forms.FloatField(required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self:
            field.field.widget.attrs["aria-label"] = field.label


Channels = forms.formset_factory(
    ChannelForm, extra=MAX_CHANNELS, max_num=MAX_CHANNELS, validate_max=True
)


def initial_data(profile: Profile) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    data = profile_to_dict(profile)
    roles = {name: role for role, names in profile.roles.items() for name in names}
    rows = [row | {"role": roles.get(row["name"], "")} for row in data["channels"]]
    return data | data[profile.wire], rows


def definition_from(values: dict[str, Any], channels: forms.BaseFormSet) -> dict[str, Any]:
    rows = [_given(form.cleaned_data) for form in channels if form.cleaned_data]
    roles: dict[str, list[str]] = {}
    for row in rows:
        if role := row.pop("role", None):
            roles.setdefault(role, []).append(row["name"])
    layout = _given({name: values[name] for name in _LAYOUT_FIELDS[values["wire"]]})
    basics = {name: values[name] for name in _BASIC_FIELDS}
    return basics | {values["wire"]: layout, "channels": rows, "roles": roles}


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, "")}
