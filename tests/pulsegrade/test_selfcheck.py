import json

from processing.dsp.registry import METHODS
from pulsegrade.cli import main
from pulsegrade.selfcheck import record
from pulsegrade.selfcheck.case import Case
from validation.standards import STANDARDS


def test_every_standard_and_method_has_a_case_and_all_pass(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["selfcheck"]) == 0, capsys.readouterr().out
    (path,) = tmp_path.glob("selfcheck-*.json")
    written = json.loads(path.read_text(encoding="utf-8"))
    covered = {case["name"].split()[0].rstrip(":") for case in written["cases"]}
    assert {*STANDARDS, *METHODS} <= covered
    assert {"pulsegrade", "python", "numpy"} <= written["versions"].keys()
    assert main(["selfcheck", "--out", str(path)]) == 2


def test_a_changed_limit_a_crash_and_a_nan_are_recorded_as_failures(tmp_path, monkeypatch, capsys):
    broken = (
        Case("crash", "", {"x": 1}, lambda: {"x": 1 / 0}),
        Case("nan", "", {"x": 1}, lambda: {"x": float("nan")}),
    )
    monkeypatch.setitem(record.AREAS, "signal methods", broken)
    monkeypatch.setitem(record.AREAS, "statistics", ())
    monkeypatch.setattr("validation.standards.criteria.MEAN_LIMIT_MMHG", 4.9)
    assert main(["selfcheck", "--json", "--out", str(tmp_path / "record.json")]) == 1
    failed = [case for case in json.loads(capsys.readouterr().out)["cases"] if not case["passed"]]
    assert [case["name"].split(":")[0] for case in failed] == [
        "iso81060-2",
        "aami-sp10",
        "crash",
        "nan",
    ]
    assert failed[2]["error"].startswith("ZeroDivisionError")
