"""Form fields for measured values, which also accept "120/80" and a decimal comma."""

import re
from typing import Any

from django import forms

from studies.measures import MEASURES

_NUMBER = r"-?\d+(?:[.,]\d+)?"
_PRESSURES = re.compile(rf"({_NUMBER}) *[/\\ -] *({_NUMBER})", re.ASCII)


def parse_number(text: str) -> float:
    if not re.fullmatch(_NUMBER, text.strip(), re.ASCII):
        raise forms.ValidationError("Enter a number.", "invalid")
    return float(text.replace(",", "."))


def parse_pressures(text: str) -> tuple[float, float] | None:
    """SBP and DBP from text such as "120/80", or None if it is not of that form."""
    match = _PRESSURES.fullmatch(text.strip())
    return (parse_number(match[1]), parse_number(match[2])) if match else None


class MeasureInput(forms.TextInput):
    """A text box, because a browser's number box drops the slash of "120/80" without a word."""

    def __init__(self, systolic_name: str = "", diastolic_name: str = "") -> None:
        """Give a systolic field the name of its diastolic field, and the reverse."""
        attrs = {"autocomplete": "off", "inputmode": "decimal", "class": "measure"}
        super().__init__(attrs | ({"data-diastolic": diastolic_name} if diastolic_name else {}))
        self.systolic_name, self.diastolic_name = systolic_name, diastolic_name

    def use_required_attribute(self, initial: Any) -> bool:
        return not self.systolic_name

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        own = data.get(name)
        both = parse_pressures(str(data.get(self.systolic_name or name) or ""))
        if both and self.systolic_name:
            return own or f"{both[1]:g}"
        # Two different diastolic values are left as typed, for the user to resolve.
        if both and self.diastolic_name and data.get(self.diastolic_name) in _as_typed(both[1]):
            return f"{both[0]:g}"
        return own


def _as_typed(value: float) -> tuple[str | None, ...]:
    return None, "", f"{value:g}"


class MeasureField(forms.FloatField):
    def to_python(self, value: Any) -> float | None:  # type: ignore[override]
        if value in self.empty_values or not str(value).strip():
            return None
        if getattr(self.widget, "diastolic_name", "") and parse_pressures(str(value)):
            raise forms.ValidationError("Two different DBP values were entered. Keep only one.")
        return parse_number(str(value))


def measure_field(
    key: str, *, required: bool, name_prefix: str = "", label_prefix: str = ""
) -> MeasureField:
    """The field for a measure, in a form that names it `name_prefix + key`."""
    measure = MEASURES[key]
    widget = MeasureInput(
        systolic_name=f"{name_prefix}sbp" if key == "dbp" else "",
        diastolic_name=f"{name_prefix}dbp" if key == "sbp" else "",
    )
    label = f"{label_prefix}{measure.label} ({measure.unit})"
    return MeasureField(label=label, required=required, widget=widget)
