"""A study's results as they stand, kept for as long as its data does not change."""

from functools import lru_cache

from django.http import Http404

from audit.models import Signature, TrailEntry
from studies.models import Member, Study
from validation.evidence.record import DeviceRow
from validation.evidence.results import Results
from validation.models import Printing, Report, ReportText
from validation.snapshot import read_study

_STUDIES_KEPT = 6
_NO_BEARING = [m._meta.label_lower for m in (Report, Printing, ReportText, Signature, Member)]


def results_of(study: Study) -> Results:
    """Never stale: every change of data adds to the trail, whose last hash is the key.

    It sees the whole study, so ask `Access` for `VIEW_RESULTS` first.
    """
    changes = TrailEntry.objects.filter(chain=study.pk).exclude(changes_json="{}")
    hashes = changes.exclude(target_type__in=_NO_BEARING).values_list("hash", flat=True)
    return _results(study, hashes.latest("position"))


@lru_cache(maxsize=_STUDIES_KEPT)
def _results(study: Study, last_hash: str) -> Results:
    return Results(read_study(study))


def find_case(results: Results, device_id: int, standard: str) -> tuple[DeviceRow, str]:
    for device, name in results.cases():
        if (device.id, name) == (device_id, standard):
            return device, name
    raise Http404("The study has no such test device, or is not graded under that standard.")
