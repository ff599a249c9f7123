"""Every route, with every role and with outsiders. A new route joins the walk by itself."""

import re
from dataclasses import dataclass

import pytest
from django.db import transaction
from django.test import Client
from django.urls import get_resolver
from rest_framework.test import APIClient

from audit.models import TrailEntry
from studies.locking import services as locking_services
from studies.roles import Role
from studies.setup import services as setup_services
from studies.team import services as team_services
from tests.fixtures import api_for, client_for, make_user
from tests.whole.populated import AT_THE_SITE, FEATURES_FIXED, IN_THE_STUDY, MARKUP

pytestmark = pytest.mark.django_db

PUBLIC = {
    "sign-in", "sign-out", "first-account", "set-password", "health", "ready", "api:schema",
    "api:token-new", "tablets-certificate", "help", "help-page",
}  # fmt: skip
FIXED = {
    "standard": "artery2010", "number": 1, "version": 1, "kind": "cuff", "name": "dual-tonometer",
    "uidb64": "x", "token": "x",
}  # fmt: skip
RESULTS = {"results", "result", "pairs", "pair", "reports", "report", "api:result-detail"}
EXPORTS = {"export", "trail-export", "pairs-csv", "report-dossier", "api:result-csv"}
ENTRY = {"session-new", "reading-correct", "recording-upload", "capture-start", "recording-void"}
SET_UP = {"study-edit", "protocol-edit", "device-new", "standards", "device-analysis"}
ENROLMENT = {"subject-new", "subject-correct", "subject-withdraw", "import-new", "member-new"}
SIGNING = {"lock", "unlock", "report-text", "rule-withdraw", "subject-exclude"}
FORBIDDEN = {
    "coordinator": SIGNING,
    "technician": RESULTS | EXPORTS | SET_UP | ENROLMENT | SIGNING | {"trail", "api:trail-list"},
    "investigator": ENTRY | ENROLMENT,
    "monitor": EXPORTS | ENTRY | SET_UP | ENROLMENT | SIGNING,
}
OPEN_WHILE_LOCKED = [
    "studies.member",
    "validation.report",
    "validation.printing",
    "validation.rulecheck",
    "validation.reporttext",
]
NAMED = set().union(*FORBIDDEN.values())


@dataclass(frozen=True)
class Route:
    name: str
    pattern: str

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def is_of_a_study(self):
        return "<int:study_id>" in self.pattern or "<uuid:key>" in self.pattern

    def names(self, words):
        """Whether the route has the id of a row of one of these kinds. A file's name is no id."""
        return any(re.search(f"/{word}/<(?!str:file_name)", self.pattern) for word in words)

    def path(self, ids):
        parts = self.pattern.split("/")
        for place, part in enumerate(parts):
            if name := re.fullmatch(r"<(?:\w+:)?(\w+)>", part):
                known = FIXED | FEATURES_FIXED | {"part_id": ids["cuffs"], "key": ids["key"]}
                known["standard"] = ids.get("standard", known["standard"])
                parts[place] = str(known.get(name[1]) or ids[parts[place - 1]])
        return "/".join(parts)


