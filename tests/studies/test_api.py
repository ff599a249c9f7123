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


def test_equipment_is_corrected_with_a_reason_and_not_over_a_newer_change(team, call):
    root = f"devices/{team.test.pk}/"
    unit = call(root, 200, "get")["units"][0]["id"]
    call(root + "cuffs/", 200, name="M", lowest_cm=22, highest_cm=32)
    dates = {"performed_on": "2026-01-01", "due_on": "2026-02-01"}
    device = call(root + "calibrations/", 200, unit=unit, **dates)
    cuff, calibration = device["cuffs"][0], device["units"][0]["calibrations"][0]
    for path, read, change in (
        ("", device, {"name": "Probe"}),
        (f"units/{unit}/", device["units"][0], {"delays_ms": {"carotid": 1.5}}),
        (f"cuffs/{cuff['id']}/", cuff, {"highest_cm": 42}),
        (f"calibrations/{calibration['id']}/", calibration, {"due_on": "2027-01-01"}),
    ):
        assert "reason" in call(root + path, 400, "patch", **change)
        sent = change | {"reason": "Typo", "revision": read["revision"]}
        now = call(root + path, 200, "patch", **sent)
        call(root + path, 409, "patch", **sent)
    (unit,) = now["units"]
    assert (now["name"], now["cuffs"][0]["highest_cm"]) == ("Probe", 42)
    assert (unit["delays_ms"], unit["calibrations"][0]["due_on"]) == (
        {"carotid": 1.5},
        "2027-01-01",
    )
    call(f"devices/{team.reference.pk}/cuffs/{cuff['id']}/", 404, "patch", name="L", reason="No")
    assert call(root + "role/", 200, role="reference", reason="Swapped")["role"] == "reference"
    assert not list(trail_problems())


def test_a_wrong_site_withdrawal_or_consent_date_is_put_right(team, call):
    site = call("sites/", name="Leds")["id"]
    assert call(f"sites/{site}/", 200, "patch", name="Leeds", reason="Typo")["name"] == "Leeds"
    root = f"subjects/{team.enrol(site=team.study.sites.get(name='Main site')).pk}/"
    assert call(root + "move/", 200, site=site, reason="Wrong site")["site"] == site
    call(root + "withdraw/", 200, reason="Left", keep_data=False)
    subject = call(root + "reinstate/", 200, reason="It was another subject")
    assert (subject["status"], subject["exclusion_reason"]) == ("enrolled", "")
    path = f"{root}consents/{subject['consents'][0]['id']}/correct/"
    subject = call(path, 200, signed_on="2026-01-04", reason="Typo")
    assert subject["consents"][0]["signed_on"] == "2026-01-04"


def test_a_sessions_operator_and_a_readings_time_are_corrected(team, call):
    session = team.session().pk
    corrected = call(f"sessions/{session}/", 200, "patch", test_operator="AB", reason="Left out")
    assert corrected["test_operator"] == "AB"
    values, time = {"sbp": 120, "dbp": 80}, "2026-01-06T10:00:00Z"
    reading = call("readings/", session=session, step="T1", values=values)["id"]
    reading = call(f"readings/{reading}/correct/", 200, values=values, taken_at=time, reason="Late")
    assert reading["taken_at"] == time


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
