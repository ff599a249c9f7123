"""A readings table as the input of a grading."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from common.errors import InputError
from studies.tables import Readings, TablePair, TableReading, TableSubject
from validation.standards.grading import grade
from validation.standards.inputs import Pair, ReadingInput, StudyData, SubjectInput
from validation.standards.options import CuffRange, GradingOptions, range_cm
from validation.standards.registry import standard_named
from validation.standards.results import Grading

_DAY_S = 24 * 3600
_LONGEST_VISIT_S = 4 * 3600


def study_data(table: Readings, device: str = "") -> StudyData:
    """`device` picks one of several test devices.

    Readings are identified by step and observer, so that a table gives the same result however
    its rows are laid out.
    """
    others = _other_devices(table, device)
    subjects = tuple(map(_subject, table.subjects))
    if table.pairs:
        pairs = (_pair(row) for row in table.pairs if _device(row.test) not in others)
        return StudyData(subjects, pairs=tuple(pairs))
    rows = (row for row in table.readings if row.role != "test" or _device(row) not in others)
    return StudyData(subjects, readings=_through_midnight(map(_reading, rows)))


def table_input(
    table: Readings, options: GradingOptions, device: str = ""
) -> tuple[StudyData, GradingOptions]:
    """The data and the options with which `grade_table` grades a table."""
    data = study_data(table, device)
    return data, replace(options, cuffs=named_cuffs(options.cuffs, data.subjects))


def grade_table(
    table: Readings, standard: str, options: GradingOptions | None = None, device: str = ""
) -> Grading:
    """Grade a table, with its sensitivity analysis. `device` picks one of several test devices."""
    options = options or GradingOptions()
    measures = standard_named(standard).measures_under(options)
    if measures and table.measures.isdisjoint(measures):
        raise InputError(
            f"{table.name}: {standard} grades {' and '.join(measures)}, but the table contains "
            f"{' and '.join(sorted(table.measures)) or 'no readings'}; choose another standard or "
            "map the columns"
        )
    data, options = table_input(table, options, device)
    grading = grade(data, standard, options)
    return replace(grading, notes=(*table.notes, *grading.notes))


def named_cuffs(
    cuffs: Sequence[CuffRange], subjects: Sequence[SubjectInput]
) -> tuple[CuffRange, ...]:
    """Give bare ranges the names in the cuff column, where the wearers' arms leave no doubt.

    A name goes to the one range that holds most of its wearers' arms, unless another claims it.
    """
    taken = {cuff.name.casefold() for cuff in cuffs}
    wearers: dict[str, list[SubjectInput]] = defaultdict(list)
    for subject in subjects:
        name = subject.cuff.strip().casefold()
        if name and name not in taken and range_cm(name) is None:
            wearers[name].append(subject)
    claims = defaultdict(list)
    for own in wearers.values():
        arms_cm = [subject.arm_cm for subject in own if subject.arm_cm is not None]
        held = {c: sum(c.low_cm <= arm <= c.high_cm for arm in arms_cm) for c in cuffs}
        best = [cuff for cuff, count in held.items() if 0 < count == max(held.values())]
        if len(best) == 1 and not best[0].name:
            claims[best[0]].append(own[0].cuff.strip())
    return tuple(replace(c, name=claims[c][0]) if len(claims[c]) == 1 else c for c in cuffs)


def _through_midnight(readings: Iterable[ReadingInput]) -> tuple[ReadingInput, ...]:
    """Where times of day lie on both sides of midnight, the small hours are the next day's."""
    found = tuple(readings)
    latest_s: dict[str, float] = {}
    for reading in found:
        if reading.time_s is not None:
            latest_s[reading.subject] = max(reading.time_s, latest_s.get(reading.subject, 0))
    return tuple(
        replace(r, time_s=r.time_s + _DAY_S)
        if r.time_s is not None
        and r.time_s + _DAY_S - _LONGEST_VISIT_S < latest_s[r.subject] < _DAY_S
        else r
        for r in found
    )


def _device(row: TableReading) -> str:
    return row.extras.get("device", "").casefold()


def _other_devices(table: Readings, device: str) -> set[str]:
    names = {_device(r): r.extras.get("device", "") for r in table.readings if r.role == "test"}
    listed = ", ".join(sorted(filter(None, names.values())))
    if not device:
        if len(names.keys() - {""}) > 1:
            raise InputError(
                f"{table.name}: it contains the test devices {listed}; choose one",
                setting="device",
            )
        return set()
    if device.casefold() not in names:
        raise InputError(
            f"{table.name}: no test device is {device!r}; found: {listed or 'no names'}"
        )
    return names.keys() - {device.casefold()}


def _subject(row: TableSubject) -> SubjectInput:
    bmi = row.bmi
    if bmi is None and row.weight_kg and row.height_cm:
        bmi = row.weight_kg / (row.height_cm / 100) ** 2
    named = (word.strip() for word in re.split("[,;]", row.conditions))
    entries = {name: getattr(row, name) for name in ("entry_sbp", "entry_dbp", "entry_pulse")}
    return SubjectInput(
        row.code,
        row.sex,
        row.age,
        row.arm_cm,
        row.cuff,
        row.site,
        row.group,
        bmi,
        conditions=tuple(word for word in named if word.casefold() not in ("", "no", "none")),
        attributes={name: value for name, value in entries.items() if value is not None},
    )


def _reading(row: TableReading) -> ReadingInput:
    operator, phase = row.extras.get("operator", ""), row.extras.get("phase", "")
    return ReadingInput(
        row.subject,
        row.step,
        row.values,
        row.observer,
        row.time_s,
        operator,
        phase,
        f"{row.step} {row.observer}".strip(),
    )


def _pair(row: TablePair) -> Pair:
    return Pair(
        row.subject,
        row.reference.values,
        row.test.values,
        operator=row.test.extras.get("operator", ""),
        phase=row.test.extras.get("phase", ""),
    )
