"""Where another feature adds fields to the enrolment form, the worksheet and the paper grid."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django import forms

from audit.models import User
from studies.access import Access
from studies.models import Session, Subject

Row = TypeVar("Row", Subject, Session)


@dataclass(frozen=True)
class FormExtension(Generic[Row]):
    fields: Callable[[Access, Row | None], Mapping[str, forms.Field]]
    """New fields, by names that no other feature uses. The row is None if it does not exist yet."""
    save: Callable[[User, Row, dict[str, Any]], object]
    """Stores the cleaned values. It runs in the transaction that saves the rest of the form."""
    unlikely_values: Callable[[forms.BaseForm], Iterable[str]] = lambda form: ()
    """Sentences about the valid form that the user must confirm."""


subject_fields: list[FormExtension[Subject]] = []
"""Shown on the enrolment form."""
session_fields: list[FormExtension[Session]] = []
"""Shown when a session is opened and below the paper grid, and printed on the worksheet."""


class ExtraFields(Generic[Row]):
    """The fields that the extensions add to one form."""

    def __init__(
        self, extensions: list[FormExtension[Row]], access: Access, row: Row | None = None
    ) -> None:
        self._user = access.user
        self._parts: list[tuple[FormExtension[Row], Mapping[str, forms.Field]]] = [
            (extension, extension.fields(access, row)) for extension in extensions
        ]
        self.fields = {name: field for _, part in self._parts for name, field in part.items()}

    def unlikely_values(self, form: forms.BaseForm) -> Iterator[str]:
        for extension, _ in self._parts:
            yield from extension.unlikely_values(form)

    @property
    def input_count(self) -> int:
        """How many values a form can send for these fields."""
        return sum(getattr(field, "input_count", 1) for field in self.fields.values())

    def save(self, row: Row, cleaned_data: Mapping[str, Any]) -> None:
        for extension, fields in self._parts:
            if fields:
                extension.save(self._user, row, {name: cleaned_data[name] for name in fields})
