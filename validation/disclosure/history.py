"""A study's history, read from the database. The trail only grows, so each entry is read once."""

from dataclasses import dataclass, field
from datetime import UTC
from threading import Lock

from audit.models import TrailEntry
from studies.models import Study
from studies.trail.withholding import Withholding, placeholder_for
from validation.snapshot.history import History
from validation.snapshot.history_builder import IGNORED_TYPES, HistoryBuilder

_STUDIES_KEPT = 6
_COLUMNS = (
    "chain", "position", "hash", "at", "actor", "origin", "action", "target_type", "target_id",
    "target_label", "subject_id", "changes_json", "details_json", "reason",
)  # fmt: skip


@dataclass
class _Progress:
    withholding: Withholding
    builder: HistoryBuilder = field(default_factory=HistoryBuilder)
    position: int = 0
    hash: str = ""


_kept: dict[int, _Progress] = {}
"""By study, the least recently used first."""
_guard = Lock()


def read_history(study: Study, withholding: Withholding) -> History:
    trail = TrailEntry.objects.filter(chain=study.pk).order_by("position")
    with _guard:
        progress = _kept.pop(study.pk, None)
        # The hash differs after a transaction was rolled back or a backup was restored.
        if not (
            progress
            and progress.withholding == withholding
            and trail.filter(position=progress.position, hash=progress.hash).exists()
        ):
            progress = _Progress(withholding)
        end, end_hash = trail.values_list("position", "hash").latest("position")
        unread = trail.filter(position__gt=progress.position, position__lte=end)
        for entry in unread.exclude(target_type__in=IGNORED_TYPES).values(*_COLUMNS).iterator():
            if withholding.covers(entry):
                progress.builder.add(placeholder_for(entry))
            else:
                at = entry["at"].astimezone(UTC).isoformat(timespec="microseconds")
                progress.builder.add({**entry, "at": at})
        progress.position, progress.hash = end, end_hash
        _kept[study.pk] = progress
        if len(_kept) > _STUDIES_KEPT:
            del _kept[next(iter(_kept))]
        return progress.builder.history()
