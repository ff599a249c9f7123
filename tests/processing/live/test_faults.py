"""Real processes, killed at the worst moment."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.devices.ports import simulated_port
from tests.installation import wait_until
from tests.processing.live.station import Station, result_of

pytestmark = pytest.mark.processes

BYTES_A_SECOND = 3300


@pytest.fixture
def station(tmp_path):
    with Station(tmp_path) as running:
        yield running


def wait_for_signal(station, seconds):
    before = station.received_bytes()
    wait_until(lambda: station.received_bytes() > before + seconds * BYTES_A_SECOND, "the capture")


def test_a_killed_server_and_then_a_pulled_cable_lose_nothing_received(station, tmp_path):
    socket = tmp_path / "port"
    with ExitStack() as cable:
        socket.symlink_to(cable.enter_context(simulated_port("dual-tonometer")))
        with station.capture(socket) as process:
            wait_for_signal(station, 2)
            station.kill()
            station.serve()
            wait_for_signal(station, 2)
            socket.unlink()
            cable.close()
            socket.symlink_to(cable.enter_context(simulated_port("dual-tonometer", speed=5)))
            wait_for_signal(station, 18)
            process.terminate()
            result = result_of(process)
    assert result["gaps"] == 1, "only the cable leaves a gap"
    assert station.stored_journal() == Path(result["journal"]).read_bytes()
    assert station.readings()[0]["ptt"] == pytest.approx(67, abs=1)


def test_a_killed_capture_is_resumed_with_what_the_server_never_saw(station):
    with simulated_port("dual-tonometer", speed=5) as port, station.capture(port):
        wait_for_signal(station, 2)
        station.kill()
        (journal,) = station.spool.glob("*.pgcap")
        wait_until(
            lambda: journal.stat().st_size > station.received_bytes() + 15 * BYTES_A_SECOND,
            "the capture",
        )
    received = journal.read_bytes()
    station.serve()
    with station.command(f"capture --resume --spool {station.spool} --json") as resuming:
        assert len(result_of(resuming)["resumed"]) == 1
    assert station.stored_journal() == received
    assert station.readings()[0]["ptt"] == pytest.approx(67, abs=1)


def test_a_capture_made_with_no_server_is_sent_with_the_next_one(station):
    station.kill()
    with simulated_port("dual-tonometer", speed=10) as port:
        with station.capture(port, more="--seconds 15 --step T1 --wait 2") as offline:
            assert Path(result_of(offline)["file"]).exists()
        station.serve()
        with station.capture(port, more="--seconds 14 --step T2") as online:
            assert len(result_of(online)["resumed"]) == 1
    assert [each["ptt"] for each in station.readings(2)] == pytest.approx([67, 67], abs=1)
