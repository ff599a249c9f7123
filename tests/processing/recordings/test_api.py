import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from processing.jobs import run_pending_jobs
from tests.fixtures import api_for, make_user
from tests.processing.signals import two_pulses_csv, upload


@pytest.fixture
def api(pwv_team):
    return api_for(pwv_team.technician)


@pytest.fixture
def base(pwv_team):
    return f"/api/v1/studies/{pwv_team.study.pk}"


def post_file(api, base, session, content, **fields):
    data = {"session": session.pk, "step": "T1", "files": SimpleUploadedFile("a.csv", content)}
    return api.post(f"{base}/recordings/", data | fields, format="multipart")


def test_upload_analysis_rerun_download_and_void(pwv_team, api, base):
    session, content = pwv_team.session(), two_pulses_csv(names=("a", "b"), timed=False)
    settings = {"rate_hz": 500, "roles": json.dumps({"proximal": "a", "distal": 1})}
    first, again = (post_file(api, base, session, content, **settings) for _ in range(2))
    assert (first.status_code, again.status_code) == (201, 200)
    address = f"{base}/recordings/{first.data['id']}/"
    assert (again.data["id"], again.data["job"]["state"]) == (first.data["id"], "queued")
    run_pending_jobs()
    rerun = {"reason": "Cough", "excluded": [{"start_s": 0, "end_s": 2}]}
    assert api.post(f"{address}rerun/", rerun).data["state"] == "pending"
    run_pending_jobs()
    recording = api.get(address).data
    analysis = api.get(f"{base}/analyses/{recording['analyses'][1]}/").data
    assert analysis["values"]["ptt_ms"] == pytest.approx(60, abs=0.5)
    assert min(analysis["result"]["events"]["distal_feet"]) > 2
    assert api.get(f"{base}/files/{recording['files'][0]['id']}/content/").getvalue() == content
    assert api.post(f"{address}void/", {"reason": "Wrong subject"}).data["state"] == "void"
    assert api.get(f"{base}/readings/{analysis['reading']}/").data["void_reason"] == "Wrong subject"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"step": "T9"}, "no step T9"),
        ({"taken_at": "2999-01-01T00:00Z"}, "future"),
        ({"rate_hz": "0"}, "above 0"),
        ({"roles": "[1]"}, "JSON object"),
        ({"roles": '{"proximal": {}}'}, "name or index"),
        ({"roles": '{"knee": 0}'}, "no role 'knee'"),
        ({"parameters": '{"foot": "toe"}'}, "allowed: tangent"),
        ({"parameters": '{"path_mm": 1}'}, "subject's record"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_stored(pwv_team, api, base, fields, message):
    answer = post_file(api, base, pwv_team.session(), b"1\n", **fields)
    assert (answer.status_code, message in answer.text) == (400, True), answer.text
    assert api.get(f"{base}/recordings/").data["count"] == 0


def test_a_batch_says_what_became_of_each_file(pwv_team, api, base):
    pwv_team.session()
    files = [SimpleUploadedFile(name, two_pulses_csv()) for name in ("001_T1.csv", "001_T2.csv")]
    first, copy = api.post(f"{base}/recordings/batch/", {"files": files}, format="multipart").data
    assert (first["is_new"], copy["recording"]) == (True, None)
    assert "already uploaded for 001, session 1, T1" in copy["problem"]
    assert api.get(f"{base}/queues/").data[0]["waiting"] == 1


def test_the_protocols_settings(pwv_team, api, base):
    address = f"{base}/analysis-settings/{pwv_team.test.pk}/"
    chosen = {"method": "pwv", "parameters": {"trim": True}}
    assert api.put(address, chosen).status_code == 403
    assert api_for(pwv_team.coordinator).put(address, chosen).status_code == 200
    assert api.get(address).data["parameters"] == {"trim": True}


def test_an_outsider_finds_nothing(pwv_team, base):
    file = upload(pwv_team, pwv_team.session()).files.get()
    api = api_for(make_user("outsider"))
    for route in ("recordings", "analyses", "jobs", "queues", f"files/{file.pk}/content"):
        assert api.get(f"{base}/{route}/").status_code == 404
