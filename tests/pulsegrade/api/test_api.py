import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import pulsegrade
from pulsegrade.cli import main
from tests.plugins import EXAMPLES
from tests.processing.dsp.waves import beat_times, ecg, two_sites

ROOT = Path(__file__).parents[3]
LIMITS = {"pulse": {"mean": 2, "sd": 1}}


@pytest.fixture
def rates():
    """The device reads 1 and 2 bpm high in turn."""
    reference = np.arange(60, 72)
    subjects = [f"<b>{k}" for k in range(12)]
    return pd.DataFrame(
        {"subject": subjects, "ref_pulse": reference, "test_pulse": reference + [1, 2] * 6}
    )


@pytest.fixture
def axes():
    return Figure().subplots()


def python(*words, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *words]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_a_dataframe_a_file_and_the_command_agree(rates, tmp_path, capsys):
    path = tmp_path / "rates.csv"
    rates.to_csv(path, index=False)
    words = "--standard own-limits --limit pulse:mean=2,sd=1 --json"
    assert main(["grade", str(path), *words.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["verdict"], printed["measures"]["pulse"]["mean"]) == ("pass", 1.5)
    for table in (rates, path, str(path), pulsegrade.read_readings(rates)):
        assert pulsegrade.grade(table, "own-limits", limits=LIMITS).to_json() == printed


def test_a_grading_shows_converts_and_plots(rates, axes):
    found = pulsegrade.grade(rates, "own-limits", limits=LIMITS)
    assert "Verdict: pass" in repr(found)
    assert "<table>" in found._repr_html_()
    assert found.to_dataframe().met.all()
    pairs = found.to_dataframe("pairs")
    assert sorted(pairs.test_pulse - pairs.ref_pulse) == [1] * 6 + [2] * 6
    assert found.plot(axes) is axes
    assert sorted(axes.collections[0].get_offsets()[:, 1]) == [1] * 6 + [2] * 6


def test_a_users_text_stays_text_in_a_notebook(rates):
    rates["test_pulse"] = rates.test_pulse.where(rates.index > 0)
    shown = pulsegrade.agreement(rates.ref_pulse.rename("<i>"), rates.test_pulse)._repr_html_()
    assert "&lt;i&gt;" in shown and "<i>" not in shown


@pytest.mark.parametrize(
    ("standard", "options", "message"),
    [
        ("iso", {}, "iso81060-2"),
        ("bhs", {"cuff": ["22-42"]}, "option 'cuff'"),
        ("bhs", {"cuffs": [22, 42]}, "as in 22-42"),
        ("bhs", {"edition": "2019"}, "edition"),
        ("bhs", {}, "contains pulse"),
        ("own-limits", {}, "acceptance limits"),
        ("own-limits", {"limits": {"pulse": {"bias": 2}}}, "bias"),
    ],
)
def test_a_wrong_request_names_its_cause_and_no_flag(rates, standard, options, message):
    with pytest.raises(pulsegrade.InputError, match=message) as refusal:
        pulsegrade.grade(rates, standard, **options)
    assert "--" not in str(refusal.value)


def test_agreement_of_arrays_lists_and_columns(rates, axes):
    for found in (
        pulsegrade.agreement(rates.ref_pulse, rates.test_pulse),
        pulsegrade.agreement([*rates.ref_pulse, None], [*rates.test_pulse, 70]),
        pulsegrade.agreement("ref_pulse", "test_pulse", data=rates),
    ):
        assert (found.n, found.bias, found.sd) == (12, 1.5, approx((3 / 11) ** 0.5))
    assert found.to_dataframe().set_index("statistic").estimate["Bias"] == 1.5
    assert found.plot(axes).lines[0].get_ydata()[0] == 1.5


@pytest.mark.parametrize(
    ("reference", "test", "subjects", "message"),
    [
        (pd.Series([1, 2, 3]), pd.Series([1, 2, 3], [2, 1, 0]), None, "different indexes"),
        ([1, 2, 3], [1, "Err", 3], None, "value 2: 'Err'"),
        ([1, 2, 3], [1, 2], None, "3 values and the test 2"),
        ([1, 2, 3], [1, 2, 4], ["a", None, "b"], "subject of value 2"),
        ("a", "b", None, "need their table"),
    ],
)
def test_agreement_never_guesses(reference, test, subjects, message):
    with pytest.raises(pulsegrade.InputError, match=message):
        pulsegrade.agreement(reference, test, subjects)


def test_a_recording_may_be_a_file_a_dataframe_a_dictionary_or_an_array(tmp_path, axes):
    columns = {channel.name: channel.samples for channel in two_sites(seconds=10)}
    time_s = np.arange(5000) / 500
    frame = pd.DataFrame({"time_s": time_s, **columns})
    frame.to_csv(tmp_path / "sites.csv", index=False)
    timed = pd.DataFrame(columns, pd.Timestamp("2026-01-05") + pd.to_timedelta(time_s, "s"))
    by_index = {"rate_hz": 500, "roles": {"proximal": 0, "distal": 1}}
    for source, options in (
        (tmp_path / "sites.csv", {}),
        (frame, {}),
        (timed, {}),
        (pulsegrade.read_recording(frame).to_dataframe(), {}),
        (pulsegrade.read_recording(frame), {}),
        (columns, {"rate_hz": 500}),
        (np.column_stack([*columns.values()]), by_index),
    ):
        result = pulsegrade.analyze(source, "pwv", direct_mm=600, **options)
        assert result.findings.values["pwv_m_s"] == approx(0.48 / 0.067, abs=0.03)
    assert result.to_dataframe().set_index("name").value["path_mm"] == 480
    assert "distal_feet" in result.plot(axes).get_legend_handles_labels()[1]


def test_an_array_needs_its_rate():
    samples = ecg(beat_times(10), 10).samples
    with pytest.raises(pulsegrade.InputError, match="give the rate"):
        pulsegrade.analyze(samples, "ecg")
    with pytest.raises(pulsegrade.InputError, match="one row for each sample"):
        pulsegrade.analyze(samples[None], "ecg", rate_hz=500)
    result = pulsegrade.analyze(samples, "ecg", rate_hz=500, excluded=[(0, 4)])
    assert result.to_dataframe("events").time_s.min() > 4


def test_importing_loads_nothing_heavy_and_grading_loads_no_django(tmp_path):
    program = (
        "import sys, pulsegrade; print({'numpy', 'django', 'pandas'} & set(sys.modules));"
        "[getattr(pulsegrade, name) for name in pulsegrade.__all__]; print('django' in sys.modules)"
    )
    assert python("-c", program, folder=tmp_path).stdout.split() == ["set()", "False"]


@pytest.mark.parametrize("name", ["common.py", "validation.py", "studies/__init__.py"])
def test_a_clashing_file_is_named_and_does_not_stop_a_command(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("raise SystemExit('the wrong file ran')")
    assert (
        f"{tmp_path / name} has the same"
        in python("-c", "import pulsegrade", folder=tmp_path).stderr
    )
    done = python("-m", "pulsegrade", "grade", "--help", folder=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_example_script(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(EXAMPLES / "compare_heart_rates.py")["found"]
    assert (found.n, found.bias) == (12, approx(0, abs=0.1))
    assert "Verdict: pass" in capsys.readouterr().out
    assert (tmp_path / "agreement.png").stat().st_size
