import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from audit import trail
from audit.verification import trail_problems
from processing.jobs import run_pending_jobs
from processing.models import Recording
from studies.sessions import services as session_services
from studies.team import services as team_services
from tests.fixtures import client_for, make_user
from tests.processing.signals import finished, two_pulses_csv, upload

PWV = pytest.approx(8.0, abs=0.05)  # 0.8 × 600 mm in 60 ms


@pytest.fixture
def session(pwv_team):
    return pwv_team.session()


@pytest.fixture
def client(pwv_team):
    return client_for(pwv_team.technician)


def url(team, name, *ids):
    return reverse(name, args=[team.study.pk, *ids])


def post_file(client, team, session, content, name="pulse.csv", **fields):
    data = {"slot": f"T1-{team.test.pk}", "files": SimpleUploadedFile(name, content)} | fields
    return client.post(url(team, "recording-upload", session.pk), data, follow=True)


def test_from_upload_through_progress_to_reading_and_raw_file(pwv_team, session, client):
    page = client.get(url(pwv_team, "recording-upload", session.pk), {"step": "R2"})
    assert f'value="R2-{pwv_team.reference.pk}" selected' in page.text
    assert "No worker is running" in post_file(client, pwv_team, session, two_pulses_csv()).text
    recording = finished(Recording.objects.get())
    assert client.get(url(pwv_team, "recording-progress", recording.pk))["HX-Refresh"] == "true"
    assert "the reading of T1" in client.get(recording.get_absolute_url()).text
    for address in (session.get_absolute_url(), url(pwv_team, "recordings")):
        assert recording.get_absolute_url() in client.get(address).text
    raw = recording.files.get().get_absolute_url()
    assert raw in client.get(session.readings.get().get_absolute_url()).text
    download = client_for(pwv_team.monitor).get(raw)
    assert download.getvalue() == two_pulses_csv()
    assert download["Content-Disposition"] == 'attachment; filename="pulse.csv"'
    assert trail.history(recording).filter(action="raw file downloaded", actor="monitor").exists()


