import hashlib

import numpy as np
import pytest
import wfdb
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from audit.verification import trail_problems
from common.errors import ConflictError, FieldsError, InputError
from devices.wire.loader import load_profile
from processing import storage
from processing.analyses.services import ANALYSIS
from processing.dsp.method import ExcludedStretch
from processing.jobs import leases
from processing.models import Recording
from processing.recordings.channels import load_channels
from processing.recordings.services import rerun_recording, void_recording
from processing.uploads.services import accept_recording
from studies.counting import counted
from studies.equipment import services as equipment_services
from studies.locking import services as locking_services
from studies.sessions import services as session_services
from studies.subjects import services as subject_services
from tests.fixtures import make_team
from tests.processing.signals import finished, two_pulses_csv, upload
from tests.pulses import pulse

# The fixture's subject has 600 mm from carotid to femoral: 0.8 × 600 mm in 60 ms is 8 m/s.
PWV = pytest.approx(8.0, abs=0.05)


@pytest.fixture
def session(pwv_team):
    return pwv_team.session()


def counted_pwv(session):
    return [reading.values["pwv"] for reading in counted(session.readings.all())]


@pytest.mark.parametrize("step", ["T1", "R1"])
def test_an_upload_becomes_a_reading_that_leads_back_to_its_file(pwv_team, session, step):
    recording = upload(pwv_team, session, step=step, is_simulated=True)
    reading = session.readings.get()
    assert (reading.step, reading.origin, reading.values["pwv"]) == (step, "computed", PWV)
    assert reading.is_simulated
    assert reading.analysis.input_sha256 == hashlib.sha256(two_pulses_csv()).hexdigest()
    assert reading.analysis.result["notes"]["path_rule"] == "direct"
    with storage.open_stored(recording.files.get()) as stored:
        assert stored.read() == two_pulses_csv()
    assert [channel.name for channel in load_channels(recording)] == ["carotid", "femoral"]
    assert not list(trail_problems())


def test_a_rerun_keeps_the_old_analysis_and_voids_its_reading(pwv_team, session):
    recording = upload(pwv_team, session)
    with pytest.raises(FieldsError, match="reason"):
        rerun_recording(pwv_team.technician, recording)
    rerun_recording(pwv_team.technician, recording, "Cough", excluded=[ExcludedStretch(0, 2)])
    with pytest.raises(ConflictError):
        rerun_recording(pwv_team.technician, recording, "Twice")
    old, new = finished(recording).analyses.all()
    assert old.reading.void_reason == "Superseded by analysis 2."
    assert counted(session.readings.all()) == [new.reading]
    assert new.excluded == [{"start_s": 0, "end_s": 2, "source": ""}]
    assert min(new.result["events"]["proximal_feet"]) > 2
    assert not list(trail_problems())


def test_a_rerun_of_an_earlier_attempt_does_not_displace_the_repeat(pwv_team, session):
    first = upload(pwv_team, session, two_pulses_csv(80))
    with pytest.raises(FieldsError, match="T1 has been measured already"):
        upload(pwv_team, session)
    repeat = upload(pwv_team, session, repeat_reason="The probe slipped")
    assert repeat.latest_analysis().reading.repeat_reason == "The probe slipped"
    rerun_recording(pwv_team.technician, first, "New version")
    finished(first)
    assert counted_pwv(session) == [PWV]


def test_the_same_file_counts_twice_only_with_a_reason(pwv_team, session):
    first = upload(pwv_team, session)
    assert upload(pwv_team, session, name="renamed.csv") == first
    other = pwv_team.session("002")
    with pytest.raises(FieldsError, match="already uploaded for 001, session 1, T1"):
        upload(pwv_team, other)
    upload(pwv_team, session, step="R1", reuse_reason="Both methods read one recording")
    assert counted_pwv(session) == [PWV, PWV]


def test_voiding_frees_the_file_for_the_right_subject(pwv_team, session):
    void_recording(pwv_team.technician, upload(pwv_team, session), "Wrong subject")
    other = pwv_team.session("002")
    upload(pwv_team, other)
    assert (counted_pwv(session), counted_pwv(other)) == ([], [PWV])


