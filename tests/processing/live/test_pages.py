from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from processing.jobs import run_pending_jobs
from processing.live import local
from processing.live.monitor import monitor_for
from processing.models import Capture, Chunk
from tests.devices.ports import simulated_port
from tests.fixtures import client_for, make_team, make_user
from tests.installation import wait_until

AT_THE_SERVER = {"HTTP_HOST": "127.0.0.1:8000"}


def start_url(session):
    return reverse("capture-start", args=[session.subject.study_id, session.pk])


def start_form(team, port):
    return {"slot": f"T1/{team.test.pk}", "profile": "dual-tonometer", "port": port}


def test_live_and_final_values_agree(tonometer, pwv_team, session):
    tonometer.open()
    tonometer.send_all()
    Chunk.objects.update(received_at=timezone.now() + timedelta(minutes=1))
    client, page = client_for(pwv_team.technician), tonometer.capture.get_absolute_url()
    assert "Stop (space bar)" in client.get(page).text
    assert page in client.get(session.get_absolute_url()).text
    traces = client.get(f"{page}traces/").json()
    assert [each["name"] for each in traces["channels"]] == ["carotid", "femoral", "ecg"]
    assert (traces["battery"]["volts"], traces["lost_frames"]) == (3.7, 0)
    monitor_for.cache_clear()  # as after a restart
    assert client.get(f"{page}traces/").json() == traces
    live = client.get(f"{page}figures/").json()["pwv"]
    tonometer.finish()
    run_pending_jobs()
    reading = session.readings.get()
    assert live["stable"] and live["pwv_m_s"] == pytest.approx(reading.values["pwv"], abs=0.05)
    assert reading.summary in client.get(f"{page}outcome/").text


def test_an_old_signal_shows_no_value_and_no_green_light(tonometer, pwv_team):
    tonometer.open()
    tonometer.send_all()
    Chunk.objects.update(received_at=timezone.now() - timedelta(seconds=5))
    client, page = client_for(pwv_team.technician), tonometer.capture.get_absolute_url()
    assert client.get(f"{page}figures/").json()["pwv"] is None
    lights = {each["light"] for each in client.get(f"{page}traces/").json()["channels"]}
    assert lights == {"no signal"}


def test_outsiders_and_blinded_observers_see_nothing(team, sender):
    observers = {f"observer_{n}": team.member(n, "technician") for n in "ab"}
    session = team.session(**observers)
    sending = sender(team.technician, session, seconds=1)
    sending.open()
    for user in (make_user("outsider"), observers["observer_a"]):
        for part in ("", "traces/", "figures/", "outcome/"):
            url = sending.capture.get_absolute_url() + part
            assert client_for(user).get(url).status_code == 404
    assert client_for(observers["observer_a"]).get(start_url(session)).status_code == 403


def test_only_listed_ports_are_offered_and_only_at_the_server(
    pwv_team, session, monkeypatch, settings
):
    monkeypatch.setattr(local, "local_ports", lambda: {"/dev/ttyACM7": "Dongle"})
    settings.LOCAL_CAPTURE = True
    client, url = client_for(pwv_team.technician), start_url(session)
    page = client.get(url, **AT_THE_SERVER).text
    assert "/dev/ttyACM7 Dongle" in page and "Simulator" not in page
    assert f"--session {session.pk}" in page
    assert "ttyACM7" not in client.get(url, REMOTE_ADDR="192.0.2.1", **AT_THE_SERVER).text
    assert "ttyACM7" not in client.get(url).text
    for port in ("simulator", "loop://"):
        answer = client.post(url, start_form(pwv_team, port), **AT_THE_SERVER)
        assert "Select a valid choice" in answer.text
    settings.LOCAL_CAPTURE = False
    assert "ttyACM7" not in client.get(url, **AT_THE_SERVER).text


@pytest.mark.django_db(transaction=True)
def test_a_local_port_is_tested_started_and_stopped_from_the_page(monkeypatch, settings):
    settings.LOCAL_CAPTURE = True
    team = make_team("artery")
    session, client = team.session(), client_for(team.technician)
    with simulated_port("dual-tonometer", speed=10) as port:
        monkeypatch.setattr(local, "local_ports", lambda: {port: ""})
        form = start_form(team, port)
        tested = client.post(start_url(session), form | {"test": ""}, **AT_THE_SERVER)
        assert "The link test passed" in tested.text and not Capture.objects.exists()
        page = client.post(start_url(session), form, **AT_THE_SERVER).url
        busy = client.post(start_url(session), form | {"page_visit": "later"}, **AT_THE_SERVER)
        assert "another program is using it" in busy.text
        wait_until(
            lambda: client.get(f"{page}traces/").json().get("seconds", 0) > 13, "the capture"
        )
        client.post(f"{page}stop/")
        wait_until(lambda: not local._journal_path(Capture.objects.get()).exists(), "the capture")
    run_pending_jobs()
    assert session.readings.get().values["ptt"] == pytest.approx(67, abs=1)


@pytest.mark.django_db(transaction=True)
def test_a_journal_that_a_stopped_server_left_is_finished(sender):
    team = make_team("artery")
    sending = sender(team.technician, team.session())
    sending.open()
    sending.send(0)
    path = local._journal_path(sending.capture)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(sending.journal)
    client_for(team.technician).get(f"{sending.capture.get_absolute_url()}outcome/")
    wait_until(lambda: not path.exists(), "the capture")
    assert sending.capture.size_bytes == len(sending.journal) and sending.capture.recording
