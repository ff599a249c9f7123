"""The answers in a report's listings; see `validation.snapshot.parts`."""

from typing import Any

from studies.case_report_forms.definition import fields_of
from studies.case_report_forms.tables import ANSWERS, Table, cell_of, data_dictionary


def listings(report: Any) -> dict[str, Table]:
    record = report.record
    fields = {field.name: field for field in fields_of(record.definition)}
    versions = {protocol.id: protocol.version for protocol in record.protocols}
    rows = [
        [
            record.codes[answer["subject"]],
            answer["session"] and record.sessions_by_id[answer["session"]].number,
            answer["name"],
            cell_of(fields[answer["name"]], answer["value"]),
            versions[answer["protocol"]],
        ]
        for answer in record.parts["case_report_forms"][ANSWERS]
    ]
    return {
        "form_fields": data_dictionary(fields.values()),
        "form_answers": (["subject", "session", "variable", "value", "protocol_version"], rows),
    }