def routes(patterns=None, before="/", namespace=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if hasattr(each, "url_patterns"):
            inner = f"{each.namespace}:" if each.namespace else namespace
            yield from routes(each.url_patterns, before + str(each.pattern), inner)
        else:
            yield Route(namespace + each.name, before + str(each.pattern))


@pytest.fixture
def ids(populated):
    entry = TrailEntry.objects.filter(subject_id=populated.ids["subjects"]).first()
    return populated.ids | {"trail": entry.pk, "accounts": entry.pk, "tokens": entry.pk}


def walk(user, ids, methods=("get",), only=lambda route: True):
    """Yield each route with its response and text. Whatever a request changes is undone."""
    pages, api = (client_for(user), api_for(user)) if user else (Client(), APIClient())
    for route in filter(only, routes()):
        for method in methods if route.name != "sign-out" else ():
            with transaction.atomic():
                client = api if route.is_api else pages
                response = getattr(client, method)(route.path(ids), **_body(method))
                body = b"".join(response) if response.streaming else response.content
                yield route, response, body.decode(errors="replace")
                transaction.set_rollback(True)


def _body(method):
    return {} if method == "get" else {"data": {"reason": "A reason", "name": "A name"}}


def test_nobody_gets_in_without_signing_in(ids):
    for route, response, text in walk(None, ids, ("get", "post")):
        assert IN_THE_STUDY not in text
        if route.name not in PUBLIC:
            is_sent_away = response.get("Location", "").startswith("/sign-in/")
            assert response.status_code == 401 if route.is_api else is_sent_away, route


@pytest.mark.parametrize("role", Role.values)
def test_each_role_opens_what_it_may_and_nothing_else(populated, ids, role):
    opened = set()
    for route, response, text in walk(getattr(populated.team, role), ids):
        assert response.status_code < 500, route
        if route.name in NAMED:
            assert response.status_code == (403 if route.name in FORBIDDEN[role] else 200), route
            opened.add(route.name)
        if route.is_of_a_study and role == "coordinator":
            assert response.status_code != 404, route
        if response.get("Content-Type", "").startswith("text/html"):
            assert MARKUP not in text and f"{AT_THE_SITE}<b>" not in text, route
            assert "script-src 'self';" in response["Content-Security-Policy"]
            assert not re.search(r"<script(?![^>]*(src=|application/json))| style=", text), route
            if route.is_of_a_study and "<html" in text:
                assert "Simulated data." in text, route
    assert opened == NAMED


def test_an_outsider_finds_nothing_even_as_an_administrator(ids):
    outsider = make_user("outsider")
    outsider.is_superuser = True
    outsider.save()
    for route, response, text in walk(outsider, ids, ("get", "post")):
        assert IN_THE_STUDY not in text and AT_THE_SITE not in text, route
        if route.is_of_a_study:
            assert response.status_code in (404, 405), route


def test_a_studys_rows_cannot_be_reached_through_ones_own_study(ids):
    outsider = make_user("outsider")
    own = setup_services.create_study(outsider, template="artery", title="Mine")
    team_services.set_member(outsider, own, outsider, Role.values, reason="Alone")
    foreign = ids | {"studies": own.pk}
    words = ids.keys() - {"studies"}
    for route, response, text in walk(outsider, foreign, ("get", "post"), lambda r: r.names(words)):
        assert IN_THE_STUDY not in text and AT_THE_SITE not in text, route
        assert response.status_code in (400, 403, 404, 405), route


def test_a_member_of_another_site_finds_none_of_this_sites_data(populated, ids):
    neighbour = populated.team.member("neighbour", *Role.values, site=populated.other_site)
    for route, response, text in walk(neighbour, ids, ("get", "post")):
        assert AT_THE_SITE not in text, route
        if route.names(populated.site_bound):
            assert response.status_code in (400, 403, 404, 405), route


@pytest.mark.parametrize("who", ["a monitor", "anyone, once the study is locked"])
def test_no_request_changes_the_data_for(populated, ids, who):
    team = populated.team
    user = team.monitor if who == "a monitor" else team.member("everything", *Role.values)
    if user != team.monitor:
        locking_services.lock_study(team.investigator, team.study)
    changes = TrailEntry.objects.filter(chain=team.study.pk).exclude(changes_json="{}")
    data = changes.exclude(target_type="studies.query" if user == team.monitor else "")
    if user != team.monitor:
        data = data.exclude(target_type__in=OPEN_WHILE_LOCKED)
    before = data.count()
    for route, response, _ in walk(user, ids, ("post", "patch", "put", "delete")):
        assert response.status_code < 500, route
        assert data.count() == before, route
