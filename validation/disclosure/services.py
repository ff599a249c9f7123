"""Recording that someone has seen a study's results, and what must be said beside them."""

from contextlib import suppress

from audit import trail
from audit.models import TrailEntry
from common.errors import InputError
from studies.access import Access
from validation.disclosure.verdict_warnings import Graded, warnings_for
from validation.results.services import results_of
from validation.snapshot.record import StudyRecord
from validation.snapshot.results import Results

RESULTS_VIEWED = "results viewed"


def note_results_viewed(access: Access) -> None:
    """The first viewing goes into the trail, and each later one at which a verdict has changed.

    A report can then show that a study stood at "fail" before more subjects were added.
    """
    results = results_of(access.study)
    history = results.record.history
    if not (history and history.first_measurement_at):
        return
    verdicts = [
        {
            "device": device,
            "standard": grading.title,
            "verdict": grading.verdict,
            "accuracy_met": grading.accuracy_met,
        }
        for device, grading in _gradings(results)
    ]
    viewings = TrailEntry.objects.filter(chain=access.study.pk, action=RESULTS_VIEWED)
    last = viewings.order_by("position").last()
    if last is None or last.details["verdicts"] != verdicts:
        trail.note(
            access.user,
            RESULTS_VIEWED,
            target=access.study,
            scope=trail.Scope(access.study.pk),
            details={"verdicts": verdicts},
        )


def current_warnings(record: StudyRecord, results: Results) -> list[str]:
    return warnings_for(record, _gradings(results))


def _gradings(results: Results) -> Graded:
    found = []
    for device, standard in results.cases():
        with suppress(InputError):  # The results page explains why it cannot be graded.
            found.append((device.name, results.grading(device, standard)))
    return found
