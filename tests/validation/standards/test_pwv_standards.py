"""ARTERY 2010 and the recommendations of 2024: each limit on, just under and just over."""

import pytest

from tests.validation.builders import check, pwv_study, spread, unmet
from validation.standards import Pair, StudyData, grade


@pytest.mark.parametrize(
    ("mean", "sd", "mark"),
    [
        *[(0.15, 0.56, "excellent"), (-0.3, 1.5, "acceptable")],  # published
        *[(-0.2, 1.55, "poor"), (0.22, 2.46, "poor")],  # published
        *[(0.499, 0.799, "excellent"), (0.5, 0.8, "excellent"), (-0.5, 0.8, "excellent")],
        *[(0.501, 0.8, "acceptable"), (0.5, 0.801, "acceptable"), (0.999, 1.5, "acceptable")],
        *[(1, 0.1, "poor"), (-1, 0.1, "poor"), (0, 1.501, "poor")],
    ],
)
def test_artery_grades(mean, sd, mark):
    grading = grade(pwv_study(spread(mean, sd, 83)), "artery2010")
    assert grading.measures["pwv"].grade == mark
    assert grading.verdict == ("fail" if mark == "poor" else "pass")
    flagged = any("exactly 0.5" in note for note in grading.notes)
    assert flagged == (abs(mean) == 0.5 and mark == "excellent")


@pytest.mark.parametrize(
    ("ages", "missing"),
    [
        ([29.9] * 25 + [30] * 25 + [60.1] * 33, []),
        ([29] * 24 + [30] * 34 + [61] * 25, ["age.lt30"]),
        ([29] * 34 + [60] * 24 + [61] * 25, ["age.ge30.le60"]),
        ([29] * 25 + [60] * 34 + [61] * 24, ["age.gt60"]),
        ([29] * 25 + [60] * 32 + [61] * 25, ["subjects"]),
    ],
)
def test_artery_ages(ages, missing):
    assert unmet(grade(pwv_study([0.1] * len(ages), age=ages), "artery2010")) == missing


@pytest.mark.parametrize("standard", ["artery2010", "pwv2024"])
@pytest.mark.parametrize(("men", "missing"), [(33, ["sex.M"]), (34, []), (35, [])])
def test_40_percent_of_each_sex(standard, men, missing):
    assert (
        unmet(grade(pwv_study([0.1] * 85, sex="M" * men + "F" * (85 - men)), standard)) == missing
    )


def test_artery_exclusions():
    conditions = [(), (), ("Pacemaker",), ("atrial fibrillation",), ("asthma",)]
    grading = grade(pwv_study([0.1] * 6, bmi=[30, 30.01], conditions=conditions), "artery2010")
    reasons = [each.reason for each in grading.excluded]
    assert reasons == ["BMI over 30: 30.01", "Pacemaker", "Non-sinus rhythm"]
    assert grading.pairs == 3
    assert any("asthma" in note for note in grading.notes)


# Without bias, 85% of normal errors lie within 1.439531 SD: 1.0 m/s at an SD of 0.69467.
@pytest.mark.parametrize(
    ("mean", "sd", "mark"),
    [
        *[(0, 0.6946, "good"), (0, 0.6947, "acceptable")],
        *[(0, 1.0420, "acceptable"), (0, 1.0421, "fail")],
        *[(1, 0, "good"), (-1.5, 0, "acceptable"), (1.4, 0.1, "fail")],
    ],
)
def test_pwv2024_grades(mean, sd, mark):
    grading = grade(pwv_study(spread(mean, sd, 85)), "pwv2024")
    assert grading.measures["pwv"].grade == mark
    assert grading.verdict == ("fail" if mark == "fail" else "pass")
    assert not check(grading, "grade.pwv").confirmed


@pytest.mark.parametrize(
    ("id", "on", "beyond", "least"),
    [("pwv.le6", 6, 6.01, 2), ("pwv.ge8", 8, 7.99, 8), ("pwv.ge10", 10, 9.99, 2)],
)
def test_pwv2024_shares(id, on, beyond, least):
    for count in (least - 1, least, least + 1):
        data = pwv_study([0.1] * 40, [on] * count + [beyond] * (40 - count))
        assert check(grade(data, "pwv2024"), id).met == (count >= least)


def test_artery_drift_in_pre_paired_pairs():
    pairs = [
        Pair(str(rate), {"pwv": 7, "pulse": 60}, {"pwv": 8, "pulse": rate}) for rate in (66, 67)
    ]
    (excluded,) = grade(StudyData(pairs=tuple(pairs)), "artery2010").excluded
    assert excluded.reason == "Heart rate drifted by more than 10%: 11.7%"
