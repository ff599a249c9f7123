"""Forms for devices, units, cuffs and calibrations."""

import math
from typing import Any

from django import forms

from common.forms import CorrectionForm, ReasonForm, model_form, paragraph
from devices.models import Calibration, Cuff, DeviceModel, DeviceUnit
from devices.profiles.services import profile_choices
from studies.equipment.services import CORRECTABLE_FIELDS
from studies.models import StudyDevice
from studies.models.study import ROLES_IN_USE


def _profile_choices() -> list[tuple[str, str]]:
    return [("", "None: typed or uploaded"), *profile_choices()]


class DelaysField(forms.CharField):
    """Lines such as `carotid = 1.5`."""

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return "\n".join(f"{channel} = {delay:g}" for channel, delay in value.items())
        return value

    def clean(self, value: Any) -> dict[str, float]:
        delays = {}
        for line in filter(str.strip, super().clean(value).splitlines()):
            channel, _, number = line.partition("=")
            try:
                delay = float(number.replace(",", ".").replace("−", "-"))
            except ValueError:
                delay = math.nan
            if not channel.strip() or not math.isfinite(delay):
                raise forms.ValidationError(f"Write {line!r} as a channel and a number: ecg = 1.5")
            delays[channel.strip()] = delay
        return delays


class ModelForm(forms.Form):
    manufacturer = forms.CharField(max_length=100, required=False)
    name = forms.CharField(label="Model", max_length=100)
    profile = forms.ChoiceField(
        label="Capture profile",
        required=False,
        choices=_profile_choices,
        help_text="Its front-end delays are removed from recordings.",
    )


class _Identity(forms.Form):
    serial_number = forms.CharField(max_length=100)
    firmware_version = forms.CharField(max_length=100, required=False)


class RoleForm(ReasonForm):
    role = forms.ChoiceField(
        choices=StudyDevice._meta.get_field("role").choices or (), widget=forms.RadioSelect
    )
    field_order = ["role"]


class RegisterForm(_Identity, ModelForm):
    role = forms.ChoiceField(choices=ROLES_IN_USE, widget=forms.RadioSelect)
    field_order = ["role", "manufacturer", "name", "serial_number", "firmware_version"]


class UnitForm(_Identity):
    delays_ms = DelaysField(
        label="Bench-measured delays (ms)",
        required=False,
        max_length=2000,
        widget=paragraph(),
        help_text="One channel a line, as in: ecg = 1.5. They override the profile's delays.",
    )


CuffForm = model_form(Cuff, CORRECTABLE_FIELDS[Cuff])
CalibrationForm = model_form(Calibration, CORRECTABLE_FIELDS[Calibration])

_FORMS: dict[type, type[forms.Form]] = {
    DeviceModel: ModelForm,
    DeviceUnit: UnitForm,
    Cuff: CuffForm,
    Calibration: CalibrationForm,
}


def correction_form(kind: type) -> type[forms.Form]:
    order = {"field_order": list(CORRECTABLE_FIELDS[kind])}
    return type("CorrectionForm", (_FORMS[kind], CorrectionForm), order)
