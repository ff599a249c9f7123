"""Recording that someone has seen a study's results."""

from typing import Any

from audit import trail
from audit.models import TrailEntry
from common.errors import InputError
from studies.access import Access
from validation.results.services import results_of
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
    verdicts = _verdicts(results)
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


def _verdicts(results: Results) -> list[dict[str, Any]]:
    found = []
    for device, standard in results.cases():
        try:
            grading = results.grading(device, standard)
        except InputError:  # The page explains this itself.
            continue
        found.append(
            {
                "device": device.name,
                "standard": grading.title,
                "verdict": grading.verdict,
                "accuracy_met": grading.accuracy_met,
            }
        )
    return found
