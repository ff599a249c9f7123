"""Writing the trail, in the same transaction as the change."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple

from django.db import connection, models, transaction
from django.db.models import QuerySet
from django.utils import timezone

from audit.hashing import FIRST_HASH, entry_hash
from audit.models import Chain, Tracked, TrailEntry, User
from audit.snapshots import canonical_json, differences, snapshot
from common.database import insert_statement

ORIGINS = ("page", "api", "import", "worker", "command")

_origin = ContextVar("origin", default="command")


@dataclass(frozen=True)
class Scope:
    """Where an entry belongs. The chain is a study's id, or 0 for accounts."""

    chain: int = 0
    site_id: int | None = None
    subject_id: int | None = None


ACCOUNTS = Scope()


class Draft(NamedTuple):
    """An entry that has no place in a chain yet."""

    scope: Scope
    action: str
    target: models.Model | None
    label: str
    reason: str
    changes_json: str = "{}"
    details_json: str = "{}"


@contextmanager
def origin(name: str) -> Iterator[None]:
    """Say by which of the `ORIGINS` the changes inside arrive."""
    token = _origin.set(name)
    try:
        yield
    finally:
        _origin.reset(token)


def lock_chain(number: int) -> Chain:
    """Lock a chain until the transaction ends, so that its writers take turns."""
    # In SQL, here and in `append`: the ORM takes longer to build these than they take to run.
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
    if changes := differences(old, snapshot(row)):
        append(chain, actor, [Draft(scope, action, row, str(row), reason, canonical_json(changes))])


@transaction.atomic(savepoint=False)
def start_chain(row: Tracked, actor: User) -> Scope:
    """Store a new row as the first entry of a chain whose number is the row's id."""
    models.Model.save(row)
    scope = Scope(row.pk)
    changes = canonical_json(differences({}, snapshot(row)))
    append(lock_chain(row.pk), actor, [Draft(scope, "created", row, str(row), "", changes)])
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
    label = "" if target is None else str(target)
    draft = Draft(scope, action, target, label, reason, details_json=canonical_json(details or {}))
    append(lock_chain(scope.chain), actor, [draft])


def history(row: models.Model) -> QuerySet[TrailEntry]:
    return TrailEntry.objects.filter(target_type=row._meta.label_lower, target_id=str(row.pk))


def chain_length(number: int) -> int:
    """How many entries a chain has now, without waiting for its writers."""
    return Chain.objects.filter(number=number).values_list("length", flat=True).first() or 0


def last_hash(number: int) -> str:
    """The hash of a chain's newest entry, which differs after any change."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT last_hash FROM audit_chain WHERE number = %s", [number])
        return next((found for (found,) in cursor.fetchall()), FIRST_HASH)


def actions_in(number: int) -> list[str]:
    """The different actions in a chain, in order."""
    # It jumps from one to the next in the index, where DISTINCT would read every entry.
    first = "SELECT MIN(action) FROM audit_trailentry WHERE chain = %s"
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH RECURSIVE found (name) AS ({first} UNION ALL "
            f"SELECT ({first} AND action > name) FROM found WHERE name IS NOT NULL) "
            "SELECT name FROM found WHERE name IS NOT NULL",
            [number, number],
        )
        return [name for (name,) in cursor.fetchall()]


def append(chain: Chain, actor: User | None, drafts: Iterable[Draft]) -> None:
    """Add entries to the end of a chain that `lock_chain` returned in this transaction."""
    now = timezone.now()
    common = {
        "chain": chain.number,
        "at": now.astimezone(UTC).isoformat(timespec="microseconds"),
        "actor": actor.username if actor else "",
        "origin": _origin.get(),
    }
    stored_at = connection.ops.adapt_datetimefield_value(now)
    names = (*TrailEntry.HASHED_FIELDS, "hash")
    rows: list[list[Any]] = []
    for draft in drafts:
        target = draft.target
        entry = {
            **common,
            "position": chain.length + 1,
            "action": str(draft.action),
            "target_type": "" if target is None else target._meta.label_lower,
            "target_id": "" if target is None else str(target.pk),
            "target_label": draft.label[:200],
            "site_id": draft.scope.site_id,
            "subject_id": draft.scope.subject_id,
            "changes_json": draft.changes_json,
            "details_json": draft.details_json,
            "reason": str(draft.reason),
            "previous_hash": chain.last_hash,
        }
        chain.length, chain.last_hash = chain.length + 1, entry_hash(entry)
        entry.update(at=stored_at, hash=chain.last_hash)
        rows.append([entry[name] for name in names])
    with connection.cursor() as cursor:
        if len(rows) == 1:  # on PostgreSQL, `executemany` has a cost of its own
            cursor.execute(insert_statement(TrailEntry, names), rows[0])
        else:
            cursor.executemany(insert_statement(TrailEntry, names), rows)
        cursor.execute(
            "UPDATE audit_chain SET length = %s, last_hash = %s WHERE number = %s",
            [chain.length, chain.last_hash, chain.number],
        )
