from typing import Any

from studies import access
from studies.extensions import Tab, tabs
from studies.models import Study
from studies.roles import Action

_ROLES = ("investigator", "monitor")


def register() -> None:
    access.on_viewing_results.append(_note_results_viewed)
    access.verdict_sources.append(_verdicts_of)
    tabs.append(Tab("Changes", "changes", "Analyse", 35, Action.VIEW_RESULTS, _ROLES))


def _note_results_viewed(viewer: access.Access) -> None:
    from validation.disclosure.services import note_results_viewed  # The statistics load slowly.

    note_results_viewed(viewer)


def _verdicts_of(study: Study) -> list[dict[str, Any]]:
    from validation.disclosure.services import verdicts_of

    return verdicts_of(study)
