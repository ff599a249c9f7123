"""`simulate` and `capture` over a real pseudo-terminal."""

import json
import socket

import edfio
import numpy as np
import pytest

from devices.simulator.ports import LoopbackPort
from devices.wire.loader import load_profile
from processing.dsp.registry import analyze
from processing.formats import read_recording
from pulsegrade.cli import main
from tests.devices.ports import command, simulated_port
from tests.devices.streams import simulated_bytes, write_journal


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PULSEGRADE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("PULSEGRADE_TOKEN", raising=False)


def transit_ms(path):
    return analyze("pwv", read_recording(path).channels).findings.values["ptt_ms"]


@pytest.fixture
def run(capsys):
    def run_command(words):
        assert main([*words.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run_command


@pytest.mark.parametrize("drop_rate", [0, 0.02])
def test_67_ms_comes_back_from_15_seconds(drop_rate, run):
    with simulated_port("dual-tonometer", speed=20, transit_ms=67, drop_rate=drop_rate) as port:
        result = run(f"capture --port {port} --profile dual-tonometer --seconds 15 --out a.edf")
    assert edfio.read_edf("a.edf").labels == ("carotid", "femoral", "ecg")
    assert result["seconds"] == 15 and bool(result["lost_frames"]) == bool(drop_rate)
    assert transit_ms("a.edf") == pytest.approx(67, abs=1)


@pytest.mark.parametrize(("drop_rate", "passed"), [(0, True), (0.1, False)])
def test_the_link_test(drop_rate, passed, run):
    with simulated_port("multi-sensor", speed=5, drop_rate=drop_rate) as port:
        result = run(f"capture --port {port} --profile multi-sensor --link-test --seconds 1")
    assert result["passed"] is passed and result["frames"] > 50


def test_the_simulator_is_recognised_even_where_the_format_cannot_say_so(run):
    with simulated_port("four-site-pcg", speed=5) as port:
        result = run(f"capture --port {port} --profile four-site-pcg --seconds 1 --out a.edf")
    assert result["simulated"] and "no counter" in result["notes"][0]
    assert read_recording("a.edf").simulated


def test_with_no_network_there_is_a_file_and_a_journal_to_send_later(run, tmp_path):
    with socket.socket() as closed, simulated_port("piezo-probe", speed=10) as port:
        closed.bind(("127.0.0.1", 0))
        server = f"--server http://127.0.0.1:{closed.getsockname()[1]} --session 1 --token secret"
        result = run(f"capture --port {port} --profile piezo-probe --seconds 2 --wait 1 {server}")
    assert result["page"] is None and edfio.read_edf(result["file"]).duration == 2
    (journal,) = (tmp_path / "home" / "spool").glob("*.pgcap")
    assert b"secret" not in journal.read_bytes()


def test_an_interrupted_journal_becomes_a_file(run, tmp_path):
    profile = load_profile("piezo-probe")
    path = write_journal(tmp_path / "a.pgcap", profile, simulated_bytes(profile, 2))
    path.write_bytes(path.read_bytes()[:-5])
    result = run("capture --resume a.pgcap")
    assert result["notes"] == ["the capture was interrupted"]
    assert edfio.read_edf("a.edf").duration == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("capture --port gone --profile piezo-probe --out a.edf", "cannot open gone: No such file"),
        ("capture --port old.edf --profile piezo-probe --out a.edf", "cannot open old.edf"),
        ("capture --port p --profile piezo --out a.edf", "there is no profile 'piezo'"),
        ("capture --port p --profile piezo-probe", "give --out"),
        ("capture --port p --profile piezo-probe --out a.csv", "must end in .edf"),
        ("capture --port p --profile piezo-probe --out no/a.edf", "folder that exists"),
        ("capture --port p --profile piezo-probe --out old.edf", "old.edf exists"),
        ("capture --port p --profile piezo-probe --out a.edf --seconds nan", "above zero"),
        ("capture --port p --profile piezo-probe --server x --session 1", "needs a token"),
        ("capture --port p --profile four-site-pcg --link-test", "no link test"),
        ("capture --resume old.edf", "not a journal"),
        ("simulate --profile piezo-probe --wire text", "has no text format"),
        ("simulate --profile piezo-probe --drop 5", "from 0 to under 1"),
        ("simulate --profile piezo-probe --heart-rate 900", "from 30 to 200"),
    ],
)
def test_refusals(words, message, capsys, tmp_path):
    (tmp_path / "old.edf").write_text("an earlier recording")
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["old.edf"]


@pytest.mark.processes
def test_the_two_commands_in_real_time_and_then_a_replay(run):
    capture = "capture --profile dual-tonometer --port {} --seconds {} --out {}"
    with command("simulate --profile dual-tonometer --transit-ms 67") as simulator:
        run(capture.format(simulator.stdout.readline().strip(), 15, "a.edf"))
    assert transit_ms("a.edf") == pytest.approx(67, abs=1)
    with command("simulate --profile dual-tonometer --replay a.pgcap --speed 5") as simulator:
        run(capture.format(simulator.stdout.readline().strip(), 5, "b.edf"))
    for first, again in zip(*(edfio.read_edf(f"{name}.edf").signals for name in "ab"), strict=True):
        np.testing.assert_allclose(again.data, first.data[: len(again.data)], atol=0.003)


@pytest.mark.parametrize("profile", ["dual-tonometer", "four-site-pcg"])
def test_the_simulator_needs_no_pseudo_terminal(run, profile):
    with simulated_port(profile, speed=10, kind=LoopbackPort) as port:
        for name in ("first.edf", "second.edf"):
            result = run(f"capture --port {port} --profile {profile} --seconds 2 --out {name}")
            assert (result["seconds"], result["lost_frames"], result["simulated"]) == (2, 0, True)


def test_a_doubt_about_the_first_frame_is_reported(run, monkeypatch):
    monkeypatch.setattr("devices.wire.links.find_frame_start", lambda *_: (b"", False))
    with simulated_port("four-site-pcg", speed=5) as port:
        result = run(f"capture --port {port} --profile four-site-pcg --seconds 1 --out a.edf")
    assert "order of the channels is uncertain" in " ".join(result["notes"])
