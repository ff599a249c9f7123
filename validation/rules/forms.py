"""The form for a protocol's standards and their options."""

from collections.abc import Iterator
from typing import Any

from django import forms

from common.forms import paragraph
from studies.measures import MEASURES
from studies.models import Protocol
from validation.rules.services import LONGEST_OPTION, fitting_standards
from validation.snapshot.settings import (
    CALIBRATION,
    OWN_LIMITS,
    TIMINGS,
    GradingSettings,
    protocol_options,
    standards_of,
)
from validation.standards import BHS_PAIRINGS, EDITIONS, POPULATIONS, STANDARDS

LIMIT_KINDS = {
    "mean": "Mean error, either sign",
    "sd": "SD of errors",
    "mean_absolute": "Mean absolute error",
    "agreement": "Limits of agreement within ±",
}
_FIELDS_OF = {
    "iso81060-2": ("edition", "population", "general_study"),
    "bhs": ("bhs_pairing",),
    "artery2010": ("heart_rate_drift_percent", "pressure_drift_percent"),
    "artery2017-central": ("calibration",),
    "ieee1708": ("cuffless_from",),
    OWN_LIMITS: ("least_subjects",),
}


def _drift(what: str) -> forms.FloatField:
    return forms.FloatField(label=f"Greatest drift of {what} (%)", min_value=0.1, max_value=100)


class StandardsForm(forms.Form):
    standards = forms.MultipleChoiceField(label="Grade under", widget=forms.CheckboxSelectMultiple)
    confidence_level = forms.FloatField(
        min_value=0.8, max_value=0.999, help_text="Of every interval, as in 0.95."
    )
    edition = forms.ChoiceField(label="Rules on limb size", choices=list(EDITIONS.items()))
    population = forms.ChoiceField(choices=list(POPULATIONS.items()))
    general_study = forms.CharField(
        label="General study passed",
        max_length=LONGEST_OPTION,
        required=False,
        help_text="For a special population or pregnancy.",
    )
    bhs_pairing = forms.ChoiceField(
        label="The more favourable reference is",
        choices=list(BHS_PAIRINGS.items()),
        help_text="The report shows the grade under both.",
    )
    heart_rate_drift_percent = _drift("heart rate")
    pressure_drift_percent = _drift("pressure")
    calibration = forms.CharField(
        label="How the device was calibrated", max_length=LONGEST_OPTION, required=False
    )
    cuffless_from = forms.ChoiceField(
        label="Estimate pressure from",
        choices=[
            ("", "The timing that the device gives"),
            *((k, MEASURES[k].label) for k in TIMINGS),
        ],
        required=False,
        help_text="For a device that gives a timing and no pressure.",
    )
    least_subjects = forms.IntegerField(
        label="Subjects needed", min_value=2, max_value=100_000, required=False
    )
    reason = forms.CharField(
        max_length=1000,
        widget=paragraph(2),
        help_text="Measuring has begun, so reports will disclose this change.",
    )
    fingerprint = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, protocol: Protocol) -> None:
        self.definition = definition = protocol.definition
        options = protocol_options(definition)
        initial = options.to_json() | GradingSettings.of(definition.grading).to_json()
        initial |= {"standards": standards_of(definition), "fingerprint": protocol.fingerprint}
        for limit in options.limits:
            initial |= {f"{limit.measure}_{kind}": getattr(limit, kind) for kind in LIMIT_KINDS}
        super().__init__(data, initial=initial)
        self.fitting = fitting_standards(definition)
        self.fields["standards"].choices = [(name, STANDARDS[name].title) for name in self.fitting]  # type: ignore[attr-defined]
        unused = [
            name for key, names in _FIELDS_OF.items() if key not in self.fitting for name in names
        ]
        unused += ["cuffless_from"] * all(step.phase != CALIBRATION for step in definition.steps)
        unused += ["reason"] * (not protocol.sessions.exists())
        for name in unused:
            self.fields.pop(name, None)
        for key in definition.measures:
            for kind, label in LIMIT_KINDS.items():
                named = forms.NumberInput({"aria-label": f"{MEASURES[key].label}: {label}"})
                field = forms.FloatField(min_value=0, max_value=9999, required=False, widget=named)
                self.fields[f"{key}_{kind}"] = field

    def option_groups(self) -> Iterator[tuple[str, str, list[forms.BoundField]]]:
        for key, names in _FIELDS_OF.items():
            if key != OWN_LIMITS and (fields := [self[n] for n in names if n in self.fields]):
                yield key, STANDARDS[key].title, fields

    def limit_rows(self) -> Iterator[tuple[str, list[forms.BoundField]]]:
        for key in self.definition.measures:
            name = f"{MEASURES[key].label} ({MEASURES[key].unit})"
            yield name, [self[f"{key}_{kind}"] for kind in LIMIT_KINDS]

    def grading(self) -> dict[str, Any]:
        data = self.cleaned_data
        names = ["confidence_level", *(name for names in _FIELDS_OF.values() for name in names)]
        limits = []
        for key in self.definition.measures if OWN_LIMITS in data["standards"] else ():
            given = {k: data[f"{key}_{k}"] for k in LIMIT_KINDS if data[f"{key}_{k}"] is not None}
            limits += [{"measure": key, **given}] * bool(given)
        return {name: data[name] for name in names if name in data} | {"limits": limits}
