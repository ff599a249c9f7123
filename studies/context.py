"""Gives every page of a study its `access`, `study` and menu."""

from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from studies.access import Access
from studies.extensions import SECTIONS, tabs
from studies.roles import WHOLE_STUDY


@dataclass(frozen=True)
class MenuEntry:
    section: str
    label: str
    url: str
    is_current: bool


@dataclass(frozen=True)
class Menu:
    main: list[MenuEntry]
    """The pages that the user's roles need in their daily work."""
    more: list[MenuEntry]

    @property
    def is_more_open(self) -> bool:
        return any(entry.is_current for entry in self.more)


def study_frame(request: HttpRequest) -> dict[str, Any]:
    access: Access | None = getattr(request, "study_access", None)
    if access is None:
        return {}
    return {"access": access, "study": access.study, "study_menu": lambda: _menu(request, access)}


def _menu(request: HttpRequest, access: Access) -> Menu:
    ordered = sorted(tabs, key=lambda tab: (SECTIONS.index(tab.section), tab.order))
    urls = {
        tab: reverse(tab.route, args=[access.study.pk])
        for tab in ordered
        if access.has_role_for(tab.needs) and not (access.member.site and tab.needs in WHOLE_STUDY)
    }
    current = max(filter(request.path.startswith, urls.values()), key=len, default=None)
    if current == access.study.get_absolute_url():  # Every address begins with the overview's.
        current = request.path
    menu = Menu([], [])
    for tab, url in urls.items():
        is_daily = any(role in tab.roles for role in access.member.roles)
        entries = menu.main if is_daily else menu.more
        entries.append(MenuEntry(tab.section, tab.label, url, url == current))
    return menu
