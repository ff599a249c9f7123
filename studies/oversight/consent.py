"""Whose data may be used. Reports, dossiers, exports and reruns all ask here."""

from typing import TypeVar

from django.db.models import Model, QuerySet

from common.errors import InputError
from studies.models import Incident, Study, Subject
from studies.trail.withholding import DATA_WITHDRAWN, WITHHELD_TEXT, Withholding

Row = TypeVar("Row", bound=Model)

WITHOUT_TEXT = {"description": WITHHELD_TEXT, "outcome": "", "action_taken": ""}
"""A withdrawal hides an event's text, but not that it happened or how serious it was."""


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


def without_withheld_text(incidents: QuerySet[Incident]) -> list[Incident]:
    """The incidents as they may be exported. Do not save them."""
    withheld = set(withheld_subjects().values_list("pk", flat=True))
    found = list(incidents)
    for incident in found:
        if incident.subject_id in withheld:
            vars(incident).update(WITHOUT_TEXT)
    return found


def require_usable(subject: Subject) -> None:
    if withheld_subjects().filter(pk=subject.pk).exists():
        raise InputError(
            f"{subject} withdrew and forbade the use of their data, so it cannot be analysed or "
            "downloaded."
        )
