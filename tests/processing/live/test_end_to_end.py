"""From the simulator over a pseudo-terminal, `pulsegrade capture` and HTTP to a stored reading."""

import pytest

from audit.accounts.tokens import issue_token
from devices.profiles.services import add_profile
from devices.wire.loader import builtin_profiles, profile_to_dict
from processing.jobs import run_pending_jobs
from processing.models import Capture
from pulsegrade.cli import main
from tests.devices.ports import simulated_port
from tests.devices.streams import own_profile
from tests.fixtures import make_team

pytestmark = pytest.mark.django_db(transaction=True)

# By construction: the simulated subject's values, and the fixtures' direct distance of 600 mm.
EXPECTED = {
    "chest-patch": ("heart-rate", 12, {"pulse": (70, 1)}),
    "dual-tonometer": ("artery", 15, {"ptt": (67, 1), "pwv": (0.8 * 600 / 67, 0.1)}),
    "multi-sensor": ("artery", 15, {"ptt": (67, 1)}),
    "four-site-pcg": ("heart-rate", 12, {"pulse": (70, 1)}),
    "korotkoff-daq": ("iso", 42, {"sbp": (120, 4), "dbp": (80, 4)}),
    "piezo-probe": ("heart-rate", 12, {"pulse": (70, 1)}),
}


@pytest.fixture
def capture(live_server, tmp_path):
    def run(session, profile, more="", name=None):
        token = issue_token(session.opened_by, "capture")
        server = f"--server {live_server.url} --session {session.pk} --token {token}"
        with simulated_port(profile, speed=20) as port:
            words = f"capture --port {port} --profile {name or profile} {server} {more}"
            return main([*words.split(), "--spool", str(tmp_path)])

    return run


@pytest.mark.processes
@pytest.mark.parametrize("name", builtin_profiles())
def test_every_profile(name, capture):
    template, seconds, expected = EXPECTED[name]
    session = make_team(template).session()
    assert capture(session, name, f"--seconds {seconds}") == 0
    run_pending_jobs()
    reading = session.readings.get()
    assert reading.is_simulated
    for measure, (value, tolerance) in expected.items():
        assert reading.values[measure] == pytest.approx(value, abs=tolerance)


def test_a_users_profile_is_fetched_by_name(capture, capsys):
    team, profile = (
        make_team("heart-rate"),
        own_profile("fixed", {"sync": "AA", "checksum": "crc16"}, ["i16"]),
    )
    add_profile(team.technician, profile_to_dict(profile))
    session = team.session()
    assert capture(session, profile, "--seconds 12", name="own") == 0
    assert "001, session 1, T1" in capsys.readouterr().err
    run_pending_jobs()
    assert session.readings.get().values["pulse"] == pytest.approx(70, abs=1)


def test_mistakes_are_refused_before_anything_is_recorded(capture, capsys, tmp_path):
    session = make_team("artery").session()
    for more, message in {
        "--token wrong": "token is unknown",
        "--session 999": "no session 999",
        "--step T9": "no step T9",
        "--profile mine": "no profile 'mine'",
    }.items():
        assert capture(session, "dual-tonometer", more) == 2
        assert message in capsys.readouterr().err
    assert not Capture.objects.exists() and not list(tmp_path.iterdir())


def test_the_wrong_profile_is_named_and_leaves_no_open_capture(capture, capsys):
    session = make_team("artery").session()
    assert capture(session, "piezo-probe", "--wait 1", name="dual-tonometer") == 2
    assert "profile 6" in capsys.readouterr().err
    assert Capture.objects.get().state == Capture.State.DROPPED
