import pytest
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from audit import trail
from common.errors import InputError
from devices.models import DeviceUnit
from devices.wire.loader import load_profile, profile_from_dict
from processing import storage
from processing.jobs import run_pending_jobs
from processing.live.closing import drop_capture, keep_what_arrived
from processing.live.extensions import unsettled_captures
from processing.live.services import request_stop
from processing.models import Chunk, Recording
from studies.readings.services import enter_reading
from tests.devices.streams import simulated_bytes
from tests.fixtures import api_for, make_user

pytestmark = pytest.mark.django_db


def values(session):
    run_pending_jobs()
    assert session.readings.exists(), [each.problem for each in session.recordings.all()]
    return session.readings.last().values


def test_a_users_text_profile_gives_a_reading(sender, pwv_team, session):
    profile = profile_from_dict(
        {"name": "own", "title": "Own", "method": "pwv", "rate_hz": 250, "wire": "text"}
        | {"channels": [{"name": name, "sensor": "ppg"} for name in ("b", "a")]}
        | {"roles": {"proximal": ["a"], "distal": ["b"]}}
    )
    sender(pwv_team.technician, session, profile, transit_ms=80).deliver()
    assert values(session)["ptt"] == pytest.approx(80, abs=1)
    assert any("no counter" in warning for warning in Recording.objects.get().warnings)


def test_the_bytes_as_received_are_kept_with_the_recording(tonometer):
    tonometer.deliver()
    with storage.open_stored(Recording.objects.get().files.get(is_attachment=True)) as file:
        assert file.read() == tonometer.journal
    assert not Chunk.objects.exists()
    actions = [entry.action for entry in trail.history(tonometer.capture).order_by("position")]
    assert actions == ["capture opened", "capture stored"]


def test_a_units_measured_delay_overrides_the_profiles(sender, pwv_team, session):
    unit = DeviceUnit.objects.get(model=pwv_team.test.model)
    unit.delays_ms = {"carotid": 0, "Femoral": 19}
    trail.save(unit, pwv_team.coordinator, "corrected", scope=trail.Scope(pwv_team.study.pk))
    real = load_profile("dual-tonometer").with_delays(unit.delays_ms)
    assert real.channels[1].delay_ms == 19
    sender(pwv_team.technician, session, stream=simulated_bytes(real, 15)).deliver()
    assert values(session)["ptt"] == pytest.approx(67, abs=1)


def test_every_request_may_be_repeated(tonometer):
    assert tonometer.open().json() == tonometer.open().json()
    assert tonometer.send(0).json() == tonometer.send(0).json()
    assert tonometer.open().json()["received_bytes"] == 20_000
    assert tonometer.deliver().json() == tonometer.deliver().json()
    assert Recording.objects.count() == 1


def test_wrong_chunks_and_a_wrong_hash_are_refused(tonometer):
    tonometer.open()
    assert tonometer.send(0, b"not a journal").status_code == 400
    assert tonometer.send(0, b"").status_code == 400
    assert tonometer.send(1).status_code == 409
    tonometer.send(0)
    assert tonometer.send(0, tonometer.chunks[0][:-1]).status_code == 409
    assert tonometer.send(1, bytes(600_000)).status_code == 400
    assert "not those of this journal" in tonometer.finish().text
    assert tonometer.capture.is_open and not Recording.objects.exists()
    tonometer.deliver()
    assert tonometer.send(len(tonometer.chunks), b"more").status_code == 400


def test_only_those_who_may_record_here_can_send(tonometer, pwv_team):
    tonometer.open()
    tonometer.send(0)
    for user, status in ((pwv_team.monitor, 403), (make_user("outsider"), 404)):
        tonometer.api = api_for(user)
        assert (tonometer.send(1).status_code, tonometer.finish().status_code) == (status, status)
    assert tonometer.open().status_code == 404
    with pytest.raises(PermissionDenied):
        request_stop(pwv_team.monitor, tonometer.capture)
    tonometer.api = type(tonometer.api)()
    assert tonometer.send(1).status_code == 401


def test_steps_are_taken_in_turn_and_a_repeat_needs_a_reason(sender, pwv_team, session):
    first, second, again = (sender(pwv_team.technician, session, seconds=n) for n in (1, 2, 3))
    began = timezone.now()
    first.deliver()
    assert "name its step" in second.open(started_at=began).text
    second.deliver()
    assert (first.capture.step, second.capture.step) == ("T1", "T2")
    assert "give a reason" in again.open(step="T1").text
    assert "no step T9" in again.open(step="T9").text
    assert "test-1" in again.open(unit="other").text
    assert again.open(step="t1", reason="probe slipped", unit="test-1").status_code == 200


def test_a_stop_is_passed_on_to_the_sender(tonometer, pwv_team):
    assert not tonometer.open().json()["stop_requested"]
    request_stop(pwv_team.technician, tonometer.capture)
    assert tonometer.send(0).json()["stop_requested"]


def test_a_late_capture_never_pushes_out_the_measurement_after_it(tonometer, pwv_team, session):
    tonometer.open()
    enter_reading(pwv_team.technician, session, "T1", {"pwv": 9.0})
    assert "measured again" in tonometer.deliver().json()["problem"]
    assert not Recording.objects.exists() and list(unsettled_captures(pwv_team.study))
    with pytest.raises(InputError, match="reason"):
        keep_what_arrived(pwv_team.technician, tonometer.capture)
    keep_what_arrived(pwv_team.technician, tonometer.capture, "the typed value was another's")
    assert values(session)["ptt"] == pytest.approx(67, abs=1)
    assert not list(unsettled_captures(pwv_team.study))


def test_the_rest_may_follow_after_the_beginning_was_used(tonometer, pwv_team):
    tonometer.open()
    tonometer.send(0)
    beginning = keep_what_arrived(pwv_team.technician, tonometer.capture, "laptop died").recording
    run_pending_jobs()
    assert tonometer.deliver().json()["problem"] == ""
    run_pending_jobs()
    durations = [each.channels[0]["duration_s"] for each in Recording.objects.order_by("pk")]
    assert durations[0] < durations[1] == 15 and tonometer.capture.recording != beginning


def test_a_dropped_capture_keeps_its_bytes_and_makes_no_recording(tonometer, pwv_team):
    tonometer.open()
    drop_capture(pwv_team.technician, tonometer.capture, "wrong subject")
    assert tonometer.deliver().json()["problem"] == "wrong subject"
    assert b"".join(chunk.data for chunk in Chunk.objects.all()) == tonometer.journal
    assert not Recording.objects.exists()


def test_a_capture_without_samples_says_so(sender, pwv_team, session):
    answer = sender(pwv_team.technician, session, stream=b"noise").deliver().json()
    assert answer["complete"] and "holds no samples" in answer["problem"]


def test_a_chest_microphone_in_a_pressure_study_is_not_taken_for_korotkoff_sounds(sender, team):
    sender(team.technician, team.session(), "chest-patch", seconds=1).deliver()
    assert Recording.objects.get().settings["method"] == "heart-sounds"
