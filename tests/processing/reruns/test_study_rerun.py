from dataclasses import replace

import pytest
from django.urls import reverse

from common.errors import InputError
from processing.dsp.findings import Findings
from processing.dsp.method import ExcludedStretch
from processing.dsp.registry import METHODS
from processing.jobs import run_pending_jobs
from processing.recordings.services import rerun_recording
from processing.reruns.services import rerun_study
from studies.readings.services import void_reading
from tests.fixtures import api_for, client_for
from tests.processing.signals import finished, two_pulses_csv, upload


@pytest.fixture
def recordings(pwv_team):
    return [upload(pwv_team, pwv_team.session(f"{ms}"), two_pulses_csv(ms)) for ms in (50, 60, 80)]


def install_new_version(monkeypatch):
    """It reads 0.25 m/s higher, and refuses transit times over 70 ms."""
    old = METHODS["pwv"]

    def run(inputs):
        found = old.run(inputs)
        if found.values["ptt_ms"] > 70:
            return Findings(reason="too slow")
        return replace(found, values={**found.values, "pwv_m_s": found.values["pwv_m_s"] + 0.25})

    monkeypatch.setitem(METHODS, "pwv", replace(old, version="new", run=run))


def test_a_new_version_is_run_and_compared(pwv_team, recordings, monkeypatch):
    rerun_recording(pwv_team.technician, recordings[0], "Cough", excluded=[ExcludedStretch(2, 3)])
    run_pending_jobs()
    install_new_version(monkeypatch)
    client = client_for(pwv_team.coordinator)
    address = reverse("study-reruns", args=[pwv_team.study.pk])
    assert "Differs" in client.get(address).text
    address = client.post(address, {"reason": "Update"}).url
    assert client.get(address).context["compared"].counts == {"waiting": 3}

    run_pending_jobs()
    response = client_for(pwv_team.monitor).get(address)
    compared = response.context["compared"]
    assert [pair.outcome for pair in compared.pairs] == ["reading lost", "changed", "changed"]
    (pwv,) = (each for each in compared.summaries if each.measure.key == "pwv")
    assert (pwv.count, pwv.mean, pwv.sd) == pytest.approx((2, 0.25, 0))
    assert "Too slow" in response.text
    assert recordings[0].latest_analysis().excluded[0]["start_s"] == 2


def test_current_analyses_are_rerun_only_on_request_and_come_out_the_same(pwv_team, recordings):
    with pytest.raises(InputError, match="All analyses are up to date"):
        rerun_study(pwv_team.coordinator, pwv_team.study, "Check")
    rerun = rerun_study(pwv_team.coordinator, pwv_team.study, "Check", everything=True)
    run_pending_jobs()
    response = client_for(pwv_team.coordinator).get(rerun.get_absolute_url())
    assert response.context["compared"].counts == {"same": 3}


def test_a_voided_reading_does_not_come_back(pwv_team, recordings):
    void_reading(pwv_team.technician, recordings[0].latest_analysis().reading, "Wrong subject")
    rerun = rerun_study(pwv_team.coordinator, pwv_team.study, "Check", everything=True)
    assert finished(recordings[0]).analyses.count() == 1
    assert "was voided" in client_for(pwv_team.coordinator).get(rerun.get_absolute_url()).text


@pytest.mark.parametrize("role", ["technician", "monitor", "investigator"])
def test_only_a_coordinator_reruns_a_study(pwv_team, role):
    upload(pwv_team, pwv_team.session())
    address = reverse("study-reruns", args=[pwv_team.study.pk])
    response = client_for(getattr(pwv_team, role)).post(
        address, {"reason": "x", "everything": "on"}
    )
    assert response.status_code == 403
    assert not pwv_team.study.reruns.exists()


def test_the_api_reruns_and_compares(pwv_team, recordings, monkeypatch):
    install_new_version(monkeypatch)
    api, address = (
        api_for(pwv_team.coordinator),
        reverse("api:rerun-list", args=[pwv_team.study.pk]),
    )
    assert api_for(pwv_team.monitor).post(address, {"reason": "Update"}).status_code == 403
    rerun = api.post(address, {"reason": "Update"}).json()
    address = reverse("api:rerun-comparison", args=[pwv_team.study.pk, rerun["id"]])
    assert [pair["after"] for pair in api.get(address).json()["pairs"]] == [None] * 3
    run_pending_jobs()
    compared = api.get(address).json()
    assert compared["counts"] == {"reading lost": 1, "changed": 2}
    means = {each["measure"]: each["mean"] for each in compared["summaries"]}
    assert means["pwv"] == pytest.approx(0.25)
