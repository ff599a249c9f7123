"""Drafting, issuing, signing and downloading reports."""

from typing import Any

from django.db import transaction
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.views.decorators.http import require_POST

from audit.signatures import confirm_signer
from common.forms import form_page, posted
from processing.models import Job
from studies.access import Access
from studies.base_views import study_view
from studies.models import Study
from studies.roles import Action
from validation.base_views import blocks_html, download, results_view
from validation.document.markdown import markdown_blocks
from validation.models import LONGEST_TEXT, Report, ReportText
from validation.reports import exports, readiness, services
from validation.reports.forms import IssueForm, RebuildForm, SignForm, TextForm
from validation.results.services import results_for

_NEEDS = {"lock": Action.LOCK, "report-text": Action.ISSUE_REPORT, "standards": Action.SET_UP}
_HTMX_STOP_POLLING = 286


def study_panel(request: HttpRequest, access: Access, study: Study) -> str:
    if not access.allows(Action.VIEW_RESULTS) or not access.readings().exists():
        return ""
    return render_to_string(
        "validation/reports/study_panel.html", {"report": study.reports.first()}, request
    )


def answer_poll(request: HttpRequest, job: Job) -> HttpResponse:
    """The job's progress, or an instruction to reload the page once it has ended."""
    if job.is_pending:
        return render(request, "validation/reports/progress.html", {"job": job})
    return HttpResponse(status=_HTMX_STOP_POLLING, headers={"HX-Refresh": "true"})


def _report(access: Access, report_id: int) -> Report:
    return get_object_or_404(access.study.reports, pk=report_id)


def _linked(access: Access, obstacles: list[readiness.Obstacle]) -> list[tuple[str, str]]:
    """Each with the address of its page, if this user may go there."""
    return [
        (
            each.text,
            reverse(each.route, args=[access.study.pk])
            if each.route and access.allows(_NEEDS.get(each.route, Action.VIEW))
            else "",
        )
        for each in obstacles
    ]


@results_view("Reports")
def reports(request: HttpRequest, access: Access) -> HttpResponse:
    study = access.study
    versions = list(study.reports.select_related("issued_by"))
    if request.method == "POST":
        access.require(Action.ISSUE_REPORT)
    text, review = services.text_of(study), readiness.review_data(results_for(access))

    @transaction.atomic
    def issue(data: dict[str, Any]) -> Report:
        reason = data.pop("reason", "")
        services.write_text(access.user, study, data)
        return services.issue_report(access.user, study, reason)

    return form_page(
        request,
        IssueForm(posted(request), study, text, is_first=not versions),
        issue,
        title="Reports",
        lead="A draft shows the current data. An issued version is frozen and can be signed.",
        button=f"Issue version {len(versions) + 1}",
        done="The report has been issued.",
        back="",
        template="validation/reports/reports.html",
        versions=versions,
        blockers=_linked(access, readiness.issue_blockers(study, review)),
        reservations=_linked(access, [*review.reservations, *readiness.text_reservations(study)]),
        summary=review.summary,
        has_own_summary=bool(text.summary),
        parts=[
            (TextForm.base_fields[part].label, getattr(text, part)) for part in ReportText.PARTS
        ],
    )


@study_view(Action.ISSUE_REPORT)
def report_text(request: HttpRequest, access: Access) -> HttpResponse:
    text = services.text_of(access.study)
    data = posted(request)
    form = TextForm(data, initial={name: getattr(text, name) for name in TextForm.base_fields})
    preview_url = reverse("report-text-preview", args=[access.study.pk])
    for part in ReportText.PARTS:
        form.fields[part].widget.attrs |= {
            "rows": 5,
            "dir": "auto",
            "hx-post": f"{preview_url}?part={part}",
            "hx-params": f"csrfmiddlewaretoken,{part}",
            "hx-trigger": "input changed delay:400ms, draft-restored from:closest form",
            "hx-target": f"#preview-{part}",
        }

    def save(cleaned: dict[str, Any]) -> None:
        revision = cleaned.pop("revision")
        # A part that the request leaves out keeps its text.
        sent = {part: words for part, words in cleaned.items() if part in data}
        services.write_text(access.user, access.study, sent, revision)

    return form_page(
        request,
        form,
        save,
        title="Your text for the report",
        lead="The results, tables and figures are added for you.",
        back=reverse("reports", args=[access.study.pk]),
        template="validation/reports/text.html",
        previews=[(form[part], _preview(form[part].value() or "")) for part in ReportText.PARTS],
    )


@study_view(Action.ISSUE_REPORT)
@require_POST
def text_preview(request: HttpRequest, access: Access) -> HttpResponse:
    return HttpResponse(_preview(request.POST.get(request.GET.get("part", ""), "")))


def _preview(words: str) -> str:
    return blocks_html(markdown_blocks(words.strip()[:LONGEST_TEXT])) if words.strip() else ""


@results_view("Report")
def report(request: HttpRequest, access: Access, report_id: int) -> HttpResponse:
    found = _report(access, report_id)
    job = found.latest_printing().job
    if request.headers.get("HX-Request") and job:
        return answer_poll(request, job)
    context = {
        "title": f"Report, version {found.version}",
        "report": found,
        "job": job,
        "printing": found.built_printing(),
        "signatures": list(found.signatures()),
        "refusal": services.signing_refusal(found),
        "newer": access.study.reports.filter(version__gt=found.version).first(),
    }
    return render(request, "validation/reports/report.html", context)


@study_view(Action.ISSUE_REPORT)
def sign(request: HttpRequest, access: Access, report_id: int) -> HttpResponse:
    found = _report(access, report_id)
    initial = {
        "content_hash": found.content_hash,
        "with_recordings": found.latest_printing().with_recordings,
    }

    def save(data: dict[str, Any]) -> None:
        signer = confirm_signer(request, data.pop("username"), data.pop("password"))
        services.sign_report(signer, found, **data)

    return form_page(
        request,
        SignForm(posted(request), initial=initial),
        save,
        title=f"Sign version {found.version}",
        lead="The report will show your name, the time and the meaning. This cannot be undone.",
        button="Sign",
        done="You have signed the report.",
        back=found.get_absolute_url(),
        template="validation/reports/sign.html",
        report=found,
        refusal=services.signing_refusal(found),
    )


@study_view(Action.ISSUE_REPORT)
def rebuild(request: HttpRequest, access: Access, report_id: int) -> HttpResponse:
    found = _report(access, report_id)
    return form_page(
        request,
        RebuildForm(
            posted(request), initial={"with_recordings": found.latest_printing().with_recordings}
        ),
        lambda data: services.rebuild_files(access.user, found, **data),
        title=f"Build the files of version {found.version} again",
        lead="The frozen data, results and signatures stay as they are.",
        button="Build",
        done="The files are being built.",
        back=found.get_absolute_url(),
    )


@results_view("Draft report")
def draft_pdf(request: HttpRequest, access: Access) -> FileResponse:
    return download(exports.export_draft(access.user, access.study))


@results_view("Report")
def report_pdf(request: HttpRequest, access: Access, report_id: int) -> FileResponse:
    return download(exports.export_pdf(access.user, _report(access, report_id)))


@results_view("Dossier")
def dossier(request: HttpRequest, access: Access, report_id: int) -> FileResponse:
    return download(exports.export_dossier(access.user, _report(access, report_id)))
