import pytest
from django.core.exceptions import PermissionDenied

from audit import trail
from audit.verification import trail_problems
from common.errors import ConflictError, FieldsError, InputError
from studies.counting import counted
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.sessions.progress import progress_of


def bp(sbp, dbp):
    return {"sbp": sbp, "dbp": dbp}


@pytest.fixture
def observed(team):
    a, b = team.member("observer-a", "technician"), team.member("observer-b", "technician")
    return team.session(observer_a=a, observer_b=b), a, b


def state(session, step):
    return next(slot.state for slot in progress_of(session).slots if slot.step.name == step)


@pytest.mark.parametrize(
    ("second", "expected"),
    [(bp(124, 84), "done"), (bp(124.5, 80), "repeat"), (bp(120, 75), "repeat")],
)
def test_observers_may_differ_by_four_and_no_more(observed, second, expected):
    session, a, b = observed
    reading_services.enter_reading(a, session, "R0", bp(120, 80))
    assert state(session, "R0") == "waiting"
    reading_services.enter_reading(b, session, "R0", second)
    assert state(session, "R0") == expected


def test_a_repeat_is_never_paired_with_the_other_observers_first_attempt(observed):
    session, a, b = observed
    reading_services.enter_reading(a, session, "R0", bp(120, 80))
    reading_services.enter_reading(b, session, "R0", bp(130, 80))
    repeat = reading_services.enter_reading(a, session, "R0", bp(128, 80))
    assert counted(session.readings.all()) == [repeat]
    assert state(session, "R0") == "waiting"
    assert session.readings.count() == 3


def test_a_form_sent_twice_counts_once(observed):
    session, a, b = observed
    reading_services.enter_reading(b, session, "R0", bp(130, 80), attempt=1)
    reading_services.enter_reading(a, session, "R0", bp(120, 80), attempt=1)
    with pytest.raises(ConflictError):
        reading_services.enter_reading(a, session, "R0", bp(120, 80), attempt=1)


def test_an_observer_can_only_enter_their_own_reference_reading(observed):
    session, a, _ = observed
    own = reading_services.enter_reading(a, session, "R0", bp(120, 80))
    for forbidden in (
        lambda: reading_services.enter_reading(a, session, "T0", bp(120, 80)),
        lambda: reading_services.enter_from_paper(a, session, "R1", bp(120, 80), bp(120, 80)),
        lambda: reading_services.correct_reading(a, own, bp(122, 80), "fishing"),
        lambda: reading_services.void_reading(a, own, "fishing"),
        lambda: session_services.close_session(a, session, "to look"),
    ):
        with pytest.raises(PermissionDenied):
            forbidden()


def test_the_supervisor_cannot_pose_as_an_observer(team, observed):
    with pytest.raises(PermissionDenied):
        reading_services.enter_reading(team.technician, observed[0], "R0", bp(120, 80))


def test_paper_is_recorded_as_such_and_is_all_or_nothing(team):
    session = team.session()
    with pytest.raises(InputError, match="Observer B, sbp: 1200 is outside 40-300 mmHg"):
        reading_services.enter_from_paper(team.technician, session, "R0", bp(120, 80), bp(1200, 80))
    assert not session.readings.exists()
    pair = reading_services.enter_from_paper(
        team.technician, session, "R0", bp(120, 80), bp(122, 80)
    )
    assert [(each.observer, each.origin) for each in pair] == [("A", "paper"), ("B", "paper")]


def test_a_filled_step_is_repeated_only_with_a_reason(team):
    session = team.session()
    first = reading_services.enter_reading(team.technician, session, "T0", bp(120, 80))
    with pytest.raises(ConflictError, match="give a reason"):
        reading_services.enter_reading(team.coordinator, session, "T0", bp(130, 80))
    second = reading_services.enter_reading(
        team.coordinator, session, "T0", bp(130, 80), repeat_reason="Arm moved"
    )
    assert counted(session.readings.all()) == [second]
    reading_services.void_reading(team.coordinator, second, "Wrong subject")
    assert counted(session.readings.all()) == [first]


def test_a_correction_needs_a_reason_keeps_the_old_value_and_refuses_a_stale_edit(team):
    reading = reading_services.enter_reading(team.technician, team.session(), "T0", bp(120, 80))
    with pytest.raises(FieldsError, match="reason"):
        reading_services.correct_reading(team.technician, reading, bp(102, 80), " ")
    reading_services.correct_reading(
        team.technician, reading, bp(102, 80), "Digits swapped", revision=1
    )
    with pytest.raises(ConflictError):
        reading_services.correct_reading(team.coordinator, reading, bp(110, 80), "Mine", revision=1)
    entry = trail.history(reading).last()
    assert entry.changes["values"] == [bp(120, 80), bp(102, 80)]
    assert (entry.actor, entry.reason) == ("technician", "Digits swapped")
    assert not list(trail_problems())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (bp(80, 120), "DBP 120 is not below SBP 80"),
        (bp(float("nan"), 80), "outside"),
        ({"sbp": 120}, "dbp: The protocol needs this value"),
        ({**bp(120, 80), "mood": 3}, "unknown measure"),
    ],
)
def test_implausible_values_are_named(team, values, message):
    with pytest.raises(FieldsError, match=message):
        reading_services.enter_reading(team.technician, team.session(), "T0", values)


def test_a_spare_pair_joins_the_plan_once_it_is_started(team):
    session = team.session()
    for step in ["R0", "T0", "R1", "T1", "R2", "T2", "R3", "T3", "R4"]:
        assert progress_of(session).next_slot.step.name == step
        if step[0] == "R":
            reading_services.enter_from_paper(
                team.technician, session, step, bp(120, 80), bp(120, 80)
            )
        else:
            reading_services.enter_reading(team.technician, session, step, bp(120, 80))
    assert progress_of(session).next_slot is None
    assert progress_of(session).spare_slot.step.name == "T4"
    reading_services.enter_reading(team.technician, session, "T4", bp(120, 80))
    assert [slot.step.name for slot in progress_of(session).outstanding] == ["R5"]
    reading_services.enter_from_paper(team.technician, session, "R5", bp(120, 80), bp(120, 80))
    assert progress_of(session).next_slot is None


def test_an_invalid_reference_left_behind_is_not_asked_for_out_of_turn(team):
    session = team.session()
    for step in ["R0", "T0", "R1", "T1", "R2", "T2", "R3", "T3", "R4"]:
        if step == "T1":
            assert progress_of(session).next_slot.step.name == "R1"
        if step[0] == "R":
            second = bp(130 if step == "R1" else 120, 80)
            reading_services.enter_from_paper(team.technician, session, step, bp(120, 80), second)
        else:
            reading_services.enter_reading(team.technician, session, step, bp(120, 80))
    progress = progress_of(session)
    assert [slot.step.name for slot in progress.lapsed] == ["R1"]
    assert (progress.next_slot.step.name, progress.spare_slot.step.name) == ("T4", "T5")
