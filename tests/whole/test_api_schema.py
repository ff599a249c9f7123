"""Schemathesis sends requests made from the OpenAPI schema, valid and not."""

import pytest
from django.core.cache import cache
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, transaction
from hypothesis import HealthCheck, Phase, given, settings

from audit.accounts.tokens import issue_token
from studies.roles import Role
from tests.whole.populated import AT_THE_SITE, populate

pytestmark = [pytest.mark.django_db, pytest.mark.fuzz]

ELSEWHERE = "foreignsecret"
EXAMPLES = 12


@pytest.fixture
def foreign(populated):
    """A second study. From here on, requests share the test's transaction, to be undone."""
    study = populate(ELSEWHERE, ELSEWHERE)
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield study
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def real_ids(operation, ids):
    """Random ids find nothing, so the route's own are replaced by those of real rows."""
    parts = operation.path.split("/")
    known = {"standard": "artery2010", "key": ids["key"], "name": "dual-tonometer", "number": 0}
    names = {part.strip("{}"): parts[i - 1] for i, part in enumerate(parts) if "{" in part}
    return {name: known.get(name, ids.get(word, 1)) for name, word in names.items()}


@pytest.mark.parametrize("site_bound", [False, True], ids=["all sites", "another site"])
def test_no_server_error_and_no_row_of_another_study_or_site(populated, foreign, site_bound):
    import schemathesis

    site = populated.other_site if site_bound else None
    user = populated.team.member("everything", *Role.values, site=site)
    headers = {"Authorization": f"Bearer {issue_token(user, 'fuzzing')}"}
    secrets = [ELSEWHERE, AT_THE_SITE] if site_bound else [ELSEWHERE]
    targets = [populated.ids, foreign.ids | {"studies": populated.ids["studies"]}, foreign.ids]
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", WSGIHandler())
    failures, succeeded = {}, set()

    def send(case, ids):
        cache.clear()
        case.path_parameters = real_ids(case.operation, ids)
        with transaction.atomic():
            try:
                response = case.call(headers=headers)
            finally:
                transaction.set_rollback(True)
        text = response.content.decode(errors="replace")
        if response.status_code >= 500 or any(secret in text for secret in secrets):
            failures[case.operation.label] = (response.status_code, case.query, case.body)
        if response.status_code < 300:
            succeeded.add(case.operation.label)

    def fuzz(operation, mode):
        sent = []

        @settings(
            max_examples=EXAMPLES // (1 + 3 * (site_bound or operation.method.lower() == "get")),
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(case=operation.as_strategy(generation_mode=mode))
        def run(case):
            for ids in targets[:1] if sent else targets:
                send(case, ids)
            sent.append(case)

        run()

    operations = [result.ok() for result in schema.get_all_operations()]
    for operation in operations:
        fuzz(operation, schemathesis.GenerationMode.POSITIVE)
        if operation.body and not site_bound:
            fuzz(operation, schemathesis.GenerationMode.NEGATIVE)
    assert not failures, "\n".join(f"{name}: {found!a}" for name, found in failures.items())
    assert len(succeeded) > len(operations) / (6 if site_bound else 2), "too few requests got in"
