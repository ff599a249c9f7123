from dataclasses import replace

import pytest

from studies.protocols.templates import TEMPLATES
from tests.validation.builders import visit
from validation.recruitment.bedside import count_pairs
from validation.standards import ReadingInput, StudyData, grade
from validation.standards.sequence import ReadingSequence

APART = [120, 130]


def counted(readings, template="iso", **changes):
    return count_pairs(
        replace(TEMPLATES[template], **changes), ReadingSequence.of(readings), "Device"
    )


@pytest.mark.parametrize(
    ("references", "valid", "rule", "state"),
    [
        ([], 0, "pending", "collecting"),
        ([120, [150]], 0, "pending", "collecting"),  # the second observer is still blinded
        ([120, 124, 128], 2, "kept", "collecting"),
        ([120, 124, 128, 132], 3, "kept", "complete"),
        ([120, 124, 128, APART], 2, "kept", "collecting"),
        ([120, 124, 128, 133], 3, "broken", "short"),
        ([120, 140], 1, "broken", "collecting"),
        ([120, 130, 140], 2, "broken", "collecting"),
        ([120, 130, 140, 150], 3, "broken", "lost"),
        ([120, 120, 140], 2, "broken", "lost"),
        ([APART] * 5 + [120] * 3, 2, "kept", "collecting"),
        ([APART] * 6 + [120] * 3, 2, "kept", "short"),
        ([APART] * 7 + [120] * 2, 1, "kept", "lost"),
    ],
)
def test_the_state_of_an_iso_session(references, valid, rule, state):
    readings = visit(references)
    found = counted(readings)
    assert (found.valid, found.rule_12_8, found.state) == (valid, rule, state)
    assert found.another_needed == (state == "collecting")
    if not found.another_needed:
        pairs = grade(StudyData(readings=readings), "iso81060-2").pairs
        assert pairs == {"complete": 3, "short": 2, "lost": 0}[state]


def test_a_reading_that_came_too_soon_is_named():
    assert counted(visit([120] * 2, gap_s=60)).warnings == ()
    assert "T1, R2 came less than 60 s" in counted(visit([120] * 2, gap_s=59)).warnings[0]


def test_other_protocols_have_no_12_8_rule():
    found = counted(visit([120, 140, 160, 180]), "esh-ip")
    assert (found.rule_12_8, found.state) == (None, "complete")
    steps = [ReadingInput("1", step, {"pwv": 7}) for step in ("R1", "T1", "T2", "R2", "R3")]
    found = counted(steps, "artery")
    assert (found.valid, found.advice) == (2, "One more valid pair is needed.")


def test_exercise_counts_only_pairs_within_8_6():
    found = counted(visit([140, 148, 157, 165]), grading={"population": "exercise"})
    assert (found.valid, found.rule_12_8, found.another_needed) == (2, None, True)


@pytest.mark.parametrize(
    ("second", "grading", "expected"),
    [
        ({}, {}, ("unchecked", "unchecked", "collecting")),
        ({"pulse": 66, "sbp": 132, "dbp": 72}, {}, ("kept", "kept", "collecting")),  # 10% each
        ({"pulse": 67}, {}, ("broken", "unchecked", "lost")),
        ({"pulse": 67}, {"heart_rate_drift_percent": 12}, ("kept", "unchecked", "collecting")),
        ({"pulse": 60, "sbp": 120, "dbp": 71}, {}, ("kept", "broken", "lost")),
    ],
)
def test_artery_drift(second, grading, expected):
    steps = [
        ReadingInput("1", "R1", {"pwv": 7, "pulse": 60, "sbp": 120, "dbp": 80}),
        ReadingInput("1", "T1", {"pwv": 7, **second}),
    ]
    found = counted(steps, "artery", grading=grading)
    assert (found.heart_rate_drift, found.pressure_drift, found.state) == expected
    assert counted(steps, "heart-rate").heart_rate_drift is None


def test_a_cuffless_devices_timings_make_pairs_and_its_calibration_does_not():
    readings = [
        ReadingInput(subject="001", step=f"{role}{number}", values=values)
        for number in range(7)
        for role, values in (("R", {"sbp": 120, "dbp": 80}), ("T", {"rs2": 380}))
    ]
    found = counted(readings, "cuffless")
    assert (found.valid, found.wanted, found.state) == (5, 5, "complete")
    assert counted(readings[:6], "cuffless").valid == 1


@pytest.mark.parametrize(
    ("step", "changes", "state"),
    [
        ("T8", {"invalid": "Voided"}, "short"),
        ("T8", {"values": {}, "failure": "E3"}, "short"),
        ("R9", {"values": {}, "failure": "No sounds"}, "short"),
        ("R9", {"invalid": "Voided"}, "collecting"),
    ],
)
def test_no_pair_is_asked_for_once_the_last_spare_is_lost(step, changes, state):
    readings = visit([APART] * 5 + [120] * 4)
    found = counted([replace(each, **changes) if each.step == step else each for each in readings])
    assert (found.valid, found.state) == (2, state)
