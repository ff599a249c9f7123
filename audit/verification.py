"""Finding tampering: in the chains, and in rows that no longer match their trail."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.apps import apps
from django.db import connection

from audit import guards
from audit.models import Chain, Tracked, TrailEntry, User
from audit.models.trail import FIRST_HASH
from audit.snapshots import snapshot


def trail_problems() -> Iterator[str]:
    """Everything that is wrong. Call it in one snapshot of the database if others are writing."""
    for name in guards.missing(connection):
        yield f"the database trigger {name}, which protects the trail, is missing"
    yield from _chain_problems()
    for model in apps.get_models():
        if issubclass(model, Tracked | User):
            yield from _row_problems(model)


def entry_with_hash(saved_hash: str) -> TrailEntry | None:
    """In an unbroken chain, this entry proves that none before it has changed."""
    return TrailEntry.objects.filter(hash=saved_hash).first()


def _chain_problems() -> Iterator[str]:
    ends = {chain.number: chain for chain in Chain.objects.all()}
    for number, entries in groupby(TrailEntry.objects.iterator(), lambda entry: entry.chain):
        end = ends.pop(number, Chain(number=number))
        position, last_hash = 0, FIRST_HASH
        for entry in entries:
            if entry.position != position + 1:
                yield f"trail of {end}: entries {position + 1} to {entry.position - 1} are missing"
            elif entry.previous_hash != last_hash:
                yield f"trail of {end}: entry {entry.position} does not follow the one before it"
            if entry.hash != entry.expected_hash():
                yield f"trail of {end}: entry {entry.position} was altered"
            position, last_hash = entry.position, entry.hash
        if (position, last_hash) != (end.length, end.last_hash):
            yield f"trail of {end}: its end is not as recorded ({position} of {end.length} entries)"
    for end in ends.values():
        if end.length:
            yield f"trail of {end}: all {end.length} entries are missing"


def _row_problems(model: type[Tracked | User]) -> Iterator[str]:
    expected: dict[str, dict[str, Any]] = defaultdict(dict)
    for entry in TrailEntry.objects.filter(target_type=model._meta.label_lower).iterator():
        try:
            expected[entry.target_id] |= {name: new for name, (_, new) in entry.changes.items()}
        except (ValueError, TypeError, AttributeError):
            yield f"{entry} cannot be read"
    kind = model._meta.verbose_name
    for row in model.objects.iterator(chunk_size=200):
        recorded = expected.pop(str(row.pk), None)
        if not recorded:
            yield f"{kind} {row.pk} has no entry in the trail"
            continue
        for name, value in snapshot(row).items():
            if name in recorded and recorded[name] != value:
                yield f"{kind} {row.pk}: {name} is {value!r}, but the trail says {recorded[name]!r}"
    for row_id in expected:
        yield f"{kind} {row_id} is in the trail but was deleted"
