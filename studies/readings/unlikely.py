"""Values that are possible, but more often a typing error. Pages ask the user to confirm them.

Callers pass only values that the user may see, so that no prompt can break the blinding.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean

from studies.measures import MEASURES
from studies.models import Reading
from studies.protocols.definition import REFERENCE, TEST, Definition, ProtocolStep
from studies.readings.checks import Values

MIN_PULSE_PRESSURE_MMHG = 15
MAX_LIKELY_DIFFERENCE = {"sbp": 30, "dbp": 20, "map": 25, "pulse": 25, "pwv": 3}
"""Far wider than any acceptance limit: the prompt finds typing errors, not poor agreement."""


def unlikely_values(
    definition: Definition, step: ProtocolStep, values: Values, others: Mapping[str, Values]
) -> Iterator[str]:
    """Describe what is unlikely in one reading. `others` has the session's values by step."""
    is_observed = definition.two_observers and step.role == REFERENCE
    for key in ("sbp", "dbp"):
        if key not in values:
            continue
        if values[key] % 1:
            yield f"{MEASURES[key].label} {values[key]:g} is not a whole number."
        elif is_observed and values[key] % 2:
            yield (
                f"{MEASURES[key].label} {values[key]:g} is an odd number, "
                "but a mercury column is read to the nearest 2 mmHg."
            )
    if {"sbp", "dbp"} <= values.keys() and values["sbp"] - values["dbp"] < MIN_PULSE_PRESSURE_MMHG:
        yield f"SBP and DBP are only {values['sbp'] - values['dbp']:g} mmHg apart."
    if name := next((each for each in _comparable_steps(definition, step) if each in others), None):
        yield from _far_from(values, name, others[name])


def values_by_step(readings: Iterable[Reading]) -> dict[str, Values]:
    """The mean of each step's last attempt that has usable values."""
    attempts: dict[tuple[str, int, int], list[Values]] = {}
    for reading in readings:
        if reading.values and not (reading.is_void or reading.invalid_reason):
            key = (reading.step, reading.device_id, reading.attempt)
            attempts.setdefault(key, []).append(reading.values)
    return {step: mean_values(attempt) for (step, _, _), attempt in attempts.items()}


def mean_values(readings: Sequence[Values]) -> Values:
    keys = {key for values in readings for key in values}
    return {key: fmean(values[key] for values in readings if key in values) for key in keys}


def _comparable_steps(definition: Definition, step: ProtocolStep) -> list[str]:
    """The steps that should have given a similar value, the closest first."""
    if step.role == TEST:
        return [f"R{step.number}"]
    names = [] if definition.pairing == "sequence" else [f"T{step.number}"]
    before = definition.step(f"R{step.number - 1}")
    is_steady = step.phase in ("", "rest", "static")
    if before and is_steady and (before.phase, before.load_w) == (step.phase, step.load_w):
        names.append(before.name)
    return names


def _far_from(values: Values, name: str, other: Values) -> Iterator[str]:
    for key, limit in MAX_LIKELY_DIFFERENCE.items():
        if key in values and key in other and abs(gap := values[key] - other[key]) > limit:
            measure = MEASURES[key]
            yield (
                f"{measure.label} {values[key]:g} is {round(abs(gap), 2):g} {measure.unit} "
                f"{'above' if gap > 0 else 'below'} {name} ({round(other[key], 2):g})."
            )
