"""Files that leave the installation. Each is noted in the trail with its hash."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.utils.text import slugify

from audit.models import User
from common.errors import ConflictError
from studies.access import access_to
from studies.changes import changing
from studies.models import Study
from studies.oversight.consent import withholding_for
from studies.roles import Action
from studies.tables import csv_bytes
from studies.trail.withholding import DATA_WITHDRAWN
from validation.dossier.listings import pair_listing
from validation.models import Report
from validation.reports import files
from validation.reports.drafts import draft_snapshot
from validation.results.services import results_of
from validation.snapshot import report
from validation.snapshot.record import DeviceRow


@dataclass(frozen=True)
class ReportExport:
    name: str
    file: IO[bytes] | File


def export_draft(user: User, study: Study) -> ReportExport:
    """A draft of the current data, built at once however large the study is."""
    access_to(user, study.pk).require(Action.VIEW_RESULTS)
    return hand_over(user, study, Action.VIEW_RESULTS, "draft.pdf", _draft_pdf(study))


def export_pairs(user: User, study: Study, device: DeviceRow, standard: str) -> ReportExport:
    access_to(user, study.pk).require(Action.VIEW_RESULTS)
    name = _pairs_name(study, device, standard)
    return hand_over(user, study, Action.EXPORT, name, _pairs_csv(study, device, standard))


def export_pdf(user: User, report: Report) -> ReportExport:
    printing = report.built_printing()
    if printing is None:
        raise ConflictError("The report has not been built yet.")
    ending = "" if printing.signature_count else "-unsigned"
    name = f"report-v{report.version}{ending}.pdf"
    return _hand_over_stored(user, report, Action.VIEW_RESULTS, name, printing.pdf_hash)


def export_dossier(user: User, report: Report) -> ReportExport:
    printing = report.built_printing()
    if printing is None or not printing.dossier_hash:
        raise ConflictError("There is no dossier yet. It is built once the report is signed.")
    name = f"dossier-v{report.version}.zip"
    return _hand_over_stored(user, report, Action.EXPORT, name, printing.dossier_hash)


def require_current_consent(report: Report) -> None:
    """Refuse a version that contains the data of a subject who has since forbidden its use."""
    withheld = withholding_for(report.study).codes
    if not withheld:
        return
    record = json.loads(files.read(report.data_hash))["record"]
    codes = [
        withheld[subject["id"]]
        for subject in record["subjects"]
        if subject["id"] in withheld and _has_data(record, subject)
    ]
    if codes:
        raise ConflictError(
            f"Version {report.version} contains the data of {', '.join(codes)}, who withdrew and "
            "forbade its use. It stays on record but cannot be downloaded. Issue a new one."
        )


def _has_data(record: Mapping[str, Any], subject: Mapping[str, Any]) -> bool:
    """Release 0.1.0 kept a subject's data in a report even after such a withdrawal."""
    return record.get("history") is None or not subject["exclusion_reason"].startswith(
        DATA_WITHDRAWN
    )


def write_draft_files(study: Study, folder: Path) -> list[Path]:
    """For commands run by the installation's owner: the draft PDF, and the pairs as CSV files."""
    contents = {"draft.pdf": _draft_pdf(study)}
    for case in results_of(study).cases():
        contents[_pairs_name(study, *case)] = _pairs_csv(study, *case)
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for name, content in contents.items():
        paths.append(folder / _note(None, study, Action.EXPORT, name, report.sha256_hex(content)))
        paths[-1].write_bytes(content)
    return paths


def _draft_pdf(study: Study) -> bytes:
    from validation.document.pdf import report_pdf  # ReportLab is slow to load

    return report_pdf(draft_snapshot(study))


def _pairs_csv(study: Study, device: DeviceRow, standard: str) -> bytes:
    results = results_of(study)
    return csv_bytes(
        *pair_listing(results.record, [(device.name, results.grading(device, standard))])
    )


def _pairs_name(study: Study, device: DeviceRow, standard: str) -> str:
    several = len(results_of(study).record.test_devices) > 1
    return f"pairs-{f'{device.id}-{slugify(device.name)[:30]}-' * several}{standard}.csv"


def hand_over(user: User, study: Study, action: Action, name: str, content: bytes) -> ReportExport:
    """Give a user a file that shows results, and record that in the trail."""
    access_to(user, study.pk).require(Action.VIEW_RESULTS)
    return ReportExport(
        _note(user, study, action, name, report.sha256_hex(content)), io.BytesIO(content)
    )


def _hand_over_stored(
    user: User, report: Report, action: Action, name: str, sha256: str
) -> ReportExport:
    access = access_to(user, report.study_id)
    access.require(Action.VIEW_RESULTS)
    access.require(action)
    require_current_consent(report)
    file = files.open_checked(sha256)
    return ReportExport(_note(user, report.study, action, name, sha256), file)


def _note(user: User | None, study: Study, action: Action, ending: str, sha256: str) -> str:
    """Returns the file's full name."""
    name = f"study-{study.pk}-{slugify(study.title)[:40].strip('-')}-{ending}".replace("--", "-")
    with changing(user, study, action) as change:
        change.note("exported", study, content=name, sha256=sha256)
    return name
