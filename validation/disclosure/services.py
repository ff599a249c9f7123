"""Recording that someone has seen a study's results, and what must be said beside them."""

from typing import Any

from audit import trail
from audit.models import TrailEntry
from studies.access import Access
from studies.models import Study
from validation.disclosure.verdict_warnings import Graded, warnings_for
from validation.results.services import results_for, results_of
from validation.snapshot.record import StudyRecord
from validation.snapshot.results import Results
from validation.standards import Grading

RESULTS_VIEWED = "results viewed"


def note_results_viewed(access: Access) -> None:
    """A viewing goes into the trail unless the last one had the same verdicts and subjects.

    A report can then show that a study stood at "fail" before more subjects were added.
    """
    results = results_for(access, refresh=True)
    history = results.record.history
    if not (history and history.first_measurement_at):
        return
    details = {"verdicts": _verdicts(results), "subjects": history.subjects_measured}
    viewings = TrailEntry.objects.filter(chain=access.study.pk, action=RESULTS_VIEWED)
    last = viewings.order_by("position").last()
    if last is None or last.details != details:
        scope = trail.Scope(access.study.pk)
        trail.note(access.user, RESULTS_VIEWED, target=access.study, scope=scope, details=details)


def verdicts_of(study: Study) -> list[dict[str, Any]]:
    return _verdicts(results_of(study))


def _verdicts(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "device": device,
            "standard": grading.title,
            "verdict": grading.verdict,
            "accuracy_met": _is_accuracy_met(grading),
        }
        for device, grading in _gradings(results)
    ]


def _is_accuracy_met(grading: Grading) -> bool | None:
    """None where no criterion was judged, as before the first pair or without any limit."""
    if grading.accuracy_met:
        return True
    is_missed = grading.pairs and any(check.kind == "accuracy" for check in grading.unmet)
    return False if is_missed else None


def current_warnings(record: StudyRecord, results: Results) -> list[str]:
    return warnings_for(record, _gradings(results))


def _gradings(results: Results) -> Graded:
    return [(device.name, grading) for device, grading in results.gradings()]
