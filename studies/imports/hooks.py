"""Where other features add to imports, from their `extensions.register`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from studies.access import Access
from studies.changes import Change
from studies.models import Session, Subject
from studies.tables.cells import CellReader
from studies.tables.rows import Row


@dataclass(frozen=True)
class ExtraRow:
    """A row of the file, with the subject and the session that it belongs to."""

    row: Row
    subject: Subject
    """While the import is being checked, a new subject or session is not saved and has no id."""
    session: Session | None
    """None if the subject has no session, or has several and the row does not say which."""


@dataclass(frozen=True)
class ExtraColumns:
    """The columns of a file that one feature has claimed."""

    columns: Mapping[str, int]
    """The index in each row of every field that the file has, by the feature's own key."""
    rows: Sequence[ExtraRow]
    """The rows in which at least one of those columns is filled."""
    reader: CellReader
    """Reads numbers and dates as this file writes them, and takes errors and notes."""


@dataclass(frozen=True)
class ExtraRecord:
    """Something new that a feature will store for a subject."""

    subject: Subject
    summary: str
    """What will be stored, in words. The preview shows it, and confirming binds the user to it."""
    save: Callable[[Change], object]
    """Runs in the import's transaction, when every subject and session has an id."""


@dataclass(frozen=True)
class ColumnHandler:
    """A feature that imports further columns, such as the fields of case report forms."""

    name: str
    """A stored mapping calls its fields `name:key`."""
    title: str
    fields: Callable[[Access], Mapping[str, str]]
    """The label of each field, by its key. A header that equals either is mapped to the field."""
    plan: Callable[[Access, ExtraColumns], Iterable[ExtraRecord]]
    """Checks the cells and yields what is new. It runs for every preview and stores nothing."""


column_handlers: list[ColumnHandler] = []

background_runners: list[Callable[[Change, dict[str, Any]], str]] = []
"""Each can queue a packed import for a worker, and returns the address of its progress page."""
