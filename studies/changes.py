"""Every change to a study's data goes through here, for permission, lock, validation and trail."""

import hashlib
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from django.db import models, transaction
from django.http import Http404

from audit import trail
from audit.batch import Batch
from audit.models import Tracked, User
from audit.snapshots import canonical_json, snapshot
from common.errors import ConflictError, FieldsError, InputError
from studies.access import LOCKED, access_to
from studies.models import Session, Site, Study, Subject
from studies.roles import ALLOWED_WHILE_LOCKED, Action

Row = TypeVar("Row", bound=Tracked)
Place = Study | Site | Subject | Session


@dataclass(frozen=True)
class Change:
    user: User | None
    study: Study
    scope: trail.Scope

    def save(self, row: Row, action: str, reason: str = "") -> Row:
        validate(row)
        trail.save(row, self.user, action, scope=self.scope, reason=reason)
        return row

    def note(
        self, action: str, target: models.Model | None = None, reason: str = "", **details: Any
    ) -> None:
        trail.note(
            self.user, action, target=target, scope=self.scope, reason=reason, details=details
        )

    def correct(
        self, row: Row, values: Mapping[str, Any], reason: str, revision: int | None = None
    ) -> Row:
        """Set fields on a fresh copy of `row`. `revision` is the one that the user was shown."""
        reason = require_reason(reason)
        row = fresh(row)
        current = getattr(row, "revision", None)
        if revision is not None and revision != revision_of(row):
            raise ConflictError(
                "Someone changed this while you were editing it, so nothing was saved. "
                "Open it again to see their change."
            )
        if all(getattr(row, name) == value for name, value in values.items()):
            raise InputError("Nothing was changed.")
        if current is not None:
            values = {**values, "revision": current + 1}
        for name, value in values.items():
            setattr(row, name, value)
        return self.save(row, "corrected", reason)


class BulkChange:
    """Many changes that are validated and prepared first, and then saved in one `changing`.

    Nothing is locked while it is filled, so the caller must check that what it read is still true.
    """

    def __init__(self) -> None:
        self._batch = Batch()

    def add(self, row: Row, action: str, place: Place, reason: str = "") -> Row:
        """Add a new row. It, and `place`, may refer to rows that were added before."""
        validate(row)
        self._batch.add(row, action, lambda: scope_of(place), reason)
        return row

    def update(
        self, row: Row, action: str, place: Place, values: Mapping[str, Any], reason: str = ""
    ) -> None:
        """Set fields of a stored row, or of one that was added before."""
        if (revision := getattr(row, "revision", None)) is not None:
            values = {**values, "revision": revision + 1}
        self._batch.add(row, action, lambda: scope_of(place), reason, values)
        validate(row)

    def save(self, change: Change) -> None:
        self._batch.save(change.user, change.study.pk)


@contextmanager
def changing(user: User | None, place: Place, action: Action) -> Iterator[Change]:
    """A transaction in which `user` (None for a worker) may take `action` at `place`.

    A study's writers take turns, so whatever is read inside stays true until the end.
    """
    scope = scope_of(place)
    with transaction.atomic():
        trail.lock_chain(scope.chain)
        if user is None:
            study = Study.objects.get(pk=scope.chain)
            if study.is_locked and action not in ALLOWED_WHILE_LOCKED:
                raise PermissionDenied(LOCKED)
        else:
            access = access_to(user, scope.chain)
            if access.member.site_id and scope.site_id not in (None, access.member.site_id):
                raise Http404("No such record at your site.")
            access.require(action)
            study = access.study
            scope = trail.Scope(study.pk, scope.site_id or access.member.site_id, scope.subject_id)
        yield Change(user, study, scope)


def scope_of(place: Place) -> trail.Scope:
    if isinstance(place, Session):
        place = place.subject
    if isinstance(place, Subject):
        return trail.Scope(place.study_id, place.site_id, place.pk)
    if isinstance(place, Site):
        return trail.Scope(place.study_id, place.pk)
    return trail.Scope(place.pk)


def fresh(row: Row) -> Row:
    """The row as it is now; call it inside `changing`."""
    return type(row).objects.get(pk=row.pk)


def revision_of(row: Tracked) -> int:
    """A number that changes with the row: its own count, or else a digest of its fields."""
    digest = hashlib.sha256(canonical_json(snapshot(row)).encode()).hexdigest()
    return getattr(row, "revision", int(digest[:12], 16))


def require_reason(reason: str) -> str:
    if not reason.strip():
        raise FieldsError({"reason": "Give a reason; it is kept in the audit trail."})
    return reason.strip()


def only(values: Mapping[str, Any], allowed: Collection[str]) -> Mapping[str, Any]:
    if unknown := [name for name in values if name not in allowed]:
        raise FieldsError(dict.fromkeys(unknown, "This field cannot be set here."))
    return values


def validate(row: models.Model) -> None:
    """Check the fields. Relations and uniqueness are left to services and the database."""
    for field in row._meta.fields:
        # NaN passes every comparison with a limit.
        if isinstance(field, models.FloatField) and math.isnan(getattr(row, field.name) or 0):
            raise FieldsError({field.name: "It is not a number."})
    relations = [field.name for field in row._meta.fields if field.is_relation]
    try:
        row.full_clean(exclude=relations, validate_unique=False, validate_constraints=False)
    except ValidationError as error:
        problems = {name: " ".join(texts) for name, texts in error.message_dict.items()}
        if NON_FIELD_ERRORS in problems:
            raise InputError(problems[NON_FIELD_ERRORS]) from error
        raise FieldsError(problems) from error
