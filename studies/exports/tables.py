"""A study as plain tables. The names of tables and columns are relied on by sponsors' scripts."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from studies.case_report_forms.definition import SESSION, SUBJECT, FormField
from studies.case_report_forms.tables import cell_of, data_dictionary, rows_table
from studies.exports.dataset import Dataset
from studies.measures import MEASURES
from studies.models import Reading
from studies.oversight.amendments import first_values

Sheet = tuple[list[str], list[list[object]]]
Columns = Mapping[str, Callable[[Any], object] | str]
"""Each column's function of the row, or its attribute's dotted path."""

SUBJECT_DETAILS = (
    "sex", "age", "height_cm", "weight_kg", "arm_cm", "screening_sbp", "screening_dbp",
    "direct_mm", "notch_to_carotid_mm", "notch_to_femoral_mm", "given_path_mm", "group",
)  # fmt: skip


def _named(*names: str) -> dict[str, str]:
    return {name: name for name in names}


SUBJECTS: Columns = {
    "subject": "code",
    **_named("site", *SUBJECT_DETAILS, "status", "status_reason", "exclusion_reason"),
    "consented_on": lambda row: min((each.signed_on for each in row.consents.all()), default=None),
    "consent_forms": lambda row: ", ".join(each.form.version for each in row.consents.all()),
    **_named("screening_pulse", "stated_bmi"),
    "conditions": lambda row: "; ".join(row.conditions),
}
SESSIONS: Columns = {
    "subject": "subject",
    "session": "number",
    "protocol_version": "protocol.version",
    **_named("opened_at", "closed_at", "opened_by", "cuff", "starts_with"),
    **_named("reference_operator", "test_operator"),
    "visit_date": "day",
    "time_zone": "subject.site.time_zone",
}
INCIDENTS: Columns = _named(
    "kind", "occurred_on", "subject", "unit", "description", "is_serious", "relation", "outcome",
    "severity", "action_taken", "resolution", "ended_on", "acknowledged_at",
)  # fmt: skip
QUERIES: Columns = {
    "subject": "subject",
    "reading_id": "reading_id",
    **_named("question", "raised_by", "raised_at", "answer", "answered_by", "status"),
}


def study_tables(data: Dataset) -> dict[str, Sheet]:
    reading_columns = _reading_columns(data.readings)
    later_columns = _named("repeat_reason", "phase")
    left_out = {
        **reading_columns,
        "why_not_counted": lambda row: data.uncounted[row.pk],
        **_named("failure", "invalid_reason"),
    }
    units = data.access.units().select_related("model")
    roles = dict(data.access.devices().values_list("model", "role"))
    unit_columns: Columns = {"device": "model", "role": lambda unit: roles[unit.model_id]}
    return {
        "about": _about(data),
        "subjects": _sheet({**SUBJECTS, **_answer_columns(data, SUBJECT)}, data.subjects),
        "sessions": _sheet({**SESSIONS, **_answer_columns(data, SESSION)}, data.sessions),
        "readings": _sheet(
            {**reading_columns, **later_columns},
            (r for r in data.readings if r.pk not in data.uncounted),
        ),
        "readings_not_counted": _sheet(
            {**left_out, **later_columns}, (r for r in data.readings if r.pk in data.uncounted)
        ),
        "devices": _sheet({**unit_columns, **_named("serial_number", "firmware_version")}, units),
        "incidents": _sheet({**INCIDENTS, **_first_logged(data)}, data.incidents),
        "queries": _sheet(QUERIES, data.queries),
        **_form_tables(data),
    }


def _first_logged(data: Dataset) -> Columns:
    """An incident's kind and description before any amendment."""
    withheld = {subject.pk for subject in data.withheld}
    first = {
        each.pk: first_values(each) if each.revision > 1 else vars(each)
        for each in data.incidents
        if each.subject_id not in withheld
    }
    return {
        "first_kind": lambda row: first.get(row.pk, {}).get("kind"),
        "first_description": lambda row: first.get(row.pk, {}).get("description"),
    }


def _answer_columns(data: Dataset, level: str) -> Columns:
    def answer(field: FormField) -> Callable[[Any], object]:
        return lambda owner: cell_of(field, data.answers_of(owner).get(field.name))

    fields = (field for field in data.form_fields if field.level == level)
    return {field.name: answer(field) for field in fields if field.kind != "rows"}


def _form_tables(data: Dataset) -> dict[str, Sheet]:
    """The data dictionary, and a table for each field of repeating rows."""
    owners: dict[str, list[tuple[tuple[object, ...], Any]]] = {
        SUBJECT: [((each.code,), each) for each in data.subjects],
        SESSION: [((each.subject.code, each.number), each) for each in data.sessions],
    }
    tables = {"form_fields": data_dictionary(data.form_fields)} if data.form_fields else {}
    for field in (field for field in data.form_fields if field.kind == "rows"):
        rows = ((place, data.answers_of(o).get(field.name)) for place, o in owners[field.level])
        tables[f"form_{field.name}"] = rows_table(field, rows)
    return tables


def _reading_columns(readings: list[Reading]) -> Columns:
    """Begins as a readings table in sequence does, so that `pulsegrade grade` reads it."""
    present = {key for reading in readings for key in reading.values}

    def value(key: str) -> Callable[[Reading], object]:
        return lambda reading: reading.values.get(key)

    return {
        "subject": "session.subject.code",
        "session": "session.number",
        **_named("step", "observer", "device"),
        **{key: value(key) for key in MEASURES if key in present},
        "time": "taken_at",
        **{name: f"session.subject.{name}" for name in ("sex", "age", "arm_cm", "site")},
        "cuff": "session.cuff.name",
        "serial_number": "unit.serial_number",
        **_named("attempt", "origin", "is_simulated", "entered_by", "entered_at", "revision"),
        "import_file": "imported.source.file_name",
        "import_row": "imported.row",
        "reading_id": "pk",
    }


def _about(data: Dataset) -> Sheet:
    study = data.access.study
    facts = {
        "study": study.title,
        "identifier": study.identifier,
        "sponsor": study.sponsor,
        "protocol": data.protocol,
        "sites": data.access.member.site or "all",
        "holds simulated data": data.is_simulated,
        "data credit": study.data_credit,
        "locked at": study.locked_at,
        "exported at": data.made_at,
        "exported by": data.access.user,
        **{f"unit of {key}": measure.unit for key, measure in MEASURES.items()},
    }
    if data.withheld:
        facts["left out after withdrawing consent"] = ", ".join(s.code for s in data.withheld)
    return ["item", "value"], [[name, fact] for name, fact in facts.items()]


def _sheet(columns: Columns, rows: Iterable[object]) -> Sheet:
    return list(columns), [[_cell(row, how) for how in columns.values()] for row in rows]


def _cell(row: object, how: Callable[[Any], object] | str) -> object:
    if callable(how):
        return how(row)
    for name in how.split("."):
        # A missing one-to-one row raises an AttributeError too.
        row = getattr(row, name, None)
    return row
