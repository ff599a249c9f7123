"""A rule of procedure is kept, broken, or named as not verifiable. Cases are by construction."""

from dataclasses import replace

import pytest

from tests.validation.builders import ONE_CUFF, check, pressure_study, pwv_study, unmet, visit
from validation.standards import CuffRange, Pair, ReadingInput, StudyData, SubjectInput, grade
from validation.standards.from_table import named_cuffs


def timed(**times_s):
    readings = (ReadingInput("001", "T0", {"sbp": 125, "dbp": 70}), *visit([120] * 4))
    data = StudyData(readings=tuple(replace(r, time_s=times_s.get(r.step)) for r in readings))
    return grade(data, "iso81060-2")


@pytest.mark.parametrize(
    ("times_s", "met"),
    [
        ({"T1": 0, "T2": 120, "T3": 240}, True),
        ({"T1": 0, "T2": 120, "T3": 239}, False),  # R3 lies between, so two minutes are needed
        ({"T0": 0, "R1": 60, "T1": 120}, True),
        ({"T0": 0, "R1": 59, "T1": 120}, False),
    ],
)
def test_sparse_times_can_show_haste(times_s, met):
    grading = timed(**times_s)
    assert check(grading, "spacing").met == met
    assert grading.unchecked == ("60 s between readings",)


def test_a_fully_timed_sequence_is_wholly_verifiable():
    assert grade(StudyData(readings=visit([120] * 4, gap_s=60)), "iso81060-2").unchecked == ()


@pytest.mark.parametrize(
    ("measure", "rise", "verdict"),
    [
        ("sbp", 12, "pass"),
        ("sbp", 12.5, "incomplete"),
        ("dbp", 8, "pass"),
        ("dbp", 8.5, "incomplete"),
    ],
)
def test_pre_paired_data_must_keep_12_8(measure, rise, verdict):
    data = pressure_study()
    first, *rest = data.pairs
    raised = ({**side, measure: side[measure] + rise} for side in (first.reference, first.test))
    grading = grade(replace(data, pairs=(Pair("000", *raised), *rest)), "iso81060-2", ONE_CUFF)
    assert (grading.verdict, grading.pairs, grading.excluded) == (verdict, 255, ())
    assert any("12/8 mmHg for subject 000" in note for note in grading.notes) == (verdict != "pass")


def test_one_range_does_not_stand_for_two_cuffs():
    assert unmet(grade(pressure_study(cuff=["M", "m"]), "iso81060-2", ONE_CUFF)) == []
    assert unmet(grade(pressure_study(cuff=["M", "L"]), "iso81060-2", ONE_CUFF)) == ["cuffs"]


@pytest.mark.parametrize(
    ("wearers", "names"),
    [
        ([("M", 24), ("m", 31), ("L", 31), ("L", 40)], ["M", "L"]),
        ([("M", 24), ("L", 31)], ["M", ""]),  # 31 cm fits both
        ([("S", 23), ("M", 26), ("L", 40)], ["", "L"]),  # two names claim the first
        ([("22-32", 24), ("L", None)], ["", ""]),
    ],
)
def test_bare_ranges_take_the_names_that_the_arms_settle(wearers, names):
    subjects = [
        SubjectInput(str(k), arm_cm=arm, cuff=cuff) for k, (cuff, arm) in enumerate(wearers)
    ]
    assert [
        cuff.name for cuff in named_cuffs([CuffRange(22, 32), CuffRange(30, 42)], subjects)
    ] == names


def test_one_subject_with_a_heart_rate_does_not_vouch_for_the_rest():
    data = pwv_study([0.1] * 3)
    first = Pair("000", {"pwv": 7, "pulse": 60}, {"pwv": 7, "pulse": 61})
    grading = grade(replace(data, pairs=(first, *data.pairs[1:])), "artery2010")
    assert "drift of heart rate" in grading.unchecked
    assert any(
        "2 of 3 subjects have fewer than two values of heart rate" in n for n in grading.notes
    )


@pytest.mark.parametrize(
    ("counts", "steps"), [((4, 3, 3), ["T0+T1+T2"] * 3), ((4, 4, 3), ["T1+T2+T3"] * 2)]
)
def test_most_subjects_settle_whether_step_0_is_practice(counts, steps):
    readings = tuple(
        ReadingInput(str(code), f"{side}{number}", {"pwv": 7})
        for code, count in enumerate(counts)
        for number in range(count)
        for side in "RT"
    )
    grading = grade(StudyData(readings=readings), "artery2010")
    assert [pair.step for pair in grading.analysed_pairs] == steps
