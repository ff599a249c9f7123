"""Writing the trail, in the same transaction as the change."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from django.db import connection, models, transaction
from django.db.models import QuerySet
from django.utils import timezone

from audit.models import Chain, Tracked, TrailEntry, User
from audit.snapshots import canonical_json, snapshot

ORIGINS = ("page", "api", "import", "worker", "command")

_origin = ContextVar("origin", default="command")


@dataclass(frozen=True)
class Scope:
    """Where an entry belongs. The chain is a study's id, or 0 for accounts."""

    chain: int = 0
    site_id: int | None = None
    subject_id: int | None = None


ACCOUNTS = Scope()


@contextmanager
def origin(name: str) -> Iterator[None]:
    """Say by which of the `ORIGINS` the changes inside arrive."""
    token = _origin.set(name)
    try:
        yield
    finally:
        _origin.reset(token)


def lock_chain(number: int) -> Chain:
    """Hold a chain until the transaction ends, so that its writers take turns."""
    # In SQL, here and in `_append`: the ORM takes longer to build these than they take to run.
    lock = " FOR UPDATE" if connection.features.has_select_for_update else ""
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT length, last_hash FROM audit_chain WHERE number = %s{lock}", [number]
        )
        if end := cursor.fetchone():
            return Chain(number, *end)
    return Chain.objects.select_for_update().get_or_create(number=number)[0]


@transaction.atomic(savepoint=False)
def save(
    row: Tracked | User,
    actor: User | None,
    action: str,
    *,
    scope: Scope = ACCOUNTS,
    reason: str = "",
) -> None:
    """Store a row, and an entry with each field's old and new value. No change, no entry."""
    chain = lock_chain(scope.chain)
    old = {} if row._state.adding else snapshot(row.__class__.objects.get(pk=row.pk))
    models.Model.save(row)
    if changes := _changes(old, snapshot(row)):
        _append(chain, scope, actor, action, row, reason, changes_json=canonical_json(changes))


@transaction.atomic(savepoint=False)
def start_chain(row: Tracked, actor: User) -> Scope:
    """Store a new row as the first entry of a chain that bears its id."""
    models.Model.save(row)
    scope = Scope(row.pk)
    changes = canonical_json(_changes({}, snapshot(row)))
    _append(lock_chain(row.pk), scope, actor, "created", row, "", changes_json=changes)
    return scope


@transaction.atomic(savepoint=False)
def note(
    actor: User | None,
    action: str,
    *,
    target: models.Model | None = None,
    scope: Scope = ACCOUNTS,
    reason: str = "",
    details: Mapping[str, Any] | None = None,
) -> None:
    """Record an event that changes no tracked row, such as a sign-in or an export."""
    chain = lock_chain(scope.chain)
    _append(chain, scope, actor, action, target, reason, details_json=canonical_json(details or {}))


def history(row: models.Model) -> QuerySet[TrailEntry]:
    return TrailEntry.objects.filter(target_type=row._meta.label_lower, target_id=str(row.pk))


def _changes(old: dict[str, Any], new: dict[str, Any]) -> dict[str, list[Any]]:
    return {
        name: [old.get(name), value]
        for name, value in new.items()
        if name not in old or old[name] != value
    }


def _append(
    chain: Chain,
    scope: Scope,
    actor: User | None,
    action: str,
    target: models.Model | None,
    reason: str,
    **payload: str,
) -> None:
    entry = TrailEntry(
        chain=chain.number,
        position=chain.length + 1,
        at=timezone.now(),
        actor=actor.username if actor else "",
        origin=_origin.get(),
        action=action,
        site_id=scope.site_id,
        subject_id=scope.subject_id,
        reason=reason,
        previous_hash=chain.last_hash,
        **payload,
    )
    if target is not None:
        entry.target_type = target._meta.label_lower
        entry.target_id = str(target.pk)
        entry.target_label = str(target)[:200]
    entry.hash = entry.expected_hash()
    entry.save(force_insert=True)
    chain.length, chain.last_hash = entry.position, entry.hash
    with connection.cursor() as cursor:
        cursor.execute(
            "UPDATE audit_chain SET length = %s, last_hash = %s WHERE number = %s",
            [chain.length, chain.last_hash, chain.number],
        )
