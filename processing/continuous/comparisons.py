"""A session's series as they stand, paired for its pages."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from django.db.models import Model, QuerySet

from audit.snapshots import snapshot
from processing.continuous.files import load_values
from processing.models import Alignment, Series, SeriesStretch
from processing.series.sessions import (
    ComparisonInput,
    SeriesComparison,
    SessionRows,
    compare_stored,
)
from studies.access import Access
from studies.models import Session
from studies.protocols.definition import REFERENCE

_COMPARISONS_KEPT = 4


def visible_series(access: Access) -> QuerySet[Series]:
    rows = Series.objects.select_related("session__subject", "device__model", "uploaded_by")
    return access.unblinded(rows, "session")


def visible_stretches(access: Access) -> QuerySet[SeriesStretch]:
    return access.unblinded(SeriesStretch.objects.select_related("session__subject"), "session")


def plain_rows(rows: Iterable[Model]) -> list[dict[str, Any]]:
    return [{"id": row.pk, **snapshot(row)} for row in rows]


def standing_series(session: Session) -> QuerySet[Series]:
    return session.series.filter(state=Series.State.READY, void_reason="")


def reference_of(session: Session) -> Series | None:
    return standing_series(session).filter(device__role=REFERENCE).last()


def input_of(test: Series) -> ComparisonInput | None:
    """None unless this is a test device's standing series, and the reference has one too."""
    session = test.session
    reference = reference_of(session)
    if reference is None or reference == test or not test.is_usable:
        return None
    rows = SessionRows(
        plain_rows([reference, test]),
        plain_rows(Alignment.objects.filter(series=test)),
        plain_rows(session.stretches.all()),
    )
    definition = session.subject.study.current_protocol().definition
    return rows.current(reference.device_id, test.device_id, definition)


class SameInput:
    """A key for a cache, since the rows within a `ComparisonInput` cannot be hashed."""

    def __init__(self, given: ComparisonInput) -> None:
        self.given = given

    def __hash__(self) -> int:
        return hash(self.given.test["sha256"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SameInput) and self.given == other.given


def comparison_of(test: Series) -> SeriesComparison | None:
    given = input_of(test)
    return _compared(SameInput(given)) if given else None


@lru_cache(maxsize=_COMPARISONS_KEPT)
def _compared(key: SameInput) -> SeriesComparison:
    return compare_stored(key.given, load_values)
