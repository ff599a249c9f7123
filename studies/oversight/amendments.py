"""An incident as it was first logged, and its amendments. Both come from the audit trail."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils.text import capfirst

from audit import trail
from audit.models import TrailEntry
from devices.models import DeviceUnit
from studies.models import Incident, Site, Study

LOGGED_AUTOMATICALLY = "logged automatically"

_BOOKKEEPING = ("revision", "acknowledged_at", "acknowledged_by")


@dataclass(frozen=True)
class Amendment:
    at: datetime
    user: str
    reason: str
    changes: list[tuple[str, str, str]]
    """Each field's label with its old and new value."""


def automatic_incident_ids(study: Study) -> set[int]:
    entries = TrailEntry.objects.filter(chain=study.pk, action=LOGGED_AUTOMATICALLY)
    return set(map(int, entries.order_by().values_list("target_id", flat=True)))


def is_automatic(incident: Incident) -> bool:
    return trail.history(incident).filter(action=LOGGED_AUTOMATICALLY).exists()


def first_values(incident: Incident) -> dict[str, str]:
    """Its kind and description as they were first logged."""
    changes = trail.history(incident).earliest("position").changes
    return {name: changes[name][1] for name in ("kind", "description")}


def first_kind_label(incident: Incident) -> str:
    """Empty unless it was reclassified."""
    kind = first_values(incident)["kind"] if incident.revision > 1 else incident.kind
    return "" if kind == incident.kind else _shown("kind", kind)


def amendments_of(incident: Incident) -> list[Amendment]:
    found = []
    for entry in trail.history(incident).order_by("position")[1:]:
        changes = [
            (capfirst(_field(name).verbose_name), _shown(name, old), _shown(name, new))
            for name, (old, new) in entry.changes.items()
            if name not in _BOOKKEEPING
        ]
        if changes:
            found.append(Amendment(entry.at, entry.actor, entry.reason, changes))
    return found


def _field(name: str) -> Any:
    return Incident._meta.get_field(name)


def _shown(name: str, value: Any) -> str:
    if value in (None, ""):
        return "(empty)"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if name == "unit":
        return str(DeviceUnit.objects.get(pk=value))
    if name == "site":
        return str(Site.objects.get(pk=value))
    return str(dict(_field(name).choices or ()).get(value, value))