def test_outsiders_other_sites_and_observers_see_nothing(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    recording = upload(team, team.session(observer_a=a, observer_b=b), step="T0")
    elsewhere = team_services.add_site(team.coordinator, team.study, "Elsewhere")
    for user in (make_user("outsider"), team.member("far", "technician", site=elsewhere), a):
        client = client_for(user)
        for row in (recording, recording.files.get()):
            assert client.get(row.get_absolute_url()).status_code == 404
        for name in ("recordings", "jobs", "study"):
            assert "pulse.csv" not in client.get(url(team, name)).text


def test_the_page_asks_for_the_rate_and_then_the_channels(pwv_team, session, client):
    recording = upload(pwv_team, session, two_pulses_csv(names=("a", "b"), timed=False))
    rerun = url(pwv_team, "recording-rerun", recording.pk)
    assert "At what rate" in client.get(recording.get_absolute_url()).text
    assert client.post(rerun, {"method": "pwv"}).status_code == 400
    client.post(rerun, {"method": "pwv", "rate_hz": "500"})
    assert "Which channel is which" in client.get(finished(recording).get_absolute_url()).text
    client.post(rerun, {"method": "pwv", "rate_hz": "500", "role_proximal": 0, "role_distal": 1})
    assert finished(recording).latest_analysis().reading.values["pwv"] == PWV


def test_the_page_shows_how_two_files_were_read_and_takes_corrections(pwv_team, session, client):
    rows = [line.split(",") for line in two_pulses_csv().decode().splitlines()[1:]]
    files = [
        SimpleUploadedFile(
            f"{name}.csv",
            "\n".join("" if 900 <= n < 1000 else row[i] for n, row in enumerate(rows)).encode(),
        )
        for i, name in ((1, "first"), (2, "second"))
    ]
    form = {"slot": f"T1-{pwv_team.test.pk}", "files": files, "rate_hz": "250"}
    client.post(url(pwv_team, "recording-upload", session.pk), form)
    recording = finished(Recording.objects.get())
    page = client.get(recording.get_absolute_url()).text
    assert all(text in page for text in ("250 Hz", "0.400 s in all", "no common clock"))
    assert page.count('class="first-seconds"') == 2

    def change(**fields):
        answer = client.post(url(pwv_team, "recording-read-options", recording.pk), fields)
        assert answer.status_code == 302
        return finished(recording).latest_analysis()

    known = {"rate_hz": "500", "name_0": "carotid", "name_1": "femoral", "reason": "Misread"}
    assert change(**known).reading is None
    assert (
        "Were these files recorded on one clock?" in client.get(recording.get_absolute_url()).text
    )
    assert change(**known, alignment="start-together").reading.values["pwv"] == PWV


def test_refusals_name_the_file(pwv_team, session, client):
    assert "nothing.csv is empty" in post_file(client, pwv_team, session, b"", "nothing.csv").text
    recording = upload(pwv_team, session, b"\x00\x01\x02", name="<b>.wav")
    page = client.get(recording.get_absolute_url()).text
    assert "cannot be read.</strong> &lt;b&gt;.wav" in page
    assert "<b>" not in page


def test_a_name_in_a_header_is_warned_of_and_never_shown(pwv_team, session, client):
    content = b"# Patient name: Erika Mustermann\n" + two_pulses_csv()
    recording = upload(pwv_team, session, content)
    page = client.get(recording.get_absolute_url()).text
    assert "may name a person" in page
    assert "Mustermann" not in page + str(list(trail.TrailEntry.objects.values()))


def test_the_protocols_settings_hold_for_new_sessions(pwv_team, session):
    client = client_for(pwv_team.coordinator)
    address = url(pwv_team, "device-analysis", pwv_team.test.pk)
    assert "role_pcg" in client.get(address, {"method": "heart-sounds"}).text
    chosen = {"method": "pwv", "rate_hz": 500, "role_proximal": "a", "role_distal": "b"}
    assert client.post(address, chosen).status_code == 400
    page = client.post(address, chosen | {"parameter_trim": "on", "reason": "New"}, follow=True)
    assert "Proximal: a" in page.text
    content = two_pulses_csv(names=("a", "b"), timed=False)
    analysis = upload(pwv_team, pwv_team.session("002"), content).latest_analysis()
    assert (analysis.parameters["trim"], analysis.values["pwv_m_s"]) == (True, PWV)
    assert upload(pwv_team, session, content + b"0,0\n").state == "needs-rate"


def test_many_files_go_where_their_names_say_or_nowhere(pwv_team, session, client):
    twice = pwv_team.session("A-7")
    session_services.close_session(pwv_team.technician, twice, "Ended early")
    session_services.open_session(pwv_team.technician, twice.subject)
    pwv_team.enrol("003")
    expected = {
        "001_T1.csv": "Accepted",
        "001-r01 2026-01-05.csv": "Accepted",
        "a_7_S2_T3.csv": "Accepted",
        "A-7_T1.csv": "has 2 sessions",
        "001_T2_left.csv": "same step",
        "001_T2_right.csv": "same step",
        "001_T9.csv": "no step T9",
        "003_T1.csv": "no session yet",
        "0011_T1.csv": "does not begin",
        "X_001_T1.csv": "does not begin",
    }
    files = [SimpleUploadedFile(name, two_pulses_csv(seed=i)) for i, name in enumerate(expected)]
    placed = client.post(url(pwv_team, "recordings-upload"), {"files": files}).context["placed"]
    for each, text in zip(placed, expected.values(), strict=True):
        assert text in (each.problem or "Accepted"), each
    run_pending_jobs()
    assert [str(each.latest_analysis().reading) for each in Recording.objects.order_by("pk")] == [
        "001, session 1, T1",
        "001, session 1, R1",
        "A-7, session 2, T3",
    ]
    preview = client.post(url(pwv_team, "recordings-preview"), {"names": "001_T3.hea/001_T3.dat"})
    assert preview.text.count("Matched") == 1
    assert not list(trail_problems())
