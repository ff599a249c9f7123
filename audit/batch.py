"""Saving thousands of rows, each with its own entry in the trail, in a short transaction.

Whatever does not depend on a new id or on the end of the chain is computed when a row is added,
so that a batch can be filled before the transaction begins.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from django.db import connections, models, transaction

from audit import trail
from audit.models import Tracked, User
from audit.snapshots import canonical_json, differences, snapshot
from common.database import insert_rows, stored_fields

Links = list[tuple[Any, models.Model]]
"""Foreign keys, each with the row that it refers to, which has no id yet."""


@dataclass(slots=True)
class _Step:
    row: Tracked
    action: str
    reason: str
    label: str
    scope: Callable[[], trail.Scope]
    changes: dict[str, list[Any]]
    links: Links


@dataclass(slots=True)
class _NewRow:
    row: Tracked
    values: dict[str, Any]
    links: Links
    depth: int
    """How many new rows have to be inserted before it, one after the other."""


class Batch:
    def __init__(self) -> None:
        self._steps: list[_Step] = []
        self._new: dict[int, _NewRow] = {}
        self._edited: dict[int, Tracked] = {}
        self._connection = connections["default"]

    def add(
        self,
        row: Tracked,
        action: str,
        scope: Callable[[], trail.Scope],
        reason: str = "",
        values: Mapping[str, Any] | None = None,
    ) -> None:
        """Add a new row, or with `values` change one that is stored or was added before.

        A row may refer to rows that were added before it. `scope` is called once all have ids.
        """
        old = snapshot(row) if values is not None else {}
        for name, value in (values or {}).items():
            setattr(row, name, value)
        links = _links(row)
        if row._state.adding:
            self._new[id(row)] = self._prepared(row, links)
        else:
            self._edited[id(row)] = row
        if changes := differences(old, snapshot(row)):
            changed = [(field, other) for field, other in links if field.name in changes]
            self._steps.append(_Step(row, action, reason, str(row), scope, changes, changed))

    def _prepared(self, row: Tracked, links: Links) -> _NewRow:
        values = {
            field.name: field.get_db_prep_save(getattr(row, field.attname), self._connection)
            for field in stored_fields(type(row))
        }
        depth = max((self._new[id(other)].depth + 1 for _, other in links), default=0)
        return _NewRow(row, values, links, depth)

    @transaction.atomic(savepoint=False)
    def save(self, actor: User | None, chain: int) -> None:
        """Store the rows, and their entries in the order in which they were added."""
        end = trail.lock_chain(chain)
        groups: dict[tuple[int, type[Tracked]], list[_NewRow]] = defaultdict(list)
        for new in self._new.values():
            groups[new.depth, type(new.row)].append(new)
        for (_, model), group in sorted(groups.items(), key=lambda item: item[0][0]):
            _insert(model, group)
        for row in self._edited.values():
            models.Model.save(row)
        trail.append(end, actor, map(_draft, self._steps))


def _links(row: Tracked) -> Links:
    related = row._state.fields_cache
    return [
        (field, related[field.name])
        for field in row._meta.concrete_fields
        if related.get(field.name) is not None and related[field.name].pk is None
    ]


def _insert(model: type[Tracked], group: list[_NewRow]) -> None:
    for new in group:
        for field, other in new.links:
            new.values[field.name] = new.row.__dict__[field.attname] = other.pk
    ids = insert_rows(model, [list(new.values.values()) for new in group])
    for new, key in zip(group, ids, strict=True):
        new.row.pk, new.row._state.adding, new.row._state.db = key, False, "default"


def _draft(step: _Step) -> trail.Draft:
    for field, other in step.links:
        step.changes[field.name][1] = other.pk
    changes = canonical_json(step.changes)
    return trail.Draft(step.scope(), step.action, step.row, step.label, step.reason, changes)
