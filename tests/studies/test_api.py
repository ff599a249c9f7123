import pytest

from audit.models import TrailEntry
from audit.verification import trail_problems
from tests.fixtures import PASSWORD, api_for, client_for, make_team, make_user


class Caller:
    def __init__(self, user, root="/api/v1/"):
        self.api, self.root = api_for(user), root

    def __call__(self, path, expect=201, method="post", **data):
        response = getattr(self.api, method)(self.root + path, data)
        assert response.status_code == expect, response.content
        return response.json()


def test_a_study_from_creation_to_lock(db):
    lead, second = make_user("lead"), make_user("second")
    study = Caller(lead)("studies/", title="By script", template="artery")
    call = Caller(lead, f"/api/v1/studies/{study['id']}/")
    call("members/", 200, user="second", roles=["investigator"])
    call("protocols/", 200, steps=[{"name": "R1"}, {"name": "T1"}], swap_operators=False)
    call("devices/", role="reference", name="Reference", serial_number="1")
    device = call("devices/", role="test", name="Probe", serial_number="2", firmware_version="1.0")
    unit = device["units"][0]["id"]
    dates = {"performed_on": "2026-01-01", "due_on": "2999-01-01"}
    call(f"devices/{device['id']}/calibrations/", 200, unit=unit, **dates)
    subject = call("subjects/", code="007", sex="M", age=50, consented_on="2026-01-05")
    assert (subject["code"], subject["status"]) == ("007", "enrolled")
    session = call("sessions/", subject=subject["id"])["id"]
    while step := call(f"sessions/{session}/progress/", 200, "get")["next"]:
        reading = call("readings/", session=session, step=step["step"], values={"pwv": 7.5})
    fixed = call(f"readings/{reading['id']}/correct/", 200, values={"pwv": 7.6}, reason="Typo")
    assert (fixed["values"], fixed["revision"]) == ({"pwv": 7.6}, 2)
    call(f"sessions/{session}/close/", 200)
    investigator = Caller(second, call.root)
    assert investigator("lock/", 200)["locked_at"]
    assert "locked" in call("subjects/", 403, code="008")["detail"]
    investigator("unlock/", 200, username="second", password=PASSWORD, reason="One more")
    assert set(TrailEntry.objects.filter(chain=study["id"]).values_list("origin")) == {("api",)}
    assert not list(trail_problems())


@pytest.fixture
def call(team):
    return Caller(team.coordinator, f"/api/v1/studies/{team.study.pk}/")


def test_refusals_name_their_cause(team, call):
    session = team.session().pk
    entry = {"session": session, "step": "T1", "values": {"sbp": 120, "dbp": 80}}
    assert call("readings/", 400, **entry | {"values": {"sbp": 1200, "dbp": 80}}) == {
        "sbp": ["1200 is outside 40-300 mmHg"]
    }
    assert "no step T9" in call("readings/", 400, **entry | {"step": "T9"})["step"][0]
    call("readings/", **entry)
    call("readings/", 409, **entry)
    assert "reason" in call(f"subjects/{team.enrol('2').pk}/", 400, "patch", age=30)


def test_an_id_from_another_study_is_as_good_as_none(team, call):
    foreign = make_team(title="Another").session()
    values = {"sbp": 120, "dbp": 80}
    assert "session" in call("readings/", 400, session=foreign.pk, step="T1", values=values)
    call(f"sessions/{foreign.pk}/", 404, "get")


def test_lists_are_paged_and_filtered(team, call):
    for code in "abc":
        team.enrol(code)
    page = call("subjects/", 200, "get", page_size=2)
    assert (page["count"], len(page["results"])) == (3, 2) and page["next"]
    assert [row["code"] for row in call("subjects/", 200, "get", code="b")["results"]] == ["b"]
    assert "subject" in call("sessions/", 400, "get", subject="x")


def test_the_api_needs_a_token(team):
    client = client_for(team.coordinator)
    assert client.get("/api/v1/studies/").status_code == 401
