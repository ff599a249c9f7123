"""The blocks that describe a study: its devices, protocol, course and people."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from studies.measures import MEASURES
from studies.protocols.definition import PAIRINGS, PATH_RULES, Definition
from validation.document.blocks import NO_VALUE, Block, Bullets, Facts, Grid, Heading, Text
from validation.document.wording import moment, sentence
from validation.snapshot.record import DeviceRow, ReadingRow, StudyRecord, UnitRow
from validation.snapshot.settings import OWN_LIMITS, protocol_options, standards_of
from validation.standards import BHS_PAIRINGS, EDITIONS, POPULATIONS, STANDARDS, Limit

_INCIDENTS = {
    "deviation": ("Protocol deviations", "Major"),
    "adverse-event": ("Adverse events", "Serious"),
    "deficiency": ("Device deficiencies", "Serious"),
}
_ORIGINS = {
    "typed": "typed at the bedside",
    "paper": "keyed in from paper",
    "imported": "imported",
    "computed": "computed from a recording",
}


def devices(record: StudyRecord) -> Iterator[Block]:
    used = Counter(reading.unit for reading in record.readings if reading.counts)
    rows = [
        (
            sentence(device.role),
            device.name,
            unit.serial_number,
            unit.firmware_version or "not recorded",
            _calibrations(unit),
            str(used[unit.id]),
        )
        for device in record.devices
        for unit in device.units
    ]
    columns = ("Role", "Device", "Serial number", "Firmware", "Calibration", "Readings")
    note = f"{used[None]} readings name no unit." if used[None] else ""
    yield Grid("Devices", columns, rows, note) if rows else Text("No device is registered.")
    cuffs = [
        (device.name, cuff.name, f"{cuff.lowest_cm:g} to {cuff.highest_cm:g}")
        for device in record.devices
        for cuff in device.cuffs
    ]
    if cuffs:
        yield Grid("Cuffs", ("Device", "Cuff", "Arm circumference (cm)"), cuffs)


def _calibrations(unit: UnitRow) -> str:
    lines = (
        f"{each.performed_on}, due {each.due_on}"
        + (f" ({each.certificate})" * bool(each.certificate))
        for each in unit.calibrations
    )
    return "\n".join(lines) or "not recorded"


def grading_facts(definition: Definition) -> list[tuple[str, str]]:
    """The standards, and those of their options that bear on them."""
    names, options = standards_of(definition), protocol_options(definition)
    drift = (
        f"heart rate {options.heart_rate_drift_percent:g} %, "
        f"pressure {options.pressure_drift_percent:g} %"
    )
    by_standard = {
        "iso81060-2": [
            ("ISO edition", EDITIONS[options.edition]),
            ("Population", POPULATIONS[options.population]),
            ("General study", options.general_study),
        ],
        "bhs": [("BHS reference", BHS_PAIRINGS[options.bhs_pairing])],
        "artery2010": [("Greatest drift", drift)],
        "artery2017-central": [("Calibration", options.calibration)],
        OWN_LIMITS: [
            ("Own limits", "\n".join(map(_limit_text, options.limits))),
            ("Subjects needed", str(options.least_subjects or "")),
        ],
    }
    facts = [("Standards", "\n".join(STANDARDS[name].title for name in names))]
    return facts + [fact for name in names for fact in by_standard.get(name, ()) if fact[1]]


def _limit_text(limit: Limit) -> str:
    measure = MEASURES[limit.measure]
    bounds = {
        "mean error within ±": limit.mean,
        "SD ≤ ": limit.sd,
        "mean absolute error ≤ ": limit.mean_absolute,
        "limits of agreement within ±": limit.agreement,
    }
    given = [f"{words}{value:g}" for words, value in bounds.items() if value is not None]
    return f"{measure.label} ({measure.unit}): {', '.join(given) or 'none is set'}"


def protocol(record: StudyRecord) -> Iterator[Block]:
    definition = record.definition
    steps = [
        step.name + f" ({step.phase})" * bool(step.phase)
        for step in definition.steps
        if not step.optional
    ]
    spare = [step.name for step in definition.steps if step.optional]
    yield Facts(
        [
            ("Protocol", f"{definition.name}, version {record.protocols[-1].version}"),
            *grading_facts(definition),
            ("Measures", ", ".join(MEASURES[key].label for key in definition.measures)),
            ("Steps", f"{' '.join(steps)}. R is the reference, T the test device."),
            ("Spare steps", f"{spare[0]} to {spare[-1]}" if spare else ""),
            ("Pairing", PAIRINGS[definition.pairing]),
            ("Observers", "Two read each reference" * definition.two_observers),
            ("First device", "Drawn at random for each session" * definition.random_start),
            ("Path length", PATH_RULES[definition.path_rule] * definition.needs_path),
            ("Results", "Hidden until the data is locked" * definition.hide_results_until_lock),
        ]
    )
    if definition.criteria:
        yield Bullets("Eligibility criteria", definition.criteria)
    if len(record.protocols) > 1:
        sessions = Counter(session.protocol for session in record.sessions)
        rows = []
        for before, row in zip((None, *record.protocols), record.protocols, strict=False):
            changed = [
                key for key in row.content if before and before.content.get(key) != row.content[key]
            ]
            words = ", ".join(sorted(changed)).replace("_", " ") or NO_VALUE
            rows.append((str(row.version), words, str(sessions[row.id])))
        yield Grid("Versions of the protocol", ("Version", "What changed", "Sessions"), rows)


def disposition(record: StudyRecord) -> Iterator[Block]:
    rows = []
    by_site = sorted(record.subjects, key=lambda subject: subject.site_name)
    groups = [(site, list(own)) for site, own in groupby(by_site, lambda s: s.site_name)]
    for site, own in groups + [("All sites", by_site)] * (len(groups) > 1):
        counts = Counter(subject.status for subject in own)
        enrolled = counts["enrolled"] + counts["withdrawn"]
        figures = (
            len(own),
            counts["screen-failure"],
            counts["candidate"],
            enrolled,
            counts["withdrawn"],
        )
        rows.append((site, *map(str, figures)))
    if not rows:
        yield Text("No subject has been screened.")
        return
    columns = (
        "Site",
        "Screened",
        "Screen failures",
        "No consent",
        "Enrolled",
        "Of these, withdrawn",
    )
    yield Grid("Subjects by site", columns, rows)
    if withdrawn := [s for s in record.subjects if s.status == "withdrawn"]:
        listed = [
            (s.code, s.status_reason, "no" if s.exclusion_reason else "yes") for s in withdrawn
        ]
        yield Grid("Withdrawals", ("Subject", "Reason", "Data may be analysed"), listed)


def incidents(record: StudyRecord) -> Iterator[Block]:
    units = {unit.id: f"{d.name}, {unit.serial_number}" for d in record.devices for unit in d.units}
    for kind, (title, grave) in _INCIDENTS.items():
        rows = []
        for each in (incident for incident in record.incidents if incident.kind == kind):
            details = {
                "Device": units.get(each.unit or 0, ""),
                "Relation to the device": each.relation,
                "Action and outcome": each.outcome,
            }
            lines = [
                each.description,
                *(f"{name}: {text}" for name, text in details.items() if text),
            ]
            subject = record.codes.get(each.subject or 0, NO_VALUE)
            rows.append(
                (each.occurred_on, subject, "yes" if each.is_serious else "no", "\n".join(lines))
            )
        yield Heading(title)
        yield (
            Grid(title, ("Date", "Subject", grave, "Description"), rows)
            if rows
            else Text("None was recorded.")
        )


def data_quality(record: StudyRecord) -> Iterator[Block]:
    readings = record.readings
    origins = Counter(reading.origin for reading in readings)
    void = [reading for reading in readings if reading.void_reason]
    by_origin = "; ".join(
        f"{origins[key]} {words}" for key, words in _ORIGINS.items() if origins[key]
    )
    queries = ", ".join(f"{count} {status}" for status, count in record.queries.items())
    yield Facts(
        [
            ("Readings", by_origin or "None"),
            (
                "Replaced by a repeat",
                str(sum(not r.counts and not r.void_reason for r in readings)),
            ),
            ("Corrected", str(sum(r.revision > 1 + bool(r.void_reason) for r in readings))),
            ("Voided", str(len(void))),
            ("Monitors' queries", queries or "None"),
            ("Data locked", moment(record.study.locked_at) or "Not yet"),
        ]
    )
    yield Text(
        "No missing value is imputed. The audit trail holds each correction with its earlier "
        "value, author, time and reason.",
        muted=True,
    )
    if record.imports:
        files = [
            (
                each.file_name,
                str(each.readings_added),
                "\n".join([f"SHA-256 {each.sha256}", *each.notes]),
            )
            for each in record.imports
        ]
        yield Grid("Imported files", ("File", "Readings", "Hash and notes"), files)
    if void:
        names = {device.id: device for device in record.devices}
        rows = [_void_row(record, reading, names[reading.device]) for reading in void]
        yield Grid("Voided readings", ("Subject", "Step", "Device", "Values", "Reason"), rows)


def _void_row(record: StudyRecord, reading: ReadingRow, device: DeviceRow) -> tuple[str, ...]:
    code = record.codes[record.sessions_by_id[reading.session].subject]
    values = (
        f"{m.label} {reading.values[key]:.5g}"
        for key, m in MEASURES.items()
        if key in reading.values
    )
    return code, reading.step, device.name, ", ".join(values), reading.void_reason


def study_period(record: StudyRecord) -> str:
    """From the times of measurement; a session's own time may be that of an import."""
    days = sorted(reading.taken_at[:10] for reading in record.readings if reading.taken_at)
    return " to ".join(dict.fromkeys((days[0], days[-1]))) if days else ""


def ethics_and_people(record: StudyRecord) -> Iterator[Block]:
    enrolled = [s for s in record.subjects if s.status in ("enrolled", "withdrawn")]
    consented = sum(subject.consented_on is not None for subject in enrolled)
    yield Facts(
        [
            ("Ethics approval", record.study.ethics or "Not recorded"),
            ("Consent on record", f"{consented} of {len(enrolled)} enrolled subjects"),
            ("Sponsor", record.study.sponsor or "Not recorded"),
        ]
    )
    rows = [(m.name, ", ".join(m.roles), m.site or "all") for m in record.members]
    yield Grid("Investigators and staff", ("Name", "Role", "Sites"), rows)
