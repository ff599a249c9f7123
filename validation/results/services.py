"""A study's results as they stand, kept for as long as its data does not change."""

from collections import defaultdict
from threading import Lock
from typing import NamedTuple

from django.http import Http404

from audit.models import Signature, TrailEntry
from studies.access import Access
from studies.models import Member, Study
from validation.models import Printing, Report, ReportText
from validation.results.loading import read_changes, read_study
from validation.snapshot.record import DeviceRow
from validation.snapshot.results import Results

_STUDIES_KEPT = 6
_NO_BEARING = [m._meta.label_lower for m in (Report, Printing, ReportText, Signature, Member)]


class LastChange(NamedTuple):
    position: int
    hash: str


_kept: dict[int, tuple[LastChange, Results]] = {}
"""By study, the one least recently asked for first."""
_guard = Lock()
_turns: dict[int, Lock] = defaultdict(Lock)
"""By study, so that it is read once when several ask at once."""


def last_change(study: Study) -> LastChange:
    """The newest trail entry that bears on results."""
    changes = TrailEntry.objects.filter(chain=study.pk).exclude(changes_json="{}")
    bearing = changes.exclude(target_type__in=_NO_BEARING)
    return LastChange(*bearing.values_list("position", "hash").latest("position"))


def results_of(study: Study, since: int | None = None) -> Results:
    """The results with every change that was made before the call, as the trail shows.

    With `since`, any results will do that include the trail up to that position.
    It sees the whole study, so ask `Access` for `VIEW_RESULTS` first.
    """
    # Callers who wait for their turn share one calculation, even while more changes arrive.
    needed = last_change(study).position if since is None else since
    with _turns[study.pk]:
        change, results = _kept.get(study.pk, (LastChange(0, ""), None))
        # The hash differs after a transaction was rolled back or a backup was restored.
        if not TrailEntry.objects.filter(chain=study.pk, **change._asdict()).exists():
            results = None
        if results is None or change.position < needed:
            if results:
                results.wait_until_idle()  # Two gradings at once would only slow each other.
            latest = last_change(study)
            record = (
                read_changes(study, results.record, change.position)
                if results
                else read_study(study)
            )
            change, results = latest, Results(record, earlier=results)
        with _guard:
            _kept.pop(study.pk, None)
            _kept[study.pk] = change, results
            if len(_kept) > _STUDIES_KEPT:
                del _kept[next(iter(_kept))]
    return results


def results_for(access: Access, *, refresh: bool = False) -> Results:
    """The same results throughout a request, so that it shows what its viewing recorded."""
    if refresh or "results" not in access.memo:
        access.memo["results"] = results_of(access.study)
    return access.memo["results"]


def find_case(results: Results, device_id: int, standard: str) -> tuple[DeviceRow, str]:
    for device, name in results.cases():
        if (device.id, name) == (device_id, standard):
            return device, name
    raise Http404("The study has no such test device, or is not graded under that standard.")
