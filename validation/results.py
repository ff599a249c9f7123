"""A study's results as they stand, kept for as long as its data does not change."""

from threading import Lock

from django.http import Http404

from audit.models import Signature, TrailEntry
from studies.models import Member, Study
from validation.evidence.record import DeviceRow
from validation.evidence.results import Results
from validation.models import Printing, Report, ReportText
from validation.snapshot import read_study

_STUDIES_KEPT = 6
_NO_BEARING = [m._meta.label_lower for m in (Report, Printing, ReportText, Signature, Member)]

_kept: dict[int, tuple[str, Results]] = {}
"""By study, the one least recently asked for first."""
_guard = Lock()


def results_of(study: Study) -> Results:
    """Never stale: every change of data adds to the trail, whose last hash is the key.

    It sees the whole study, so ask `Access` for `VIEW_RESULTS` first.
    """
    changes = TrailEntry.objects.filter(chain=study.pk).exclude(changes_json="{}")
    hashes = changes.exclude(target_type__in=_NO_BEARING).values_list("hash", flat=True)
    last_hash = hashes.latest("position")
    kept_hash, results = _kept.get(study.pk, ("", None))
    if results is None or kept_hash != last_hash:
        results = Results(read_study(study), earlier=results)
    with _guard:
        _kept.pop(study.pk, None)
        _kept[study.pk] = last_hash, results
        if len(_kept) > _STUDIES_KEPT:
            del _kept[next(iter(_kept))]
    return results


def find_case(results: Results, device_id: int, standard: str) -> tuple[DeviceRow, str]:
    for device, name in results.cases():
        if (device.id, name) == (device_id, standard):
            return device, name
    raise Http404("The study has no such test device, or is not graded under that standard.")
