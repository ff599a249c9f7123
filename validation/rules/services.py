"""Choosing the protocol's standards, and recording checks of unconfirmed rules."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.utils import timezone

from audit.models import User
from common.errors import ConflictError, FieldsError
from studies.changes import changing, fresh, require_reason
from studies.measures import MEASURES
from studies.models import Protocol, Study
from studies.protocols.definition import Definition
from studies.roles import Action
from studies.setup.services import revise_protocol
from validation.models import RuleCheck
from validation.results.loading import printed_name, standing_checks, unconfirmed_rules
from validation.snapshot.settings import GradingSettings, protocol_options
from validation.standards import STANDARDS, GradingOptions
from validation.standards.registry import all_options, stored_options

LONGEST_OPTION = 300
_SET_ELSEWHERE = {"cuffs": "the test device's page", "checked_rules": "the page of rules"}


def fitting_standards(definition: Definition) -> list[str]:
    """Those whose measures the protocol takes."""
    return [name for name, each in STANDARDS.items() if {*each.measures} <= {*definition.measures}]


def set_standards(
    user: User,
    study: Study,
    standards: Sequence[str],
    grading: Mapping[str, Any],
    reason: str = "",
    fingerprint: str | None = None,
) -> Protocol:
    """Replace the standards and their options. Once a session follows them, in a new version."""
    with changing(user, study, Action.SET_UP):
        definition = study.current_protocol().definition
        changes: dict[str, Any] = {
            "standards": tuple(dict.fromkeys(standards)),
            "grading": _tidied(grading),
        }
        _check(replace(definition, **changes))
        return revise_protocol(user, study, changes, reason, fingerprint)


def _tidied(grading: Mapping[str, Any]) -> dict[str, Any]:
    """Checked, and without defaults, so that saving an untouched form makes no new version."""
    for key, place in _SET_ELSEWHERE.items():
        if key in grading:
            raise FieldsError({"grading": f"{key} are set on {place}."})
    settings = GradingSettings.of(grading).to_json()
    defaults = {name: option.default for name, option in all_options().items()}
    defaults |= GradingOptions().to_json() | GradingSettings().to_json()
    options = stored_options({k: v for k, v in grading.items() if k not in settings}).to_json()
    options |= options.pop("extra")
    for key, value in options.items():
        if isinstance(value, str) and (len(value) > LONGEST_OPTION or not value.isprintable()):
            raise FieldsError({key: f"Give one line of at most {LONGEST_OPTION} characters."})
    options["limits"] = [
        {k: v for k, v in limit.items() if v is not None} for limit in options["limits"]
    ]
    return {key: value for key, value in (options | settings).items() if value != defaults[key]}


def _check(definition: Definition) -> None:
    fitting = fitting_standards(definition)
    if not definition.standards or not {*definition.standards} <= {*fitting}:
        raise FieldsError(
            {"standards": f"For this protocol's measures, choose from {', '.join(fitting)}."}
        )
    for limit in protocol_options(definition).limits:
        if limit.measure not in definition.measures:
            raise FieldsError(
                {"grading": f"The protocol does not measure {MEASURES[limit.measure].label}."}
            )
    if definition.grading.get("limits") and not any(
        STANDARDS[name].uses_limits for name in definition.standards
    ):
        raise FieldsError(
            {"standards": "Limits are given: choose the protocol's own limits too, or clear them."}
        )


def check_rule(user: User, study: Study, rule_id: str, source: str) -> RuleCheck:
    """Record that an unconfirmed rule, as worded here, agrees with a licensed copy."""
    with changing(user, study, Action.ISSUE_REPORT) as change:
        rule = unconfirmed_rules().get(rule_id)
        if rule is None:
            raise FieldsError({"rule_id": f"{rule_id!r} is not an unconfirmed rule."})
        if standing_checks(study).filter(rule_id=rule_id).exists():
            raise ConflictError(f"{rule_id} is checked already.")
        check = RuleCheck(
            study=study,
            rule_id=rule_id,
            rule_text=rule.text,
            source=source.strip(),
            checked_by=user,
            checked_by_name=printed_name(user)[:301],
            checked_at=timezone.now(),
        )
        return change.save(check, "rule checked")


def withdraw_check(user: User, check: RuleCheck, reason: str) -> RuleCheck:
    with changing(user, check.study, Action.ISSUE_REPORT) as change:
        check = fresh(check)
        if check.is_withdrawn:
            raise ConflictError("The check is withdrawn already.")
        check.is_withdrawn = True
        return change.save(check, "check withdrawn", require_reason(reason))
