"""The answers in a study's record; see `validation.snapshot.parts`."""

from collections.abc import Collection
from typing import Any

from studies.case_report_forms.tables import ANSWERS
from studies.models import CaseReportAnswer, Study


def read(study: Study, withheld: Collection[int]) -> dict[str, Any]:
    answers = CaseReportAnswer.objects.filter(subject__study=study).exclude(subject__in=withheld)
    rows = list(answers.values("id", "subject", "session", "protocol", "name", "value"))
    return {ANSWERS: rows} if rows else {}
