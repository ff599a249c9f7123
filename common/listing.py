"""Search, filters and paging for list pages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest

PAGE_SIZE = 50


@dataclass(frozen=True)
class Filter:
    """A drop-down list whose choice must equal the field `lookup`."""

    lookup: str
    label: str
    choices: Iterable[tuple[Any, Any]]


@dataclass(frozen=True)
class ShownFilter:
    name: str
    label: str
    choices: dict[str, str]
    chosen: str


@dataclass(frozen=True)
class Listing:
    """Rendered by `common/list_tools.html` and `common/pager.html`, as `listing`."""

    page: Page
    matches: QuerySet
    query: str
    filters: list[ShownFilter]
    asked: dict[str, Any]

    @property
    def is_narrowed(self) -> bool:
        return any(value for name, value in self.asked.items() if name != "page")


def list_page(
    request: HttpRequest, rows: QuerySet, *, search: Sequence[str], filters: Sequence[Filter] = ()
) -> Listing:
    query = request.GET.get("q", "").replace("\x00", "").strip()[:200]
    if query:
        rows = rows.filter(Q(*((f"{name}__icontains", query) for name in search), _connector="OR"))
    shown = []
    for item in filters:
        choices = {str(value): str(label) for value, label in item.choices}
        chosen = request.GET.get(item.lookup, "")
        if chosen in choices:
            rows = rows.filter(**{item.lookup: chosen})
        if len(choices) > 1:
            shown.append(
                ShownFilter(item.lookup, item.label, choices, chosen * (chosen in choices))
            )
    page = Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))
    return Listing(page, rows, query, shown, request.GET.dict())
