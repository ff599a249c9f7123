"""Where higher apps add to a study's pages and rules, from their `AppConfig.ready`."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest

from studies.access import Access
from studies.models import Session, Study
from studies.protocols.definition import Definition
from studies.roles import Action, Role


@dataclass(frozen=True)
class Tab:
    """An entry in the study's menu. Its route takes only the study's id."""

    label: str
    route: str
    section: str
    """Collect, Analyse, Oversee or Set up."""
    order: int = 50
    needs: Action = Action.VIEW
    roles: tuple[str, ...] = tuple(Role)
    """The roles that use it in their daily work. The others find it under "More"."""


Panel = Callable[[HttpRequest, Access, Any], str]
"""Returns rendered HTML, or nothing, for the row that a page shows."""

SECTIONS = ("", "Collect", "Analyse", "Oversee", "Set up")

tabs: list[Tab] = []
panels: dict[str, list[Panel]] = defaultdict(list)
"""By page: study, team, protocol, earlier-protocol, device, subject, session, session-status,
reading and imports. The overview shows "study" near its top, and "study-end" after everything else.
"""
lock_blockers: list[Callable[[Study], Iterable[str]]] = []
"""Each yields sentences on what must be resolved before the study can be locked."""
readings_on_the_way: list[Callable[[Session], Iterable[tuple[str, int]]]] = []
"""Each yields the step and device id of readings that a worker has yet to deliver."""
simulated_data_checks: list[Callable[[Study], bool]] = []
"""Each says whether the study contains simulated data other than readings."""
required_subjects: list[Callable[[Definition], int | None]] = []
"""Each returns the number of subjects that the protocol's standards require, if it knows."""


def render_panels(page: str, request: HttpRequest, access: Access, row: Any) -> list[str]:
    return [html for panel in panels[page] if (html := panel(request, access, row))]
