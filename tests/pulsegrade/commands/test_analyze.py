import json
import subprocess
import sys

import numpy as np
import pytest

from pulsegrade.cli import main
from tests.processing.dsp.waves import beat_times, ecg, pulse, two_sites


def write(path, channels, *, timed=True):
    columns = {"time_s": np.arange(len(channels[0].samples)) / 500} if timed else {}
    columns |= {channel.name: channel.samples for channel in channels}
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.6f", ",", header=",".join(columns), comments="")
    return str(path)


@pytest.fixture
def sites(tmp_path):
    return write(tmp_path / "sites.csv", two_sites(seconds=10))


@pytest.fixture
def run(capsys):
    def analyze(*words):
        assert main(["analyze", *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return analyze


def test_json_has_the_fixed_keys(run, sites):
    result = run(sites, "--method", "pwv", "--path-mm", "469")
    assert (result["method"], result["usable"], result["reason"]) == ("pwv", True, None)
    assert result["version"]
    assert result["values"]["pwv_m_s"] == pytest.approx(7, abs=0.02)
    feet = result["events"]
    assert np.subtract(feet["distal_feet"], feet["proximal_feet"]) == pytest.approx(0.067, abs=5e-4)


def test_an_unusable_recording_is_work_done(run, sites):
    result = run(sites, "--method", "pwv", "--channel", "proximal=1", "--channel", "distal=carotid")
    assert (result["usable"], result["values"]) == (False, {})
    assert "swapped" in result["reason"]


def test_the_summary_reports_values_and_choices(capsys, sites):
    assert main(["analyze", sites, "--method", "pwv", "--set", "direct_mm=600"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["path_mm", "480"] in rows
    assert ["proximal", "carotid", "chosen", "by", "name", "delay", "0", "ms"] in rows


def test_two_files_are_two_steps(run, tmp_path):
    files = []
    for name, arrival_s, bpm in (("neck", 0.11, 70), ("groin", 0.18, 73)):
        beats = beat_times(12, bpm)
        channels = [ecg(beats, 12), pulse(beats + arrival_s, 12, name="probe")]
        files.append(write(tmp_path / f"{name}.csv", channels))
    result = run(*files, "--method", "pwv")
    assert result["values"]["ptt_ms"] == pytest.approx(70, abs=0.3)
    assert result["channels"]["distal"][0]["name"] == "groin:probe"


def test_a_profiles_delays_are_removed_unless_measured_ones_are_given(run, sites, tmp_path):
    profile = tmp_path / "rig.toml"
    profile.write_text(
        'name = "rig"\ntitle = "Rig"\nmethod = "pwv"\nrate_hz = 500\nwire = "text"\n[text]\n'
        '[roles]\nproximal = ["carotid"]\ndistal = ["femoral"]\n'
        '[[channels]]\nname = "carotid"\nsensor = "ppg"\ndelay_ms = 1.0\n'
        '[[channels]]\nname = "femoral"\nsensor = "ppg"\ndelay_ms = 5.0\n'
    )
    words = (sites, "--method", "pwv", "--profile", str(profile))
    assert run(*words)["values"]["ptt_ms"] == pytest.approx(63, abs=0.2)
    assert run(*words, "--delay", "femoral=2")["values"]["ptt_ms"] == pytest.approx(66, abs=0.2)


def test_a_missing_rate_is_asked_for(run, capsys, tmp_path):
    path = write(tmp_path / "lead.csv", [ecg(beat_times(10), 10)], timed=False)
    assert main(["analyze", path, "--method", "ecg"]) == 2
    assert "--rate" in capsys.readouterr().err
    result = run(path, "--method", "ecg", "--rate", "500", "--exclude", "0-4")
    assert result["values"]["heart_rate_bpm"] == pytest.approx(70, abs=1)
    assert min(result["events"]["r_peaks"]) > 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--method guess", "allowed: ecg"),
        ("--method ecg", "0 carotid, 1 femoral"),
        ("--method ecg --path-mm 500", "no parameter 'path_mm'"),
        ("--method pwv --path-mm 0", "allowed: 1 to 3000"),
        ("--method pwv --path-mm 5 --set path_mm=6", "given 2 times"),
        ("--method pwv --channel carotid", "ROLE=NAME"),
        ("--method pwv --exclude soon", "such as 10-12.5"),
        ("--method pwv --delay radial=2", "names no channel"),
        ("--method pwv --delay carotid=nan", "allowed: ±1000"),
        ("--method pwv --profile piezo-probe", "rename them"),
    ],
)
def test_refusals_exit_with_2_and_say_why(capsys, sites, words, message):
    assert main(["analyze", sites, *words.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, message in printed.err) == ("", True), printed.err


def test_the_command_loads_no_django():
    check = "import sys, pulsegrade.commands.analyze; sys.exit('django' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_one_channel_option_takes_several_roles_and_leaves_the_file(run, sites, capsys):
    result = run("--method", "pwv", "--channel", "proximal=0", "distal=1", sites)
    assert result["values"]["ptt_ms"] == pytest.approx(67, abs=0.5)
    assert main(["analyze", "--method", "pwv"]) == 2
    assert "no recording" in capsys.readouterr().err
