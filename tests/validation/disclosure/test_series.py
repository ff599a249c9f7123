"""Ways in which a failing continuous device could be made to pass, and what the report says."""

import re

import pytest

from processing.continuous import services
from processing.series.pairing import PairingPlan
from studies.setup.services import revise_protocol
from tests.fixtures import client_for, make_team
from tests.processing.continuous.conftest import add, measure, rates_file
from tests.validation.disclosure.sponsor import (
    Sponsor,
    disclosed,
    failing_study,
    first_recorded_means,
    limits,
)


def exclude_the_bad_half(user, series):
    services.mark_stretch(user, series.session, "excluded", 30, 60, reason="A reason")


def shift_the_clock(user, series):
    services.align_series(user, series, "manual", offset_s=40, reason="A reason")


def void_the_series(user, series):
    services.void_series(user, series, "A reason")


@pytest.mark.parametrize(
    ("steer", "listed"),
    [
        (exclude_the_bad_half, r"Start \(s\): \(empty\) → 30\nEnd \(s\): \(empty\) → 60"),
        (shift_the_clock, r"Offset \(s\): \S+ → 40"),
        (void_the_series, r"series of Test device: voided"),
    ],
)
def test_each_is_listed_and_undone(db, steer, listed):
    """Four subjects differ by 1 bpm, and the fifth by 31 in half of the epochs: a mean of 4."""
    team = make_team("wearable-heart-rate")
    revise_protocol(team.coordinator, team.study, {"grading": limits()})
    sponsor = Sponsor(team)
    for code in "1234":
        measure(team, code)
    worst = measure(team, "5", lambda second: 1 if second < 30 else 31)
    assert sponsor.verdicts() == ["fail"]
    assert disclosed(team)[0] == ""

    steer(sponsor.user, worst)
    assert sponsor.verdicts() == ["pass"]
    warnings, sections = disclosed(team)
    assert "with 5 subjects measured, Test device did not meet" in warnings
    assert re.search(f"{listed}.* A reason . After results", sections, re.DOTALL)
    assert first_recorded_means(team) == [("fail", 4)]


def test_series_that_replace_failing_readings_do_not_replace_them_as_first_recorded(db):
    team = failing_study()
    services.set_plan(team.coordinator, team.study, PairingPlan(5), "A better method")
    for code in range(4):
        session = team.session(str(code))
        for device, error in ((team.reference, 0), (team.test, 1)):
            rates = [60 + 20 * code + error + second // 5 for second in range(60)]
            add(team, session, device, rates_file(rates))
    assert Sponsor(team).verdicts() == ["pass"]
    board = client_for(team.coordinator).get(f"/studies/{team.study.pk}/recruitment/")
    assert board.status_code == 200  # It leaves out these sessions, which are still open.
    assert first_recorded_means(team) == [("fail", 4)]
