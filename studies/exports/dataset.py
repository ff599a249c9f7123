"""What one member may export, fetched once for every format."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils import timezone

from studies.access import Access
from studies.case_report_forms.answers import visible_answers
from studies.case_report_forms.definition import FormField, fields_of
from studies.counting import counted
from studies.models import Incident, Protocol, Query, Reading, Session, Subject
from studies.oversight.consent import exportable_incidents, usable, withheld_subjects


@dataclass(frozen=True)
class Dataset:
    """Of a subject who forbade the use of their data, only the code and the events remain."""

    access: Access
    made_at: dt.datetime
    subjects: list[Subject]
    sessions: list[Session]
    readings: list[Reading]
    uncounted: dict[int, str]
    """Why a reading is left out of the analysis, by its id."""
    is_simulated: bool
    incidents: list[Incident]
    queries: list[Query]
    withheld: list[Subject]
    protocol: Protocol
    answers: dict[tuple[int, int | None], dict[str, Any]]
    """The case report form's answers, by the ids of their subject and session."""

    @classmethod
    def of(cls, access: Access) -> "Dataset":
        related = ("session__cuff", "session__protocol", "session__subject__site", "unit")
        readings = list(
            usable(access.readings(), "session__subject")
            .select_related(*related, "entered_by", "imported__source")
            .order_by("session__subject__code", "session__number", "pk")
        )
        counting = {reading.pk for reading in counted(readings)}
        reasons = {each.pk: _why_uncounted(each, each.pk in counting) for each in readings}
        sessions = usable(access.sessions(), "subject").select_related(
            "protocol", "cuff", "opened_by"
        )
        return cls(
            access,
            timezone.now(),
            list(usable(access.subjects()).prefetch_related("consents__form")),
            list(sessions.order_by("subject__code", "number")),
            readings,
            {pk: reason for pk, reason in reasons.items() if reason},
            access.study.holds_simulated_data(),
            exportable_incidents(access.study, access.incidents().order_by("pk")),
            list(usable(access.queries(), "subject").order_by("pk")),
            list(access.subjects().filter(pk__in=withheld_subjects())),
            access.study.current_protocol(),
            _answers(access),
        )

    @cached_property
    def form_fields(self) -> list[FormField]:
        return fields_of(self.protocol.definition)

    def answers_of(self, owner: Subject | Session) -> dict[str, Any]:
        key = (owner.subject_id, owner.pk) if isinstance(owner, Session) else (owner.pk, None)
        return self.answers.get(key, {})

    def sessions_by_subject(self) -> dict[int, list[Session]]:
        found = defaultdict(list)
        for session in self.sessions:
            found[session.subject_id].append(session)
        return found

    def readings_by_session(self) -> dict[int, list[Reading]]:
        found = defaultdict(list)
        for reading in self.readings:
            found[reading.session_id].append(reading)
        return found


def _answers(access: Access) -> dict[tuple[int, int | None], dict[str, Any]]:
    rows = usable(visible_answers(access), "subject").filter(value__isnull=False)
    found: dict[tuple[int, int | None], dict[str, Any]] = defaultdict(dict)
    for subject, session, name, value in rows.values_list("subject", "session", "name", "value"):
        found[subject, session][name] = value
    return found


def _why_uncounted(reading: Reading, counts: bool) -> str:
    if reading.is_void:
        return f"void: {reading.void_reason}"
    if reason := reading.session.subject.exclusion_reason:
        return f"subject excluded: {reason}"
    if reading.failure:
        return f"no reading: {reading.failure}"
    if reading.invalid_reason:
        return f"invalid: {reading.invalid_reason}"
    return "" if counts else "repeated"
