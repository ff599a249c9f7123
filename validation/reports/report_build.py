"""The background job that builds an issued report's results, PDF and dossier."""

import json
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from django.conf import settings
from django.core.files import File

from audit.models import TrailEntry
from processing.jobs import Progress
from processing.models import Job, RecordingFile
from processing.storage import open_stored
from studies.changes import changing
from studies.roles import Action
from validation.document.pdf import report_pdf
from validation.document.wording import moment
from validation.dossier.identity import Identity, fingerprint_of, own_identity, read_identity
from validation.dossier.packing import write_dossier
from validation.dossier.pdf_signature import sign_pdf
from validation.dossier.time_stamp import check_time_stamp
from validation.models import Printing, Report
from validation.reports import files
from validation.results.loading import open_part_file, rows_of
from validation.snapshot.record import RawFileRow
from validation.snapshot.report import (
    ReportSnapshot,
    Seal,
    SignatureRow,
    json_bytes,
    software_versions,
)
from validation.snapshot.results import Results


@dataclass(frozen=True)
class BuiltReport:
    content_hash: str
    verdicts: list[dict[str, str]]
    pdf_hash: str
    dossier_hash: str = ""
    fingerprint: str = ""
    time_stamp: str = ""


def signing_identity() -> Identity:
    if settings.SIGNING_CERTIFICATE:
        return read_identity(Path(settings.SIGNING_CERTIFICATE), settings.SIGNING_PASSWORD)
    return own_identity(settings.PULSEGRADE_HOME)


def compute(job: Job, progress: Progress) -> BuiltReport:
    printing = Printing.objects.select_related("report").get(job=job)
    content_hash = printing.report.content_hash or _grade(printing.report, progress)
    content = files.read(content_hash)
    frozen = ReportSnapshot.from_json(json.loads(content))
    verdicts = [
        {"device": each.device, "standard": each.grading.title, "verdict": each.grading.verdict}
        for each in frozen.evaluations
    ]

    def on_page(fraction: float) -> None:
        progress(40 + int(35 * fraction), "Writing the PDF")

    if not printing.signature_count:
        draft = report_pdf(frozen, Seal(content_hash), on_page)
        return BuiltReport(content_hash, verdicts, files.keep(draft))
    identity = signing_identity()
    signatures = rows_of(SignatureRow, printing.report.signatures()[: printing.signature_count])
    seal = Seal(content_hash, signatures, fingerprint_of(identity.certificate))
    pdf = sign_pdf(
        report_pdf(frozen, seal, on_page), identity, content_hash, settings.TIME_STAMP_URL
    )
    stamp = check_time_stamp(pdf) if settings.TIME_STAMP_URL else None
    stamped = f"{moment(stamp.time)}, from {stamp.authority}" if stamp else ""
    progress(78, "Packing the dossier")
    entries = TrailEntry.objects.filter(chain=job.study_id).order_by("position")
    trail = [entry.content() | {"hash": entry.hash} for entry in entries.iterator()]
    with tempfile.TemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR) as output:
        opener = _open_recording if printing.with_recordings else None
        write_dossier(output, content, seal, pdf, trail, identity, opener, open_part_file)
        return BuiltReport(
            content_hash, verdicts, files.keep(pdf), files.keep(output), seal.fingerprint, stamped
        )


def save(job: Job, built: BuiltReport) -> None:
    with changing(None, job.study, Action.ISSUE_REPORT) as change:
        printing = Printing.objects.select_related("report").get(job=job)
        report = printing.report
        if not report.content_hash:
            report.content_hash, report.verdicts = built.content_hash, built.verdicts
            change.save(report, "results frozen")
        printing.pdf_hash, printing.dossier_hash = built.pdf_hash, built.dossier_hash
        printing.fingerprint, printing.time_stamp = built.fingerprint, built.time_stamp
        change.save(printing, "report built")


def _grade(report: Report, progress: Progress) -> str:
    frozen = ReportSnapshot.from_json(json.loads(files.read(report.data_hash)))
    results = Results(frozen.record)
    cases = list(results.cases())
    for done, case in enumerate(cases):
        progress(5 + 35 * done // len(cases), "Calculating the results")
        results.evaluation(*case)
    evaluations = results.evaluations()
    graded = replace(frozen, evaluations=evaluations, software=software_versions(evaluations))
    return files.keep(json_bytes(graded.to_json()))


def _open_recording(file: RawFileRow) -> File:
    return open_stored(RecordingFile.objects.get(pk=file.id))
