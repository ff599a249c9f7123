import json
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from django.urls import reverse

from processing.review import cache
from studies.team.services import add_site
from tests.fixtures import client_for, make_user
from tests.processing.signals import finished, two_pulses_csv, upload

VIEW = {"start_s": 0, "end_s": 12, "channel": 0, "event": "proximal_feet"}
DATA_ROUTES = ("review-samples", "review-beats", "review-spectrum", "review-sound")


@pytest.fixture
def recording(pwv_team):
    return upload(pwv_team, pwv_team.session())


@pytest.fixture
def technician(pwv_team):
    return client_for(pwv_team.technician)


def url(recording, route="recording-review"):
    return reverse(route, args=[recording.session.subject.study_id, recording.pk])


def post(client, recording, query="", **given):
    data = {"reason": "Checked", "seen_job": recording.job_id}
    data |= {k: json.dumps(v) if isinstance(v, list) else v for k, v in given.items()}
    return client.post(url(recording) + query, data)


def test_corrections_make_a_new_analysis_and_keep_the_old(pwv_team, technician, recording):
    first = recording.latest_analysis()
    foot_s = first.result["events"]["distal_feet"][1]
    corrections = {
        "excluded": [{"start_s": 6, "end_s": 8, "source": ""}],
        "moved_marks": [{"event": "distal_feet", "from_s": foot_s, "to_s": foot_s + 0.002}],
    }
    assert post(technician, recording, parameter_window="all", **corrections).status_code == 302
    old, new = finished(recording).analyses.all()
    assert (old.result, old.reading.is_void) == (first.result, True)
    assert (new.request_reason, new.requested_by) == ("Checked", pwv_team.technician)
    assert new.result["per_beat"]["ptt_ms"][1] == pytest.approx(62, abs=0.5)
    assert not [time_s for time_s in new.result["events"]["distal_feet"] if 6 < time_s < 8]
    assert technician.get(url(recording)).context["form"]["excluded"].initial == new.excluded


def test_going_back_to_an_old_analysis_gives_its_values_again(technician, recording):
    post(technician, recording, parameter_trim="on")
    post(technician, finished(recording), "?analysis=1")
    first, trimmed, last = finished(recording).analyses.all()
    assert trimmed.parameters["trim"] is True
    assert last.values == first.values != trimmed.values


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"reason": " "}, "Choose a reason"),
        ({"seen_job": 0}, "while you were reviewing"),
        ({"excluded": [{"start_s": 3, "end_s": 2, "source": ""}]}, "must end after"),
        ({"excluded": [{"start_s": "3", "end_s": 4, "source": ""}]}, "damaged"),
        ({"excluded": '[{"start_s": NaN, "end_s": 4, "source": ""}]'}, "damaged"),
        ({"moved_marks": "{"}, "valid JSON"),
        ({"moved_marks": [{"event": "s1", "from_s": 1, "to_s": 2}]}, "no movable marks"),
        ({"parameter_foot": "toe"}, "valid choice"),
    ],
)
def test_a_wrong_correction_is_refused(technician, recording, given, words):
    response = post(technician, recording, **given)
    assert response.status_code == 400
    assert words in response.text
    assert finished(recording).analyses.count() == 1


def test_a_correction_that_the_worker_refuses_comes_back(technician, recording):
    moved = [{"event": "distal_feet", "from_s": 50, "to_s": 5}]
    post(technician, recording, moved_marks=moved)
    response = technician.get(url(finished(recording)))
    assert "no distal_feet mark" in response.text
    assert response.context["form"]["moved_marks"].initial == moved
    assert not recording.latest_analysis().reading.is_void


def test_no_review_page_shows_the_reference_value(pwv_team, technician):
    session = pwv_team.session()
    reference = upload(pwv_team, session, two_pulses_csv(37.0), "R1")
    test = upload(pwv_team, session)
    hidden = f"{reference.latest_analysis().values['pwv_m_s']:.2f} m/s"
    for each in (reference, test):
        assert hidden not in technician.get(url(each)).text
    own = f"{test.latest_analysis().values['pwv_m_s']:.2f} m/s"
    assert own in technician.get(url(test)).text


def test_who_may_look_and_who_may_correct(pwv_team, recording):
    monitor = client_for(pwv_team.monitor)
    assert "Analyse again" not in monitor.get(url(recording)).text
    assert post(monitor, recording).status_code == 403
    site = add_site(pwv_team.coordinator, pwv_team.study, "Elsewhere")
    strangers = [make_user("outsider"), pwv_team.member("far", "technician", site=site)]
    for route in ("recording-review", *DATA_ROUTES):
        assert monitor.get(url(recording, route), VIEW).status_code == 200
        for user in strangers:
            assert client_for(user).get(url(recording, route), VIEW).status_code == 404


def test_a_wrong_view_is_refused_by_name(technician, recording):
    for route in DATA_ROUTES:
        for wrong in ({"start_s": "nan"}, {"end_s": -1}, {"channel": 2}, {"columns": 10**9}):
            response = technician.get(url(recording, route), VIEW | wrong)
            assert next(iter(wrong)) in response.json()["problem"]
    assert technician.get(url(recording), {"analysis": "9"}).status_code == 404


def test_an_unreadable_recording_says_why(pwv_team, technician):
    recording = upload(pwv_team, pwv_team.session(), two_pulses_csv(timed=False))
    assert "The signals cannot be shown" in technician.get(url(recording)).text


def test_the_recording_page_outlives_a_lost_file(technician, recording, settings, tmp_path):
    assert "proximal_feet" in technician.get(recording.get_absolute_url()).text
    settings.FILE_UPLOAD_TEMP_DIR = settings.MEDIA_ROOT = tmp_path
    assert "missing from the file storage" in technician.get(recording.get_absolute_url()).text


def test_files_are_decoded_once_and_a_damaged_cache_is_made_again(recording, settings, tmp_path):
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path
    with patch.object(cache, "load_channels", wraps=cache.load_channels) as decode:
        first, again = (cache.traces_of(recording, None) for _ in range(2))
        assert decode.call_count == 1
        assert (first[1].samples == again[1].samples).all()
        (folder,) = Path(tmp_path).iterdir()
        shutil.copy(folder / "channels.json", folder / "0-extremes.npy")
        assert len(cache.traces_of(recording, None)) == 2
        assert decode.call_count == 2


def test_the_cache_makes_room(pwv_team, recording, settings, tmp_path, monkeypatch):
    settings.FILE_UPLOAD_TEMP_DIR = tmp_path
    monkeypatch.setattr(cache, "MAX_BYTES", 1000)
    for each in (recording, upload(pwv_team, recording.session, two_pulses_csv(50), "R1")):
        cache.traces_of(each, None)
    assert len(list(tmp_path.iterdir())) == 1
