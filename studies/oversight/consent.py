"""Whose data may be used. Reports, dossiers, exports and reruns all ask here."""

from typing import TypeVar

from django.db.models import Model, QuerySet

from common.errors import InputError
from studies.models import Study, Subject
from studies.trail.withholding import DATA_WITHDRAWN, Withholding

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


def require_usable(subject: Subject) -> None:
    if withheld_subjects().filter(pk=subject.pk).exists():
        raise InputError(
            f"{subject} withdrew and forbade the use of their data, so it cannot be analysed or "
            "downloaded."
        )
