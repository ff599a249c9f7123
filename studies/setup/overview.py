"""A study's first page: enrolment against its target, open sessions and the next steps."""

from dataclasses import dataclass

from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.defaultfilters import pluralize

from studies.access import Access
from studies.base_views import study_view
from studies.extensions import render_panels, required_subjects
from studies.models import Query, Subject
from studies.protocols.definition import REFERENCE, TEST, Definition
from studies.roles import Action, Role


@dataclass(frozen=True)
class NextStep:
    text: str
    route: str
    needs: Action


def subjects_required(definition: Definition) -> int | None:
    """The number of subjects that the protocol's standards require, if they name one."""
    return max(filter(None, (each(definition) for each in required_subjects)), default=None)


@study_view()
def overview(request: HttpRequest, access: Access) -> HttpResponse:
    protocol = access.study.current_protocol()
    required = subjects_required(protocol.definition)
    target = protocol.definition.target_subjects or required
    counts = _counts(access)
    steps = _next_steps(access, counts, max(target, required or 0) if target else None)
    context = {
        "title": "Overview",
        "counts": counts,
        "target": target,
        "required": required,
        "protocol": protocol,
        "next_steps": [step for step in steps if access.allows(step.needs)],
        "open_sessions": access.sessions().filter(closed_at=None)[:8],
        "panels": render_panels("study", request, access, access.study),
        "end_panels": render_panels("study-end", request, access, access.study),
    }
    return render(request, "studies/setup/overview.html", context)


def recruitment_shortfall(access: Access) -> str:
    """A warning if fewer subjects have been measured than are planned, or else nothing."""
    definition, measured = access.definition, _counts(access)["measured"]
    planned = max(definition.target_subjects or 0, subjects_required(definition) or 0)
    if not measured:
        return "No subject has been measured yet."
    if measured >= planned:
        return ""
    verb = pluralize(measured, "has,have")
    return f"Only {measured} of the {planned} planned subjects {verb} been measured."


def _counts(access: Access) -> dict[str, int]:
    enrolled = Q(status=Subject.Status.ENROLLED)
    sessions = access.sessions()
    finished = sessions.filter(closed_at__isnull=False).values("subject")
    return {
        **access.subjects().aggregate(
            screened=Count("pk"),
            enrolled=Count("pk", filter=enrolled),
            excluded=Count("pk", filter=enrolled & ~Q(exclusion_reason="")),
            measured=Count("pk", filter=enrolled & Q(pk__in=finished, exclusion_reason="")),
        ),
        **sessions.aggregate(sessions=Count("pk"), open=Count("pk", filter=Q(closed_at=None))),
        "queries": access.queries().exclude(status=Query.Status.CLOSED).count(),
        "incidents": access.incidents().count(),
    }


def _next_steps(access: Access, counts: dict[str, int], target: int | None) -> list[NextStep]:
    """What is still to be done, in order."""
    study = access.study
    if study.is_locked:
        return []
    has_devices = {REFERENCE, TEST} <= set(study.devices.values_list("role", flat=True))
    has_investigator = any(Role.INVESTIGATOR in member.roles for member in study.members.all())
    to_enrol = max(0, (target or 0) - counts["enrolled"] + counts["excluded"])
    steps = []
    if not has_devices:
        steps.append(NextStep("Register the devices and cuffs", "set-up-devices", Action.SET_UP))
    if not has_investigator:
        steps.append(NextStep("Add an investigator", "set-up-team", Action.MANAGE_MEMBERS))
    if not target:
        steps.append(NextStep("Set an enrolment target", "protocol-edit", Action.SET_UP))
    if not counts["enrolled"]:
        steps.append(NextStep("Enrol the first subject", "subject-new", Action.ENROL))
    elif to_enrol and not access.member.site:
        text = f"Enrol {to_enrol} more subject{pluralize(to_enrol)}"
        steps.append(NextStep(text, "subject-new", Action.ENROL))
    if has_devices and counts["enrolled"] > counts["measured"] + counts["excluded"]:
        steps.append(NextStep("Measure the enrolled subjects", "subjects", Action.RECORD))
    elif target and counts["measured"] >= target and not counts["open"]:
        text = "Lock the data, once Recruitment shows that every quota is filled"
        steps.append(NextStep(text, "lock", Action.LOCK))
    return steps
