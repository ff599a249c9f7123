"""Who may see and do what. Pages, API and services all ask here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied
from django.db.models import Model, Q, QuerySet
from django.http import Http404

from audit import trail
from audit.models import TrailEntry, User
from devices.models import DeviceUnit
from studies.models import (
    Incident,
    Member,
    Query,
    Reading,
    Session,
    Site,
    Study,
    StudyDevice,
    Subject,
)
from studies.oversight.amendments import LOGGED_AUTOMATICALLY
from studies.protocols.definition import Definition
from studies.roles import ALLOWED, ALLOWED_WHILE_LOCKED, UNBLINDING, WHOLE_STUDY, Action
from studies.trail.withholding import DATA_WITHDRAWN

Row = TypeVar("Row", bound=Model)

LOCKED = "The study is locked, so it cannot be changed. An investigator can unlock it."
REASON_HIDDEN = "(the reason is hidden until your session is closed)"
READINGS_LISTED = "readings listed"

on_viewing_results: list[Callable[["Access"], None]] = []
"""Each is called whenever a user is let through to a study's results."""
verdict_sources: list[Callable[[Study], list[dict[str, Any]]]] = []
"""Each gives a study's verdicts as they stand."""


def memberships(user: User) -> QuerySet[Member]:
    return Member.objects.filter(user=user, user__is_active=True).exclude(roles=[])


def access_to(user: User, study_id: int) -> "Access":
    """An outsider gets "not found", and so does not even learn that the study exists."""
    member = memberships(user).select_related("study", "site").filter(study=study_id).first()
    if member is None:
        raise Http404("No such study.")
    return Access(user, member)


