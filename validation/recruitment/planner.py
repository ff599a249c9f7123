"""The chance of passing, for a study's protocol."""

from dataclasses import dataclass, replace
from typing import Any

from django import forms

from studies.measures import MEASURES
from studies.protocols.definition import Definition
from validation.snapshot.settings import protocol_options, standards_of
from validation.standards import STANDARDS, GradingOptions, Limit
from validation.standards.planning import (
    DEFAULT_CORRELATION,
    Assumptions,
    Plan,
    least_subjects,
    plan,
)

# Lower than the command's, since a request waits for the simulation.
MAX_SUBJECTS = 400
MAX_PAIRS_EACH = 5
_GROWTHS = (1.25, 1.5, 2)


@dataclass(frozen=True)
class Target:
    label: str
    standard: str
    options: GradingOptions


def targets_of(definition: Definition) -> dict[str, Target]:
    """The protocol's own standards first, then the others that grade its measures."""
    options = protocol_options(definition)
    found = {}
    for name in dict.fromkeys([*standards_of(definition), *STANDARDS]):
        if name not in STANDARDS or STANDARDS[name].planning is None:
            continue
        if STANDARDS[name].uses_limits:
            for limit in options.limits:
                if limit != Limit(limit.measure):
                    label = f"The protocol's limits on {MEASURES[limit.measure].label}"
                    own = replace(options, limits=(limit,))
                    found[f"{name}:{limit.measure}"] = Target(label, name, own)
        elif set(STANDARDS[name].measures) <= set(definition.measures):
            found[name] = Target(STANDARDS[name].title, name, options)
    return found


class PlanForm(forms.Form):
    standard = forms.ChoiceField()
    bias = forms.FloatField(
        label="Assumed mean difference",
        min_value=-1000,
        max_value=1000,
        help_text="Device − reference, in the measure's unit.",
    )
    sd = forms.FloatField(
        label="Assumed SD",
        min_value=0.001,
        max_value=1000,
        widget=forms.NumberInput({"step": "any"}),
        help_text="The SD of one pair's difference, or for PWV of a subject's mean difference.",
    )
    subjects = forms.IntegerField(
        required=False,
        min_value=2,
        max_value=MAX_SUBJECTS,
        help_text="Leave it blank for the minimum that the standard requires.",
    )
    pairs_each = forms.IntegerField(
        label="Pairs per subject", initial=3, min_value=1, max_value=MAX_PAIRS_EACH
    )
    correlation = forms.FloatField(
        label="Correlation within a subject",
        initial=DEFAULT_CORRELATION,
        min_value=0,
        max_value=1,
        help_text="0 if a subject's differences are unrelated, and 1 if they are all the same.",
    )

    def __init__(self, data: Any, definition: Definition) -> None:
        super().__init__(data)
        self.targets = targets_of(definition)
        choices = [(key, target.label) for key, target in self.targets.items()]
        self.fields["standard"] = forms.ChoiceField(choices=choices)

    def plans(self, data: dict[str, Any]) -> list[Plan]:
        """For the size asked, then for larger studies where the standard allows them."""
        target = self.targets[data["standard"]]
        size = data["subjects"] or min(
            least_subjects(target.standard, target.options), MAX_SUBJECTS
        )
        model = STANDARDS[target.standard].planning
        larger = {round(size * growth) for growth in _GROWTHS if not (model and model.fixed_size)}
        assumed = Assumptions(
            data["bias"], data["sd"], size, data["pairs_each"], data["correlation"]
        )
        return [
            plan(target.standard, replace(assumed, subjects=subjects), target.options)
            for subjects in sorted({size, *larger})
            if subjects <= MAX_SUBJECTS
        ]
