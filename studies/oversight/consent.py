"""Whose data may be used. Reports, dossiers, exports and reruns all ask here."""

from collections.abc import Iterable
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

from audit import trail
from common.errors import InputError
from studies.models import Incident, Study, Subject
from studies.trail.withholding import DATA_WITHDRAWN, WITHHELD_TEXT, Withholding

Row = TypeVar("Row", bound=Model)


def withheld_subjects() -> QuerySet[Subject]:
    """Those who withdrew and forbade the use of their data."""
    return Subject.objects.filter(
        status=Subject.Status.WITHDRAWN, exclusion_reason__startswith=DATA_WITHDRAWN
    )


def withholding_for(study: Study) -> Withholding:
    return Withholding(dict(withheld_subjects().filter(study=study).values_list("pk", "code")))


def usable(rows: QuerySet[Row], subject: str = "pk") -> QuerySet[Row]:
    """Leave out the rows of those subjects. `subject` is the path from a row to its subject."""
    return rows.exclude(**{f"{subject}__in": withheld_subjects().values("pk")})


def withheld_incident_fields(study: Study) -> dict[int, dict[str, Any]]:
    """By id, what replaces the fields of the incidents of subjects whose data may not be used.

    The text and the amendments are hidden, so each is given its gravest kind and seriousness.
    """
    found = {}
    for incident in study.incidents.filter(subject__in=withheld_subjects()):
        changes = [entry.changes for entry in trail.history(incident).order_by("position")]
        kinds = [each["kind"][1] for each in changes if "kind" in each]
        found[incident.pk] = {
            "kind": next((k for k in kinds if k != Incident.Kind.DEVIATION), incident.kind),
            "is_serious": any(each["is_serious"][1] for each in changes if "is_serious" in each),
            "description": WITHHELD_TEXT,
            "outcome": "",
            "action_taken": "",
        }
    return found


def exportable_incidents(study: Study, incidents: Iterable[Incident]) -> list[Incident]:
    """The incidents with those fields replaced. Do not save them."""
    withheld, found = withheld_incident_fields(study), list(incidents)
    for incident in found:
        vars(incident).update(withheld.get(incident.pk, {}))
    return found


def require_usable(subject: Subject) -> None:
    if withheld_subjects().filter(pk=subject.pk).exists():
        raise InputError(
            f"{subject} withdrew and forbade the use of their data, so it cannot be analysed or "
            "downloaded."
        )