@dataclass(frozen=True)
class Access:
    user: User
    member: Member

    @property
    def study(self) -> Study:
        return self.member.study

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What higher apps have calculated for this request."""
        return {}

    @cached_property
    def observed_session_ids(self) -> list[int]:
        """The open sessions in which this user is a blinded observer."""
        mine = Q(observer_a=self.user) | Q(observer_b=self.user)
        sessions = Session.objects.filter(mine, closed_at=None, subject__study=self.study)
        return list(sessions.values_list("pk", flat=True))

    @cached_property
    def definition(self) -> Definition:
        """The protocol as it stood when this request first asked. It is for showing pages."""
        return self.study.current_protocol().definition

    @cached_property
    def results_are_hidden(self) -> bool:
        return self.definition.hide_results_until_lock and not self.study.is_locked

    def has_role_for(self, action: Action) -> bool:
        return any(action in ALLOWED[role] for role in self.member.roles)

    def refusal(self, action: Action) -> str | None:
        """Why the user may not do this now, or None if they may."""
        if not self.has_role_for(action):
            return f"Your role in this study may not {action.value}."
        if self.member.site and action in WHOLE_STUDY:
            return f"Only a member for all sites may {action.value}."
        if self.study.is_locked and action not in ALLOWED_WHILE_LOCKED:
            return LOCKED
        if action in UNBLINDING and self.observed_session_ids:
            return f"As a blinded observer you may not {action.value} until your session is closed."
        if action is Action.VIEW_RESULTS and self.results_are_hidden:
            return "The protocol hides accuracy results until the study is locked."
        if action is Action.EXPORT and self.results_are_hidden:
            return (
                "The protocol hides accuracy results until the study is locked. They could be "
                "computed from an export, so exports are also unavailable until then."
            )
        return None

    def allows(self, action: Action) -> bool:
        return self.refusal(action) is None

    def require(self, action: Action) -> None:
        """Being let through to the results counts as seeing them, so no page can omit to say so."""
        if refusal := self.refusal(action):
            raise PermissionDenied(refusal)
        if action is Action.VIEW_RESULTS:
            for note in on_viewing_results:
                note(self)

    def verdicts(self) -> list[dict[str, Any]]:
        """For the trail's note of an export, from which they could be computed."""
        sources = verdict_sources if self.allows(Action.VIEW_RESULTS) else ()
        return [verdict for source in sources for verdict in source(self.study)]

    def note_values_listed(self, rows: QuerySet, subject: str) -> None:
        """Fetching several subjects' values counts as seeing the results, as an export does.

        `subject` is the path from a row to its subject.
        """
        entries = TrailEntry.objects.filter(chain=self.study.pk, action=READINGS_LISTED)
        if entries.filter(actor=self.user.username).exists():
            return
        if len(rows.order_by().values_list(subject).distinct()[:2]) > 1:
            scope = trail.Scope(self.study.pk, self.member.site_id)
            trail.note(self.user, READINGS_LISTED, target=self.study, scope=scope)

    @cached_property
    def may(self) -> dict[str, bool]:
        """For templates: `{% if access.may.enrol %}`."""
        return {action.name.lower(): self.allows(action) for action in Action}

    def scoped(self, rows: QuerySet[Row], subject: str) -> QuerySet[Row]:
        """Narrow rows to this study and the member's site; `subject` is their path to a subject."""
        rows = rows.filter(**{f"{subject}__study": self.study})
        return rows.filter(**{f"{subject}__site": self.member.site}) if self.member.site else rows

    def unblinded(self, rows: QuerySet[Row], session: str) -> QuerySet[Row]:
        """As `scoped`, by their path to a session, without the sessions that the user observes."""
        rows = self.scoped(rows, f"{session}__subject")
        return rows.exclude(**{f"{session}__in": self.observed_session_ids})

    def without_reasons(self, row: Row) -> Row:
        """Hide from an observer why the subject or their own reading was set aside.

        The reason could quote a hidden value. The row is for display only, and must not be saved.
        """
        if isinstance(row, Reading) and row.void_reason:
            if row.session_id in self.observed_session_ids:
                row.void_reason = REASON_HIDDEN
        elif isinstance(row, Subject) and (row.status_reason or row.exclusion_reason):
            observed = self.observed_session_ids
            if observed and row.sessions.filter(pk__in=observed).exists():
                row.status_reason = row.status_reason and REASON_HIDDEN
                is_withheld = row.exclusion_reason.startswith(DATA_WITHDRAWN)
                hidden = DATA_WITHDRAWN if is_withheld else REASON_HIDDEN
                row.exclusion_reason = row.exclusion_reason and hidden
        return row

    def _at_own_site(self, rows: QuerySet[Row], field: str = "site_id") -> QuerySet[Row]:
        return rows.filter(**{field: self.member.site_id}) if self.member.site_id else rows

    def sites(self) -> QuerySet[Site]:
        return self._at_own_site(self.study.sites.all(), "pk")

    def members(self) -> QuerySet[Member]:
        members = self.study.members.select_related("user", "site")
        own_site = self.member.site_id
        return members.filter(Q(site=None) | Q(site=own_site)) if own_site else members

    def devices(self) -> QuerySet[StudyDevice]:
        parts = ("model__units__calibrations", "model__cuffs")
        return self.study.devices.select_related("model").prefetch_related(*parts)

    def units(self) -> QuerySet[DeviceUnit]:
        models = self.study.devices.values("model")
        return DeviceUnit.objects.filter(model__in=models).select_related("model")

    def subjects(self) -> QuerySet[Subject]:
        return self._at_own_site(self.study.subjects.select_related("site"))

    def sessions(self) -> QuerySet[Session]:
        return self.scoped(Session.objects.select_related("subject__site"), "subject")

    def readings(self) -> QuerySet[Reading]:
        """In a session that the user observes, only their own readings."""
        readings = self.scoped(Reading.objects.all(), "session__subject")
        visible = ~Q(session__in=self.observed_session_ids) | Q(entered_by=self.user)
        return readings.filter(visible).select_related("session__subject", "device__model")

    def incidents(self) -> QuerySet[Incident]:
        incidents = self._at_own_site(self.study.incidents.select_related("subject", "unit"))
        if not self.observed_session_ids:
            return incidents
        return incidents.exclude(pk__in=self._incidents_hidden_from_observer())

    def _incidents_hidden_from_observer(self) -> set[int]:
        """Those that may quote a hidden value, unless the observer wrote every word of them.

        They are the observed subject's, and any without a subject written since the session began.
        """
        sessions = Session.objects.filter(pk__in=self.observed_session_ids)
        entries = TrailEntry.objects.filter(chain=self.study.pk, target_type="studies.incident")
        by_others = entries.filter(~Q(actor=self.user.username) | Q(action=LOGGED_AUTOMATICALLY))
        recent = by_others.filter(at__gte=min(sessions.values_list("opened_at", flat=True)))
        hidden = Q(subject__in=sessions.values("subject"), pk__in=_target_ids(by_others))
        hidden |= Q(subject=None, pk__in=_target_ids(recent))
        return set(self.study.incidents.filter(hidden).values_list("pk", flat=True))

    def queries(self) -> QuerySet[Query]:
        """An observer sees none about the subject whom they are observing."""
        queries = self.scoped(Query.objects.all(), "subject")
        return queries.exclude(subject__sessions__in=self.observed_session_ids).select_related(
            "subject", "reading__session__subject", "raised_by", "answered_by"
        )

    def trail(self) -> QuerySet[TrailEntry]:
        self.require(Action.VIEW_TRAIL)
        entries = TrailEntry.objects.filter(chain=self.study.pk)
        if not self.member.site_id:
            return entries
        # A subject's entries go with them when they are moved to another site.
        of_the_site = Q(site_id=self.member.site_id, subject_id=None)
        return entries.filter(of_the_site | Q(subject_id__in=self.subjects().values("pk")))


def _target_ids(entries: QuerySet[TrailEntry]) -> set[int]:
    return set(map(int, entries.values_list("target_id", flat=True)))
