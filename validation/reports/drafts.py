"""The content of a draft, and of an issued version, as one snapshot."""

import json
from collections.abc import Callable

from common.errors import ConflictError
from studies.models import Study
from validation.models import Report
from validation.reports import files
from validation.reports.services import written_parts
from validation.results.loading import with_current_history
from validation.results.services import results_of
from validation.snapshot.report import ReportSnapshot, now_text, software_versions


def draft_snapshot(study: Study, on_progress: Callable[[float], object] = bool) -> ReportSnapshot:
    """From the current data and text. `on_progress` receives the fraction that is done."""
    results = results_of(study)
    cases = list(results.cases())
    for done, case in enumerate(cases):
        on_progress(done / len(cases))
        results.evaluation(*case)
    return ReportSnapshot(
        with_current_history(results.record, study),
        now_text(),
        software_versions(results.evaluations()),
        results.evaluations(),
        written_parts(study),
        text_is_markdown=True,
    )


def issued_snapshot(report: Report) -> ReportSnapshot:
    if not report.content_hash:
        raise ConflictError("The report has not been built yet.")
    return ReportSnapshot.from_json(json.loads(files.read(report.content_hash)))
