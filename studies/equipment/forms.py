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
    return [("", "None (no live capture)"), *profile_choices()]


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


class DeviceModelForm(forms.Form):
    manufacturer = forms.CharField(max_length=100, required=False)
    name = forms.CharField(label="Model", max_length=100)
    profile = forms.ChoiceField(
        label="Capture profile",
        required=False,
        choices=_profile_choices,
        help_text="For live capture. The profile's signal delays are subtracted from recordings.",
    )


class _Identity(forms.Form):
    serial_number = forms.CharField(max_length=100)
    firmware_version = forms.CharField(max_length=100, required=False)


class RoleForm(ReasonForm):
    reasons = ("Wrong role chosen", "Registered by mistake", "Removed from the study")
    role = forms.ChoiceField(
        choices=StudyDevice._meta.get_field("role").choices or (), widget=forms.RadioSelect
    )
    field_order = ["role"]


class RegisterForm(_Identity, DeviceModelForm):
    role = forms.ChoiceField(choices=ROLES_IN_USE, widget=forms.RadioSelect)
    field_order = ["role", "manufacturer", "name", "serial_number", "firmware_version"]


class UnitForm(_Identity):
    delays_ms = DelaysField(
        label="Bench-measured delays (ms)",
        required=False,
        max_length=2000,
        widget=paragraph(),
        help_text="One per line, for example ecg = 1.5. They override the profile's delays.",
    )


CuffForm = model_form(Cuff, CORRECTABLE_FIELDS[Cuff])
CuffForm.base_fields["name"].label = "Cuff name"
CuffForm.base_fields["lowest_cm"].label = "Minimum limb circumference (cm)"
CuffForm.base_fields["highest_cm"].label = "Maximum limb circumference (cm)"
CalibrationForm = model_form(Calibration, CORRECTABLE_FIELDS[Calibration])
CalibrationForm.base_fields["performed_on"].label = "Date of calibration"
CalibrationForm.base_fields["due_on"].label = "Next calibration due"

_FORMS: dict[type, type[forms.Form]] = {
    DeviceModel: DeviceModelForm,
    DeviceUnit: UnitForm,
    Cuff: CuffForm,
    Calibration: CalibrationForm,
}


def correction_form(kind: type) -> type[forms.Form]:
    order = {"field_order": list(CORRECTABLE_FIELDS[kind])}
    return type("CorrectionForm", (_FORMS[kind], CorrectionForm), order)
