"""The board, the planning page, and the panels on a subject's and a session's page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from common.forms import submit
from studies.access import Access
from studies.base_views import study_view
from studies.models import Session, Subject
from validation.recruitment import services
from validation.recruitment.planner import PlanForm
from validation.results.unmet_rules import unmet_rules
from validation.standards.planning import STUDIES

_FACTS = {
    "sex": "sex",
    "age": "age",
    "arm_cm": "arm circumference",
    "group": "group",
    "sbp": "SBP at screening",
    "dbp": "DBP at screening",
}


@study_view()
def board(request: HttpRequest, access: Access) -> HttpResponse:
    boards = services.boards(access.study)
    ids = dict(access.subjects().values_list("code", "pk"))
    context = {
        "title": "Recruitment",
        "boards": boards,
        "sections": [(each, unmet_rules(each.unmet, ids)) for each in boards],
    }
    return render(request, "validation/recruitment/board.html", context)


@study_view()
def planning(request: HttpRequest, access: Access) -> HttpResponse:
    form = PlanForm(request.GET or None, access.study.current_protocol().definition)
    plans = submit(form, form.plans)
    context = {"title": "Planning", "form": form, "plans": plans, "studies": f"{STUDIES:,}"}
    status = 400 if form.errors else 200
    return render(request, "validation/recruitment/planning.html", context, status=status)


def subject_panel(request: HttpRequest, access: Access, subject: Subject) -> str:
    fits = services.fits(subject)
    if not fits:
        return ""
    unknown = [name for fact, name in _FACTS.items() if any(fact in fit.unknown for fit in fits)]
    context = {"fits": fits, "unknown": unknown, "study": access.study}
    return render_to_string("validation/recruitment/fit.html", context)


def session_panel(request: HttpRequest, access: Access, session: Session) -> str:
    context = {"counts": services.pair_counts(session), "session": session}
    return render_to_string("validation/recruitment/pair_count.html", context)
