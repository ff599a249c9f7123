"""A study's results as they stand, kept for as long as its data does not change."""

from collections import defaultdict
from threading import Lock
from typing import NamedTuple

from django.http import Http404

from audit.models import Signature, TrailEntry
from studies.models import Member, Study
from validation.models import Printing, Report, ReportText
from validation.results.loading import read_study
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
    """Never stale: every change of data adds to the trail, whose last hash is the key.

    With `since`, any results will do that include the trail up to that position.
    It sees the whole study, so ask `Access` for `VIEW_RESULTS` first.
    """
    with _turns[study.pk]:
        latest = last_change(study)
        change, results = _kept.get(study.pk, (latest, None))
        will_do = change == latest or (since is not None and change.position >= since)
        if results is None or not will_do:
            change, results = latest, Results(read_study(study), earlier=results)
        with _guard:
            _kept.pop(study.pk, None)
            _kept[study.pk] = change, results
            if len(_kept) > _STUDIES_KEPT:
                del _kept[next(iter(_kept))]
    return results


def find_case(results: Results, device_id: int, standard: str) -> tuple[DeviceRow, str]:
    for device, name in results.cases():
        if (device.id, name) == (device_id, standard):
            return device, name
    raise Http404("The study has no such test device, or is not graded under that standard.")
