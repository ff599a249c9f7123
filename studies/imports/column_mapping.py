"""The import page's two short lists for each column: what it contains, and at which step."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from common.errors import InputError
from studies.measures import MEASURES
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.tables.fields import (
    BOTH_PRESSURES,
    NAMES,
    SUBJECT_NUMBERS,
    ValueField,
    field_key,
    value_field,
)

MEASURED_VALUES = "Measured values"
ANY_MEASURE = "value"
"""For a header such as R1, which names a step but no measure."""

_LABELS = {
    "subject": "Subject code",
    "time": "Time, or date and time",
    "consented_on": "Date of consent",
    "serial": "Serial number",
    "failure": "Error code of a failed measurement",
    "invalid": "Invalid (yes, no or a reason)",
    "invalid_reason": "Reason for being invalid",
    "excluded": "Excluded (yes, no or a reason)",
    "exclusion_reason": "Reason for exclusion",
} | {key: measure.label for key, measure in SUBJECT_NUMBERS.items()}
_OF_A_ROW = (
    "step", "observer", "session", "date", "time", "phase", "device", "serial", "operator",
    "failure", "invalid", "invalid_reason",
)  # fmt: skip


def split_field(key: str) -> tuple[str, str]:
    """What the two lists show for a field: `r1_a_sbp` is ("sbp", "r1_a")."""
    if ":" in key or not (field := value_field(key)):
        return key, ""
    return field.measure or ANY_MEASURE, ValueField("", field.role, field.step, field.observer).key


def posted_mapping(
    headers: Sequence[str], keys: Sequence[str], steps: Sequence[str] = ()
) -> dict[str, str]:
    """The lists as a mapping. A field that no list names is switched off."""
    mapping = {key: "" for header in headers if (key := field_key(header))}
    for header, key, step in zip_longest(headers, keys, steps, fillvalue=""):
        if key == ANY_MEASURE and not step:
            raise InputError(f"Choose the device or step of {header}, or say which measure it is.")
        if step and key in (*MEASURES, BOTH_PRESSURES, ANY_MEASURE):
            key = step if key == ANY_MEASURE else f"{step}_{key}"
        if key and mapping.get(key):
            advice = "Choose a device or step for each" if value_field(key) else "Change one"
            raise InputError(f"{mapping[key]} and {header} are both set to {key}. {advice}.")
        if key and header:
            mapping[key] = header
    return mapping


def field_groups(definition: Definition, in_use: Sequence[str]) -> dict[str, dict[str, str]]:
    """The choices of the first list, by group, each with its label."""
    measures = {key: MEASURES[key].label for key in (*definition.measures, "pulse", *MEASURES)}
    measures = {BOTH_PRESSURES: "SBP/DBP in one cell"} | measures
    if any(split_field(key)[0] == ANY_MEASURE for key in in_use):
        names = "/".join(MEASURES[key].label for key in definition.measures[:2])
        measures[ANY_MEASURE] = f"The protocol's measure ({names})"
    labels = {key: _LABELS.get(key, key.capitalize()) for key in NAMES}
    return {
        MEASURED_VALUES: measures,
        "About the subject": {key: labels[key] for key in NAMES if key not in _OF_A_ROW},
        "About the measurement": {key: labels[key] for key in _OF_A_ROW},
    }


def step_choices(definition: Definition, in_use: Sequence[str]) -> dict[str, str]:
    """The choices of the second list, each with its label."""
    choices = {"ref": "Reference, in a pair", "test": "Test device, in a pair"}
    steps = [field.key for field in _readings(definition)] + [split_field(k)[1] for k in in_use]
    return choices | {
        s: s.upper().replace("_", ", observer ") for s in steps if s and s not in choices
    }


def cell_patterns(definition: Definition) -> dict[str, str]:
    """The ways in which one reading may be spread over columns, each with its label."""
    own = [key for key in definition.measures if key != "pulse"]
    patterns = [own, [*own, "pulse"]] if own else [["pulse"]]
    if own == ["sbp", "dbp"]:
        patterns += [[BOTH_PRESSURES], [BOTH_PRESSURES, "pulse"]]
    labels = {key: measure.label for key, measure in MEASURES.items()}
    labels[BOTH_PRESSURES] = "SBP/DBP in one cell"
    return {" ".join(keys): ", ".join(labels[key] for key in keys) for keys in patterns}


def map_in_order(
    headers: Sequence[str],
    definition: Definition,
    first_step: str,
    measures: Mapping[str, Sequence[str]],
    *,
    references_first: bool = False,
) -> dict[str, str]:
    """Map a run of columns to consecutive steps. `measures` gives the columns of each role."""
    readings = _readings(definition)
    start = [reading.step for reading in readings].index(first_step)
    fields: list[ValueField] = []
    ends = []
    for reading, following in zip_longest(readings[start:], readings[start + 1 :]):
        role, step, observer = reading.role, reading.step, reading.observer
        fields += [ValueField(key, role, step, observer) for key in measures[role]]
        if following is None or following.step != step:
            ends.append((len(fields), step))
    if len(headers) not in dict(ends):
        nearest = sorted(sorted(ends, key=lambda end: abs(end[0] - len(headers)))[:2])
        needs = ", and ".join(f"{first_step} to {step} needs {count}" for count, step in nearest)
        raise InputError(
            f"You chose {len(headers)} columns, but {needs}. Check the first and last column, and "
            "which columns each reading has."
        )
    fields = fields[: len(headers)]
    if references_first:
        fields.sort(key=lambda field: field.role == TEST)
    return {field.key: header for field, header in zip(fields, headers, strict=True)}


def _readings(definition: Definition) -> list[ValueField]:
    return [
        ValueField("", step.role, step.name, observer)
        for step in definition.steps
        for observer in ("AB" if definition.two_observers and step.role == REFERENCE else [""])
    ]