def test_a_recording_voided_while_it_waits_gives_no_reading(pwv_team, session):
    recording = upload(pwv_team, session, run=False)
    void_recording(pwv_team.technician, recording, "Wrong subject")
    assert finished(recording).is_void
    assert not session.readings.exists()


def test_a_recording_voided_during_its_analysis_gives_no_reading(pwv_team, session):
    recording = upload(pwv_team, session, run=False)
    job = leases.claim(recording.job_id, "one")
    computed = ANALYSIS.compute(job, lambda percent, stage: None)
    void_recording(pwv_team.technician, recording, "Wrong subject")
    assert leases.finish(job, computed)
    assert finished(recording).is_void
    assert not session.readings.exists()


def test_an_unreadable_file_is_kept_and_named(pwv_team, session):
    recording = upload(pwv_team, session, b"0       not an EDF file", name="visit.edf")
    assert recording.state == "unreadable"
    assert recording.problem.startswith("visit.edf")
    assert default_storage.exists(storage.storage_name(recording.sha256))


def test_rate_and_channels_are_asked_for(pwv_team, session):
    recording = upload(pwv_team, session, two_pulses_csv(names=("a", "b"), timed=False))
    assert recording.state == "needs-rate"
    assert (
        "Analyse or void 001, session 1, T1" in locking_services.lock_blockers(pwv_team.study)[-1]
    )
    rerun_recording(pwv_team.technician, recording, rate_hz=500)
    assert finished(recording).state == "needs-settings"
    assert [channel["label"] for channel in recording.channels] == ["a", "b"]
    rerun_recording(pwv_team.technician, recording, roles={"proximal": "a", "distal": "b"})
    finished(recording)
    assert counted_pwv(session) == [PWV]


def test_the_channels_names_pick_the_method_and_an_unnamed_one_is_asked_about(db):
    team = make_team("heart-rate")
    session = team.session()
    named = upload(team, session, two_pulses_csv(names=("radial", "resp"))).latest_analysis()
    assert (named.method, named.reading.values) == (
        "pulse-wave",
        {"pulse": pytest.approx(60 / 0.9, abs=0.5)},
    )
    unnamed = upload(team, session, two_pulses_csv(names=("a", "resp")), step="T2")
    assert (unnamed.state, "choose the method" in unnamed.problem) == ("needs-settings", True)


def test_a_cuffless_devices_timing_is_a_whole_reading(db):
    team = make_team("cuffless")
    analysis = upload(team, team.session(), step="T0").latest_analysis()
    assert analysis.reading.values["ptt"] == pytest.approx(60, abs=0.5)
    assert not any("SBP" in text for text in analysis.warnings)


def test_a_units_delays_are_taken_off(pwv_team, session):
    unit = pwv_team.test.model.units.get()
    equipment_services.correct_equipment(
        pwv_team.coordinator, pwv_team.test, unit, {"delays_ms": {"femoral": 20}}, "Bench"
    )
    upload(pwv_team, session, two_pulses_csv(80))
    assert counted_pwv(session) == [PWV]


def test_a_missing_path_gives_no_reading_until_it_is_entered(pwv_team):
    subject = pwv_team.enrol(direct_mm=None)
    session = session_services.open_session(pwv_team.technician, subject)
    recording = upload(pwv_team, session)
    assert "path length" in recording.problem
    subject_services.correct_subject(pwv_team.coordinator, subject, {"direct_mm": 600}, "Measured")
    finished(rerun_recording(pwv_team.technician, recording, "Path entered"))
    assert counted_pwv(session) == [PWV]


