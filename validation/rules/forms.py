"""The form for a protocol's standards and their options."""

import math
from collections.abc import Iterator
from typing import Any

from django import forms

from common.forms import reason_field
from studies.measures import MEASURES
from studies.models import Protocol
from studies.setup.forms import AMENDMENT_REASONS
from studies.setup.services import measuring_has_begun
from validation.rules.services import LONGEST_OPTION, fitting_standards
from validation.snapshot.settings import (
    CALIBRATION,
    TIMINGS,
    GradingSettings,
    protocol_options,
    standards_of,
)
from validation.standards import LIMIT_BOUNDS, STANDARDS, Option


def _field_for(option: Option) -> forms.Field:
    """A blank field gives the option its default."""
    about: dict[str, Any] = {"label": option.label, "help_text": option.help, "required": False}
    if option.choices:
        return forms.ChoiceField(choices=list(option.choices.items()), **about)
    if option.kind is str:
        return forms.CharField(max_length=LONGEST_OPTION, **about)
    bounds = {"min_value": option.minimum, "max_value": option.maximum}
    about |= {name: bound for name, bound in bounds.items() if math.isfinite(bound)}
    return (forms.IntegerField if option.kind is int else forms.FloatField)(**about)


class StandardsForm(forms.Form):
    standards = forms.MultipleChoiceField(label="Grade under", widget=forms.CheckboxSelectMultiple)
    confidence_level = forms.FloatField(
        min_value=0.8,
        max_value=0.999,
        help_text="The level of every confidence interval, such as 0.95.",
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
    reason = reason_field(
        "Reason for change",
        AMENDMENT_REASONS,
        help_text="Measuring has begun, so reports will disclose this change.",
    )
    fingerprint = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, protocol: Protocol) -> None:
        self.definition = definition = protocol.definition
        self.fitting = [STANDARDS[name] for name in fitting_standards(definition)]
        self.options = {option.name: option for each in self.fitting for option in each.options}
        values = protocol_options(definition)
        initial = {name: values.value_of(option) for name, option in self.options.items()}
        initial |= GradingSettings.of(definition.grading).to_json()
        chosen = {"standards": standards_of(definition), "fingerprint": protocol.fingerprint}
        for limit in values.limits:
            initial |= {f"{limit.measure}_{bound}": getattr(limit, bound) for bound in LIMIT_BOUNDS}
        super().__init__(data, initial=initial | chosen)
        self.fields["standards"].choices = [(each.name, each.title) for each in self.fitting]  # type: ignore[attr-defined]
        self.fields.update({name: _field_for(option) for name, option in self.options.items()})
        if all(step.phase != CALIBRATION for step in definition.steps):
            del self.fields["cuffless_from"]
        if not measuring_has_begun(protocol.study):
            del self.fields["reason"]
        for key in definition.measures:
            for bound, label in LIMIT_BOUNDS.items():
                named = forms.NumberInput({"aria-label": f"{MEASURES[key].label}: {label}"})
                field = forms.FloatField(min_value=0, max_value=9999, required=False, widget=named)
                self.fields[f"{key}_{bound}"] = field

    def option_groups(self) -> Iterator[tuple[str, str, list[forms.BoundField]]]:
        """The names of the standards that share some options, a title, and those fields."""
        groups: dict[tuple[str, ...], list[forms.BoundField]] = {}
        for name in self.options:
            owners = (each.name for each in self.fitting if name in {o.name for o in each.options})
            groups.setdefault(tuple(owners), []).append(self[name])
        for names, fields in groups.items():
            title = STANDARDS[names[0]].title if len(names) == 1 else "Further options"
            yield " ".join(names), title, fields

    def standards_with_limits(self) -> list[str]:
        return [each.name for each in self.fitting if each.uses_limits]

    def limit_rows(self) -> Iterator[tuple[str, list[forms.BoundField]]]:
        for key in self.definition.measures:
            name = f"{MEASURES[key].label} ({MEASURES[key].unit})"
            yield name, [self[f"{key}_{bound}"] for bound in LIMIT_BOUNDS]

    def grading(self) -> dict[str, Any]:
        data = self.cleaned_data
        names = ["confidence_level", "cuffless_from", *self.options]
        uses_limits = set(data["standards"]) & set(self.standards_with_limits())
        limits = []
        for key in self.definition.measures if uses_limits else ():
            given = {k: data[f"{key}_{k}"] for k in LIMIT_BOUNDS if data[f"{key}_{k}"] is not None}
            limits += [{"measure": key, **given}] * bool(given)
        entered = {name: data[name] for name in names if data.get(name) not in (None, "")}
        return entered | {"limits": limits}
