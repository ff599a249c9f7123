"""Make an export, and write it to the trail."""

import hashlib
import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from audit.models import User
from common.errors import FieldsError
from studies.access import access_to
from studies.changes import changing
from studies.exports.dataset import Dataset
from studies.exports.odm import odm_bytes
from studies.exports.tables import study_tables
from studies.models import Study
from studies.roles import Action
from studies.tables import csv_bytes, xlsx_bytes


@dataclass(frozen=True)
class ExportFormat:
    title: str
    description: str
    suffix: str
    media_type: str
    write: Callable[[Dataset], bytes]


@dataclass(frozen=True)
class DataExport:
    name: str
    media_type: str
    content: bytes

    def response(self) -> HttpResponse:
        disposition = content_disposition_header(True, self.name)
        return HttpResponse(
            self.content, self.media_type, headers={"Content-Disposition": disposition}
        )


def _csv_archive(data: Dataset) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, (header, rows) in study_tables(data).items():
            archive.writestr(f"{name}.csv", csv_bytes(header, rows))
    return stream.getvalue()


KINDS = {
    "xlsx": ExportFormat(
        "Excel workbook",
        "Subjects and sessions with their case report forms, readings, devices, events and "
        "queries, each on its own sheet.",
        "xlsx",
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        lambda data: xlsx_bytes(study_tables(data)),
    ),
    "csv": ExportFormat(
        "CSV files",
        "The same tables in one ZIP archive, for R, Python or SAS.",
        "zip",
        "application/zip",
        _csv_archive,
    ),
    "odm": ExportFormat(
        "CDISC ODM",
        "A snapshot in ODM 1.3.2 with its metadata, for a sponsor's data system.",
        "xml",
        "application/xml",
        odm_bytes,
    ),
}


def export_study(user: User, study: Study, kind: str) -> DataExport:
    """All of the study that the user may see. The trail keeps the file's hash."""
    # Inside the study's turn to write, so that the tables show one moment.
    with changing(user, study, Action.EXPORT) as change:
        if kind not in KINDS:
            raise FieldsError({"kind": f"Choose one of {', '.join(KINDS)}."})
        data = Dataset.of(access_to(user, study.pk))
        content = KINDS[kind].write(data)
        marks = "-simulated" * data.is_simulated + f"-{data.made_at:%Y%m%d}"
        name = f"{slugify(study.title)[:50] or 'study'}{marks}.{KINDS[kind].suffix}"
        change.note(
            "data exported",
            change.study,
            file=name,
            format=kind,
            sha256=hashlib.sha256(content).hexdigest(),
            subjects=len(data.subjects),
            readings=len(data.readings),
            verdicts=data.access.verdicts(),
        )
    return DataExport(name, KINDS[kind].media_type, content)
