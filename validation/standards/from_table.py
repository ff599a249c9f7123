"""A readings table as the input of a grading."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from common.errors import InputError
from studies.measures import body_mass_index
from studies.tables import Readings, TablePair, TableReading, TableSubject
from validation.standards.exclusions import BY_THE_INVESTIGATOR
from validation.standards.grading import grade
from validation.standards.inputs import Pair, ReadingInput, StudyData, SubjectInput
from validation.standards.options import CuffRange, GradingOptions, range_cm
from validation.standards.registry import standard_named
from validation.standards.results import Grading
from validation.standards.sequence import through_midnight

Row = TypeVar("Row", ReadingInput, Pair)


def study_data(table: Readings, device: str = "") -> StudyData:
    """`device` picks one of several test devices.

    Readings are identified by step and observer, so that a table gives the same result however
    its rows are laid out.
    """
    others = _other_devices(table, device)
    subjects = tuple(map(_subject, table.subjects))
    if table.layout == "paired":
        rows = [
            row for row in table.attempted_pairs or table.pairs if _device(row.test) not in others
        ]
        return StudyData(subjects, pairs=tuple(_in_order(table, map(_pair, rows), _by_time)))
    own = (row for row in table.readings if row.role != "test" or _device(row) not in others)
    return StudyData(subjects, tuple(_in_order(table, map(_reading, own), _attempts_by_time)))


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

    A name goes to the one range that contains most of its wearers' arms, unless another claims it.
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


def _in_order(
    table: Readings, rows: Iterable[Row], arrange: Callable[[list[Row]], Iterable[Row]]
) -> Iterator[Row]:
    """Session by session, so that the order of the table's rows changes nothing."""
    sessions: dict[str, dict[str, list[Row]]] = defaultdict(dict)
    for row in rows:
        sessions[row.subject].setdefault(row.session, []).append(row)
    for code, own in sessions.items():
        for label in table.session_order(code) if len(own) > 1 else own:
            yield from arrange(own.get(label, []))


def _by_time(rows: list[Row]) -> list[Row]:
    """Rows stay as they are unless all of them have a time."""
    if any(row.time_s is None for row in rows):
        return rows
    return sorted(rows, key=lambda row: row.time_s or 0)


def _attempts_by_time(readings: list[ReadingInput]) -> Iterator[ReadingInput]:
    steps: dict[str, list[ReadingInput]] = defaultdict(list)
    for reading in through_midnight(readings):
        steps[reading.step].append(reading)
    for attempts in steps.values():
        yield from _by_time(attempts)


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
    entries = {name: getattr(row, name) for name in ("entry_sbp", "entry_dbp", "entry_pulse")}
    bmi = body_mass_index(row.height_cm, row.weight_kg, row.bmi)
    return SubjectInput(
        row.code,
        row.sex,
        row.age,
        row.arm_cm,
        row.cuff,
        row.site,
        row.group,
        bmi,
        conditions=row.condition_list,
        attributes={name: value for name, value in entries.items() if value is not None},
        excluded=row.exclusion_reason and f"{BY_THE_INVESTIGATOR}: {row.exclusion_reason}",
    )


def _day(row: TableReading) -> str:
    return row.taken_at.date().isoformat() if row.taken_at and row.time_s is None else ""


def _reading(row: TableReading) -> ReadingInput:
    return ReadingInput(
        row.subject,
        row.step,
        row.values,
        row.observer,
        row.time_s,
        row.extras.get("operator", ""),
        row.extras.get("phase", ""),
        f"{row.step} {row.observer}".strip(),
        failure=row.failure,
        invalid=row.invalid,
        session=row.session,
        day=_day(row),
    )


def _pair(row: TablePair) -> Pair:
    test, spread = row.test, row.reference.spread.items()
    return Pair(
        row.subject,
        row.reference.values,
        test.values,
        operator=test.extras.get("operator", ""),
        phase=test.extras.get("phase", ""),
        time_s=test.time_s,
        reference_sd={key: x for (key, figure), x in spread if figure == "sd"},
        reference_range={key: x for (key, figure), x in spread if figure == "range"},
        session=test.session,
        invalid=test.invalid or row.reference.invalid,
        day=_day(test),
    )
