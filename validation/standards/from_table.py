"""A readings table as the input of a grading."""

import re

from common.errors import InputError
from studies.tables import PairRow, ReadingRow, Readings, SubjectRow
from validation.standards.inputs import Pair, Reading, StudyData, Subject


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
    return StudyData(subjects, readings=tuple(map(_reading, rows)))


def _device(row: ReadingRow) -> str:
    return row.extras.get("device", "").casefold()


def _other_devices(table: Readings, device: str) -> set[str]:
    names = {_device(r): r.extras.get("device", "") for r in table.readings if r.role == "test"}
    listed = ", ".join(sorted(filter(None, names.values())))
    if not device:
        if len(names.keys() - {""}) > 1:
            raise InputError(
                f"{table.name}: it holds the test devices {listed}; choose with --device"
            )
        return set()
    if device.casefold() not in names:
        raise InputError(
            f"{table.name}: no test device is {device!r}; found: {listed or 'no names'}"
        )
    return names.keys() - {device.casefold()}


def _subject(row: SubjectRow) -> Subject:
    bmi = row.bmi
    if bmi is None and row.weight_kg and row.height_cm:
        bmi = row.weight_kg / (row.height_cm / 100) ** 2
    named = (word.strip() for word in re.split("[,;]", row.conditions))
    entries = {name: getattr(row, name) for name in ("entry_sbp", "entry_dbp", "entry_pulse")}
    return Subject(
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


def _reading(row: ReadingRow) -> Reading:
    operator, phase = row.extras.get("operator", ""), row.extras.get("phase", "")
    return Reading(
        row.subject,
        row.step,
        row.values,
        row.observer,
        row.time_s,
        operator,
        phase,
        f"{row.step} {row.observer}".strip(),
    )


def _pair(row: PairRow) -> Pair:
    return Pair(
        row.subject,
        row.reference.values,
        row.test.values,
        operator=row.test.extras.get("operator", ""),
        phase=row.test.extras.get("phase", ""),
    )
