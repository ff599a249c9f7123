"""A dossier that was graded under earlier rules verifies, but not once it has been altered."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from pulsegrade.cli import main
from tests.validation.dossier.test_dossier import edited, pack, raise_a_reading, unpack
from validation.dossier.recomputing import figure_problems
from validation.dossier.verification import verify_dossier
from validation.snapshot.report import ReportSnapshot
from validation.standards import STANDARDS

STORED = Path(__file__).parents[2] / "releases" / "0.1.0" / "pressure-dossier.zip"


def test_it_passes_and_says_what_todays_rules_would_give(capsys):
    assert main(["verify", str(STORED)]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "under the rules of release 0.1.0" in printed and "Today's rules give" in printed


def test_one_altered_byte_fails(tmp_path):
    altered = bytearray(STORED.read_bytes())
    altered[len(altered) // 2] ^= 1
    (tmp_path / "d.zip").write_bytes(altered)
    assert not verify_dossier(tmp_path / "d.zip").verified


def test_an_altered_reading_is_found_by_the_trail_and_by_its_pair(tmp_path):
    files = edited(STORED.read_bytes(), raise_a_reading)
    (tmp_path / "d.zip").write_bytes(pack(files, manifest=True))
    failed = {s.name: " ".join(s.problems) for s in verify_dossier(tmp_path / "d.zip").steps}
    assert "but the trail says" in failed["The data is what the trail recorded"]
    assert "but its readings are" in failed["Every figure follows from the readings"]


@pytest.mark.parametrize(
    ("misstate", "expected"),
    [
        (lambda e: e["grading"]["measures"]["sbp"].update(sd=1), "measures.sbp.sd is stated as 1"),
        (lambda e: e["grading"]["analysed_pairs"].pop(), "pairs is stated as"),
        (lambda e: e["statistics"][0]["agreement"].update(bias=9), "agreement.sbp.bias"),
        (lambda e: e["grading"].update(verdict="pass"), "a stated rule is not met"),
    ],
)
def test_the_stated_figures_must_follow_from_the_stated_pairs(misstate, expected):
    content = json.loads(unpack(STORED.read_bytes())["content.json"])
    report = ReportSnapshot.from_json(content | {"evaluations": []})
    misstate(content["evaluations"][0])
    assert expected in " ".join(figure_problems(report, content["evaluations"]))


def test_a_changed_rule_needs_a_new_version_of_its_standard(dossier, tmp_path, monkeypatch):
    (tmp_path / "d.zip").write_bytes(dossier)
    changed = replace(STANDARDS["iso81060-2"], assess=STANDARDS["aami-sp10"].assess)
    monkeypatch.setitem(STANDARDS, changed.name, changed)
    assert not verify_dossier(tmp_path / "d.zip").verified

    monkeypatch.setitem(STANDARDS, changed.name, replace(changed, version=changed.version + 1))
    found = verify_dossier(tmp_path / "d.zip")
    assert found.verified, found.steps
    assert any(f"under version {changed.version} of the rules" in note for note in found.notes)


def test_a_standard_that_is_not_installed_is_named(dossier, tmp_path, monkeypatch):
    (tmp_path / "d.zip").write_bytes(dossier)
    monkeypatch.setattr(STANDARDS, "_items", {"iso81060-2": STANDARDS["iso81060-2"]})
    found = verify_dossier(tmp_path / "d.zip")
    assert found.verified, found.steps
    assert any("unknown standard 'bhs'" in note for note in found.notes)
