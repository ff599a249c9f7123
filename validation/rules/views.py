"""The protocol's standards, and checking their unconfirmed rules."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse

from common.forms import ReasonForm, form_page, model_form, posted
from studies.access import Access
from studies.base_views import study_view
from studies.models import Protocol
from studies.roles import Action
from validation.document.conduct import grading_facts
from validation.models import RuleCheck
from validation.results.loading import standing_checks, unconfirmed_rules
from validation.rules import services
from validation.rules.forms import StandardsForm
from validation.snapshot.settings import standards_of
from validation.standards import LIMIT_BOUNDS, STANDARDS
from validation.standards.integrity import DATA_CHECKS


class _Agreement(forms.Form):
    agrees = forms.BooleanField(
        label="I have compared this wording with a licensed copy, and they agree"
    )


CheckForm = model_form(RuleCheck, ["source"], _Agreement)


def protocol_panel(request: HttpRequest, access: Access, protocol: Protocol) -> str:
    context = {
        "facts": grading_facts(protocol.definition),
        "is_current": protocol == access.study.current_protocol(),
    }
    return render_to_string("validation/rules/protocol_panel.html", context, request)


@study_view(Action.SET_UP)
def standards(request: HttpRequest, access: Access) -> HttpResponse:
    form = StandardsForm(posted(request), access.study.current_protocol())

    def save(data: dict[str, Any]) -> None:
        chosen, reason = data["standards"], data.get("reason", "")
        services.set_standards(
            access.user, access.study, chosen, form.grading(), reason, data["fingerprint"]
        )

    return form_page(
        request,
        form,
        save,
        title="Standards and limits",
        lead="A study can be graded under several standards. Choose them before measuring begins.",
        back=reverse("protocol", args=[access.study.pk]),
        template="validation/rules/standards.html",
        limit_kinds=LIMIT_BOUNDS.values(),
    )


@study_view()
def rules(request: HttpRequest, access: Access) -> HttpResponse:
    checks = {check.rule_id: check for check in standing_checks(access.study)}
    names = standards_of(access.study.current_protocol().definition)
    chosen = [STANDARDS[name] for name in names if name in STANDARDS]
    context = {
        "title": "Rules",
        "standards": [
            (each.title, [(rule, checks.get(rule.id)) for rule in each.rules]) for each in chosen
        ],
        "missing": [name for name in names if name not in STANDARDS],
        "data_checks": DATA_CHECKS,
    }
    return render(request, "validation/rules/rules.html", context)


@study_view(Action.ISSUE_REPORT)
def check_rule(request: HttpRequest, access: Access) -> HttpResponse:
    rule = unconfirmed_rules().get(request.GET.get("rule", ""))
    if rule is None:
        return redirect("rules", access.study.pk)
    return form_page(
        request,
        CheckForm(posted(request)),
        lambda data: services.check_rule(access.user, access.study, rule.id, data["source"]),
        title=f"Check {rule.id}",
        button="Record my check",
        done="Your check is recorded. Reports will name you in place of the mark.",
        back=reverse("rules", args=[access.study.pk]),
        template="validation/rules/check_rule.html",
        rule=rule,
    )


@study_view(Action.ISSUE_REPORT)
def withdraw_check(request: HttpRequest, access: Access, check_id: int) -> HttpResponse:
    check = get_object_or_404(access.study.rule_checks, pk=check_id)
    return form_page(
        request,
        ReasonForm(posted(request), reasons=("Recorded by mistake", "Checked in another edition")),
        lambda data: services.withdraw_check(access.user, check, data["reason"]),
        title=f"Withdraw the {check}",
        lead="The rule will be unconfirmed again. Issued reports stay as they are.",
        button="Withdraw",
        back=reverse("rules", args=[access.study.pk]),
    )
