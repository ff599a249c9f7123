"""A plug-in method works wherever a built-in one does, and a faulty one stops nothing else."""

import json

import pytest
from django.urls import reverse
from pytest import approx

from common.errors import InputError
from devices.wire.loader import load_profile, profile_from_dict, profile_to_dict
from processing.analyses.settings import usual_methods
from processing.dsp.registry import METHODS
from processing.jobs import run_pending_jobs
from processing.reruns.services import rerun_study
from pulsegrade.cli import main
from studies.setup.services import revise_protocol
from tests.fixtures import client_for, make_team
from tests.plugins import example_package
from tests.processing.signals import two_pulses_csv, upload
from tests.validation.studies import measure, pdf_pages
from validation.results.services import results_of

TRUE_BPM = 60 / 0.9

FAULTY = """
import sys
from pulsegrade import ChannelRole, Findings, Method

def method(name, run):
    return Method(name, "1", name.title(), (ChannelRole("pulse"),), run)

CRASHES = method("crashes", lambda inputs: 1 / 0)
EXITS = method("exits", lambda inputs: sys.exit(3))
RETURNS_NOTHING = method("returns-nothing", lambda inputs: None)
RETURNS_TEXT = method("returns-text", lambda inputs: Findings({"heart_rate_bpm": "fast"}))
TAKEN = method("ecg", lambda inputs: Findings())
NO_METHOD = 7
"""


@pytest.fixture
def recording_file(tmp_path):
    path = tmp_path / "pulse.csv"
    path.write_bytes(two_pulses_csv(names=("pulse", "other")))
    return str(path)


@pytest.fixture
def faulty(install_plugin):
    names = ("CRASHES", "EXITS", "RETURNS_NOTHING", "RETURNS_TEXT", "TAKEN", "NO_METHOD")
    entries = {name.lower(): f"faulty:{name}" for name in names} | {"lost": "no_such_module:X"}
    install_plugin(METHODS, "acme", "0.3", {"pulsegrade.methods": entries}, {"faulty": FAULTY})


@pytest.fixture
def heart_rate_team(db):
    team = make_team("artery")
    limits = {"limits": [{"measure": "pulse", "mean": 2}]}
    changes = {"measures": ["pulse"], "standards": ["own-limits"], "grading": limits}
    revise_protocol(team.coordinator, team.study, changes)
    return team


def test_the_example_runs_from_the_command_line(install_plugin, recording_file, capsys):
    install_plugin(METHODS, *example_package())
    assert main(["analyze", recording_file, "--method", "spectral-rate", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["values"]["heart_rate_bpm"] == approx(TRUE_BPM, abs=0.3)
    assert printed["package"] == "pulsegrade-spectral-rate 1.0.0"
    profile = profile_to_dict(load_profile("piezo-probe")) | {"method": "spectral-rate"}
    assert profile_from_dict(profile).method == "spectral-rate"


def test_the_example_turns_an_upload_into_a_graded_reading(install_plugin, heart_rate_team):
    install_plugin(METHODS, *example_package())
    team, study = heart_rate_team, heart_rate_team.study
    assert "spectral-rate" not in usual_methods(study.current_protocol().definition, team.test)
    client = client_for(team.coordinator)
    address = reverse("device-analysis", args=[study.pk, team.test.pk])
    assert "Highest heart rate" in client.get(address, {"method": "spectral-rate"}).text
    chosen = {"method": "spectral-rate", "parameter_max_bpm": 150}
    assert client.post(address, chosen).status_code == 302

    session = team.session()
    measure(team, session, [("R1", {"pulse": 66})])
    recording = upload(team, session, two_pulses_csv(names=("pulse", "other")))
    assert recording.latest_analysis().parameters == {"max_bpm": 150}
    technician = client_for(team.technician)
    assert "pulsegrade-spectral-rate 1.0.0" in technician.get(recording.get_absolute_url()).text
    review = technician.get(reverse("recording-review", args=[study.pk, recording.pk]))
    assert "Highest heart rate" in review.text

    rerun_study(team.coordinator, study, "To check", everything=True)
    run_pending_jobs()
    assert [each.method for each in recording.analyses.all()] == ["spectral-rate"] * 2
    grading = results_of(study).grading(results_of(study).record.test_devices[0], "own-limits")
    assert (grading.pairs, grading.measures["pulse"].mean) == (1, approx(TRUE_BPM - 66, abs=0.3))
    draft = client_for(team.investigator).get(reverse("report-draft", args=[study.pk]))
    assert "pulsegrade-spectral-rate 1.0.0" in " ".join(pdf_pages(draft.getvalue()))


def test_plugins_that_do_not_load_are_named_and_the_others_load(faulty):
    assert {"ecg", "crashes"} <= set(METHODS)
    assert METHODS.package_of("ecg") is None
    problems = " ".join(METHODS.problems())
    for name, cause in (("taken", "in use"), ("no_method", "not a Method"), ("lost", "No module")):
        assert f"{name} from acme 0.3 did not load" in problems
        assert cause in problems


def test_the_protocol_page_names_a_plugin_that_did_not_load(faulty, heart_rate_team):
    team = heart_rate_team
    address = reverse("device-analysis", args=[team.study.pk, team.test.pk])
    assert "lost from acme 0.3 did not load" in client_for(team.coordinator).get(address).text


@pytest.mark.parametrize("name", ["crashes", "exits", "returns-nothing", "returns-text"])
def test_a_crash_is_reported_by_name(faulty, recording_file, capsys, name):
    assert main(["analyze", recording_file, "--method", name]) == 2
    assert f"The plug-in {name} from acme 0.3 crashed" in capsys.readouterr().err


def test_a_crash_in_the_worker_fails_only_its_own_recording(faulty, heart_rate_team):
    team, session = heart_rate_team, heart_rate_team.session()
    contents = [two_pulses_csv(names=("pulse", "other"), seed=seed) for seed in (1, 2)]
    crashed = upload(team, session, contents[0], method="crashes")
    assert (crashed.state, "crashes from acme 0.3" in crashed.problem) == ("failed", True)
    assert upload(team, session, contents[1], step="T2", method="pulse-wave").state == "analysed"


def test_a_study_still_opens_after_its_plugin_is_removed(install_plugin, heart_rate_team):
    install_plugin(METHODS, *example_package())
    team, content = heart_rate_team, two_pulses_csv(names=("pulse", "other"))
    recording = upload(team, team.session(), content, method="spectral-rate")
    del METHODS["spectral-rate"]
    client = client_for(team.technician)
    review = reverse("recording-review", args=[team.study.pk, recording.pk])
    for address in (recording.get_absolute_url(), review):
        assert "spectral-rate" in client.get(address).text
    with pytest.raises(InputError, match="there is no method 'spectral-rate'"):
        rerun_study(team.coordinator, team.study, "To check", everything=True)
