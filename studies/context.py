"""Gives every page of a study its `access`, `study` and menu."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from studies.access import Access
from studies.extensions import SECTIONS, tabs


@dataclass(frozen=True)
class MenuEntry:
    section: str
    label: str
    url: str
    is_current: bool


def study_frame(request: HttpRequest) -> dict[str, Any]:
    access: Access | None = getattr(request, "study_access", None)
    if access is None:
        return {}
    return {"access": access, "study": access.study, "menu": lambda: _menu(request, access)}


def _menu(request: HttpRequest, access: Access) -> list[MenuEntry]:
    ordered = sorted(tabs, key=lambda tab: (SECTIONS.index(tab.section), tab.order))
    urls = {
        tab: reverse(tab.route, args=[access.study.pk])
        for tab in ordered
        if access.has_role_for(tab.needs)
    }
    current = max(filter(request.path.startswith, urls.values()), key=len, default=None)
    return [MenuEntry(tab.section, tab.label, url, url == current) for tab, url in urls.items()]
