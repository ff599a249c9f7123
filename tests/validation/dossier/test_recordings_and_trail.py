"""`verify` analyses a dossier's recordings again, and checks its trail against a saved hash."""

import json
from dataclasses import replace

import pytest

from audit.models import TrailEntry
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import METHODS
from processing.review.services import correct_analysis
from pulsegrade.cli import main
from studies.sessions.services import close_session
from tests.fixtures import make_team
from tests.processing.signals import finished, upload
from tests.pulses import two_pulses_csv
from tests.validation.dossier.test_dossier import edited, own_key, pack, unpack
from tests.validation.studies import content_of, issued, measure, signed
from validation.dossier import reanalysis
from validation.dossier.verification import verify_dossier
from validation.reports.exports import export_dossier

_made = {}


@pytest.fixture
def dossier(request, tmp_path):
    """The path of a dossier with one recording, which was corrected by hand."""
    if not _made:
        request.getfixturevalue("db")
        team = make_team("artery")
        session = team.session()
        measure(team, session, [("R1", {"pwv": 8.1})], origin="typed")
        recording = upload(team, session, two_pulses_csv(seconds=12))
        _made["hash"] = TrailEntry.objects.filter(chain=team.study.pk).latest("position").hash
        automatic = recording.latest_analysis()
        feet = automatic.result["events"]["distal_feet"]
        correct_analysis(
            team.technician,
            automatic,
            "The feet looked early",
            seen_job=recording.job_id,
            parameters={},
            excluded=[ExcludedStretch(0, 1.5)],
            moved_marks=[MovedMark("distal_feet", each, each + 0.004) for each in feet[3:]],
        )
        corrected = finished(recording).latest_analysis()
        assert corrected.values["pwv_m_s"] < automatic.values["pwv_m_s"] - 0.1
        close_session(team.technician, session, "One pair only")
        report = signed(team, issued(team), with_recordings=True)
        _made["zip"] = content_of(export_dossier(team.investigator, report))
    (tmp_path / "d.zip").write_bytes(_made["zip"])
    return tmp_path / "d.zip"


def problems_in(found):
    return " ".join(problem for step in found.steps for problem in step.problems)


def test_the_automatic_and_the_corrected_reading_are_both_computed_again(dossier):
    found = verify_dossier(dossier)
    assert found.verified, found.steps
    assert "Readings computed again from their raw recordings: 2." in found.notes


def test_a_reading_that_its_recording_does_not_give_fails(dossier, monkeypatch):
    analyze = reanalysis.analyze
    monkeypatch.setattr(
        reanalysis, "analyze", lambda *given, **more: analyze(*given, **more | {"moved_marks": []})
    )
    assert "but the recording gives" in problems_in(verify_dossier(dossier))
    assert verify_dossier(dossier, reanalyse=False).verified


def test_another_version_of_the_method_is_named_and_not_run(dossier, monkeypatch):
    later = {name: replace(method, version="99") for name, method in METHODS.items()}
    monkeypatch.setattr(reanalysis, "METHODS", later)
    found = verify_dossier(dossier)
    assert found.verified
    assert any("hashes only" in note and "this is 99" in note for note in found.notes)


def test_a_change_that_the_report_leaves_out_fails(dossier):
    files = edited(dossier.read_bytes(), lambda c: c["record"]["history"]["changes"].pop(0))
    dossier.write_bytes(pack(files, identity=own_key()))
    assert "is a change that the report does not list" in problems_in(verify_dossier(dossier))


def test_the_listing_has_the_correction_with_its_reason(dossier):
    changes = unpack(dossier.read_bytes())["listings/changes.csv"].decode()
    assert "manual correction of an analysis" in changes and "The feet looked early" in changes


def test_a_saved_trail_hash_must_be_in_the_trail(dossier, capsys):
    command = ["verify", str(dossier), "--skip-recordings", "--json", "--trail-hash"]
    assert main([*command, _made["hash"].upper()]) == 0
    assert "unchanged since the hash was saved" in json.loads(capsys.readouterr().out)["notes"][-2]
    assert main([*command, "0" * 64]) == 1
    assert "no entry of the trail has the hash" in capsys.readouterr().out
    assert main([*command, _made["hash"][:16]]) == 2
