"""The blocks that describe the devices, the protocol and the planned analysis."""

from collections import Counter
from collections.abc import Iterator

from studies.measures import MEASURES
from studies.protocols.continuous import is_continuous
from studies.protocols.definition import PAIRINGS, PATH_RULES
from validation.document.blocks import NO_VALUE, Block, Bullets, Facts, Grid, Heading, Text
from validation.document.wording import count_of, in_sentence, listed, sentence
from validation.snapshot.record import StudyRecord, UnitRow
from validation.snapshot.report import ReportSnapshot
from validation.standards import Grading


def gradings_by_standard(report: ReportSnapshot) -> list[Grading]:
    """One grading for each standard, for what does not depend on the device."""
    return list({each.grading.standard: each.grading for each in report.evaluations}.values())


def devices(record: StudyRecord) -> Iterator[Block]:
    used = Counter(reading.unit for reading in record.readings if reading.counts)
    rows = [
        (
            sentence(device.role),
            device.name,
            unit.serial_number,
            unit.firmware_version or "not recorded",
            _calibrations(unit),
            str(used[unit.id]) if record.readings else NO_VALUE,
        )
        for device in record.devices
        for unit in device.units
    ]
    columns = ("Role", "Device", "Serial number", "Firmware", "Calibration", "Readings")
    note = f"The unit was not recorded for {count_of(used[None], 'reading')}." * bool(used[None])
    yield Grid("Devices", columns, rows, note) if rows else Text("No device is registered.")
    cuffs = [
        (device.name, cuff.name, f"{cuff.lowest_cm:g} to {cuff.highest_cm:g}")
        for device in record.devices
        for cuff in device.cuffs
    ]
    if cuffs:
        yield Grid("Cuffs", ("Device", "Cuff", "Limb circumference (cm)"), cuffs)


def _calibrations(unit: UnitRow) -> str:
    lines = (
        f"{each.performed_on}, next due {each.due_on}"
        + (f" ({each.certificate})" * bool(each.certificate))
        for each in unit.calibrations
    )
    return "\n".join(lines) or "not recorded"


def protocol(record: StudyRecord) -> Iterator[Block]:
    definition = record.definition
    steps = [
        step.name + f" ({step.phase})" * bool(step.phase)
        for step in definition.steps
        if not step.optional
    ]
    spare = [step.name for step in definition.steps if step.optional]
    order = f"{' '.join(steps)} (R is the reference, T the test device)"
    pairing = PAIRINGS[definition.pairing]
    if is_continuous(definition):
        order, spare, pairing = "Both devices record at the same time", [], "By epoch"
    yield Facts(
        [
            ("Protocol", f"{definition.name}, version {record.protocols[-1].version}"),
            ("Measures", ", ".join(MEASURES[key].label for key in definition.measures)),
            ("Order of measurements", order),
            ("Spare steps for repeats", f"{spare[0]} to {spare[-1]}" if spare else ""),
            ("Pairing", pairing),
            ("Observers", "Two observers read each reference" * definition.two_observers),
            ("First device", "Chosen at random for each session" * definition.random_start),
            ("Path length", PATH_RULES[definition.path_rule] * definition.needs_path),
            ("Results", "Hidden until the data is locked" * definition.hide_results_until_lock),
        ]
    )
    if definition.criteria:
        yield Bullets("Inclusion and exclusion criteria", definition.criteria)


def standards(report: ReportSnapshot) -> Iterator[Block]:
    """How each standard measures and judges, and the options that were chosen."""
    for grading in gradings_by_standard(report):
        yield Heading(grading.title, 3)
        yield Text(grading.procedure or "Annex A lists the rules of this standard.")
        if grading.settings:
            yield Facts(grading.settings)
    yield Heading("Differences and verdicts", 3)
    yield Text(
        "A difference is the device's value minus the reference value. The accuracy of the device "
        "and the conformity of the study design are judged separately. The verdict is “pass” or "
        "“fail” only when the design conforms, and is otherwise “incomplete”. Annex A lists the "
        "rules that were applied, and Annex B contains further statistics."
    )


def required_sample_sizes(report: ReportSnapshot) -> str:
    titles: dict[int, list[str]] = {}
    for grading in gradings_by_standard(report):
        if grading.required_subjects:
            titles.setdefault(grading.required_subjects, []).append(in_sentence(grading.title))
    return " ".join(
        f"At least {count_of(size, 'subject')} must be analysed under {listed(own)}."
        for size, own in titles.items()
    )