def test_pending_and_outdated_analyses_block_the_lock(pwv_team, session):
    recording = upload(pwv_team, session, run=False)
    session_services.close_session(pwv_team.technician, session, "Ended early")
    assert locking_services.lock_blockers(pwv_team.study) == [
        "1 recording is still being analysed."
    ]
    finished(recording)
    subject_services.correct_subject(
        pwv_team.coordinator, session.subject, {"direct_mm": 660}, "Typo"
    )
    assert "Rerun 001, session 1, T1" in locking_services.lock_blockers(pwv_team.study)[0]
    finished(rerun_recording(pwv_team.technician, recording, "Path corrected"))
    assert counted_pwv(session) == [pytest.approx(8.8, abs=0.05)]
    locking_services.lock_study(pwv_team.investigator, pwv_team.study)
    with pytest.raises(PermissionDenied, match="locked"):
        upload(pwv_team, session, step="T2")
    with pytest.raises(PermissionDenied, match="locked"):
        rerun_recording(pwv_team.technician, recording, "Late")


def test_a_refused_upload_leaves_no_file(pwv_team, session):
    content = b"only in this test"
    with pytest.raises(PermissionDenied):
        accept_recording(pwv_team.monitor, session, "T1", [ContentFile(content, "a.csv")])
    subject_services.withdraw_subject(pwv_team.coordinator, session.subject, "Moved away")
    with pytest.raises(InputError, match="withdr"):
        upload(pwv_team, session, content)
    assert not default_storage.exists(storage.storage_name(hashlib.sha256(content).hexdigest()))
    assert not Recording.objects.exists()


def test_a_blinded_observer_may_not_upload(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    session = team.session(observer_a=a, observer_b=b)
    with pytest.raises(PermissionDenied, match="blinded"):
        accept_recording(a, session, "T0", [ContentFile(b"1\n", "a.csv")])


def test_a_name_cannot_leave_its_folder(pwv_team, session):
    assert upload(pwv_team, session, name="../..\\x\n.csv").name == "x.csv"


def test_an_altered_or_missing_file_is_noticed(pwv_team, session):
    recording = upload(pwv_team, session, two_pulses_csv(seed=99), run=False)
    name = storage.storage_name(recording.sha256)
    default_storage.save(name, ContentFile(two_pulses_csv(70)))
    assert "pulse.csv was altered" in finished(recording).problem
    assert list(storage.file_problems()) == [f"recording {recording.pk}: {name} was altered"]
    default_storage.delete(name)
    assert not storage.holds_recent_files()
    assert list(storage.file_problems()) == [f"recording {recording.pk}: {name} is missing"]
    upload(pwv_team, session, two_pulses_csv(seed=99))
    assert finished(rerun_recording(pwv_team.technician, recording)).state == "analysed"


def test_an_unreadable_part_may_come_again_with_the_rest(pwv_team, session, tmp_path):
    times_s = np.arange(6000) / 500
    samples = np.column_stack([pulse(times_s), pulse(times_s - 0.06)])
    names = ["carotid", "femoral"]
    wfdb.wrsamp("r", 500, ["V"] * 2, names, samples, fmt=["16"] * 2, write_dir=str(tmp_path))
    files = [ContentFile((tmp_path / name).read_bytes(), name) for name in ("r.dat", "r.hea")]
    alone = finished(accept_recording(pwv_team.technician, session, "T1", files[:1]).recording)
    assert "add r.hea" in alone.problem
    finished(accept_recording(pwv_team.technician, session, "T1", files).recording)
    assert counted_pwv(session) == [PWV]
    with pytest.raises(InputError, match="already uploaded"):
        rerun_recording(pwv_team.technician, alone)


def test_a_profile_gives_roles_and_delays_and_a_file_without_its_names_is_warned_of(
    pwv_team, session, monkeypatch
):
    profile = load_profile("multi-sensor")
    delays_ms = {each.name: 0 for each in profile.channels} | {"femoral": 20}
    monkeypatch.setattr(
        "processing.analyses.settings.all_profiles", lambda: [profile.with_delays(delays_ms)]
    )
    device = pwv_team.test
    equipment_services.correct_equipment(
        pwv_team.coordinator, device, device.model, {"profile": profile.name}, "Known"
    )
    upload(pwv_team, session, two_pulses_csv(80))
    assert counted_pwv(session) == [PWV]
    other = upload(pwv_team, session, two_pulses_csv(names=("proximal", "distal")), step="T2")
    assert (
        "no front-end delay was applied to proximal, distal" in other.latest_analysis().warnings[-1]
    )
