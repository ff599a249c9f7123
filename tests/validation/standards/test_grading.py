"""What holds under every standard, the protocol's own limits, subgroups and planning."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from common.errors import InputError
from tests.validation.builders import (
    ONE_CUFF,
    check,
    pressure_study,
    pwv_study,
    spread,
    unmet,
    visit,
)
from validation.standards import (
    STANDARDS,
    CuffRange,
    Grading,
    GradingOptions,
    Limit,
    Pair,
    ReadingInput,
    StudyData,
    SubjectInput,
    grade,
    planning,
)
from validation.standards.analysis import statistics_of
from validation.standards.planning import Assumptions, plan
from validation.stats.summary import agreement

OPTIONS = replace(ONE_CUFF, limits=(Limit("sbp", mean=5), Limit("dbp", sd=8)), calibration="cuff")
STEADY = {"sbp": 120, "dbp": 80, "pwv": 7}


def everyone_with(reference, test):
    data = pressure_study()
    pairs = (replace(p, reference=reference(p.reference), test=test(p.test)) for p in data.pairs)
    return replace(data, pairs=tuple(pairs))


POOR_DATA = {
    "nothing": StudyData(),
    "nobody measured": StudyData(pressure_study().subjects),
    "one pair": StudyData(pairs=(Pair("1", STEADY, STEADY),)),
    "one subject": StudyData(pairs=tuple(replace(p, subject="1") for p in pressure_study().pairs)),
    "constant": everyone_with(lambda _: STEADY, lambda _: STEADY),
    "no DBP": everyone_with(lambda values: values, lambda values: {"sbp": values["sbp"]}),
    "no test readings": StudyData(readings=tuple(r for r in visit([120] * 4) if r.observer)),
    "another measure": StudyData(
        readings=tuple(replace(r, values={"pulse": 60}) for r in visit([120] * 4))
    ),
}


@pytest.mark.parametrize("standard", STANDARDS)
@pytest.mark.parametrize("case", POOR_DATA)
def test_poor_data_is_incomplete(standard, case):
    grading = grade(POOR_DATA[case], standard, OPTIONS)
    assert grading.verdict == "incomplete"
    assert grading.recruited == grading.subjects + len(grading.excluded)
    assert len({each.id for each in grading.checks}) == len(grading.checks)
    assert {rule.id for rule in grading.unconfirmed} <= {r.id for r in STANDARDS[standard].rules}
    json.dumps(grading.to_json(), allow_nan=False)


def test_one_pair_without_dbp_blocks_a_verdict():
    data = pressure_study(90)
    pairs = (replace(data.pairs[0], test={"sbp": 95}), *data.pairs[1:])
    assert unmet(grade(replace(data, pairs=pairs), "iso81060-2", ONE_CUFF)) == ["present.dbp"]


def test_a_subject_whom_the_study_excludes_is_listed_and_not_analysed():
    data = pressure_study(4, errors=[40] * 3 + [1] * 9, excluded=["Withdrew"])
    grading = grade(data, "bhs")
    assert (grading.measures["sbp"].mean, grading.excluded[0].reason) == (1, "Withdrew")


def test_everything_reads_back_from_json():
    data = StudyData(
        (SubjectInput("001", attributes={"a": "1", "b": 1.5}),), visit([120] * 4, gap_s=61)
    )
    for kind, value in (
        (StudyData, data),
        (GradingOptions, OPTIONS),
        (Grading, grade(data, "iso81060-2", OPTIONS)),
    ):
        assert kind.from_json(json.loads(json.dumps(value.to_json()))) == value


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ReadingInput("7", "R1", {"sbp": math.nan}), "subject 7, step R1, sbp"),
        (lambda: ReadingInput("7", "X1", {"sbp": 120}), "steps are named"),
        (lambda: StudyData(pairs=(Pair("7", {"pwv": 7}, {"pwv": 710}),)), "710 is outside"),
        (lambda: StudyData((SubjectInput("7"), SubjectInput("7"))), "listed 2 times"),
        (lambda: StudyData(readings=visit([120]), pairs=(Pair("1", {}, {}),)), "one or the other"),
        (lambda: SubjectInput("7", arm_cm=320), "arm_cm: 320"),
        (lambda: CuffRange.parse("42-22"), "smaller"),
        (lambda: GradingOptions(cuffs=(CuffRange(22, 42), CuffRange(22, 42))), "twice"),
        (lambda: GradingOptions.from_json({"edition": "2013"}), "allowed: 2018"),
        (lambda: GradingOptions.from_json({"editon": "2018"}), "options.editon"),
        (lambda: Limit("pulse", sd=math.nan), "outside"),
        (lambda: grade(StudyData(), "iso"), "allowed: iso81060-2"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("bound", "figure"), [("mean", 0.3), ("sd", 0.5), ("mean_absolute", 0.492), ("agreement", 1.28)]
)
def test_own_limits_are_inclusive(bound, figure):
    # 12 errors of 0.2, 12 of −0.8 and one of −0.3.
    data = pwv_study(spread(-0.3, 0.5, 25))
    options = [
        GradingOptions(limits=(Limit("pwv", **{bound: figure + d}),)) for d in (-1e-6, 0, 1e-6)
    ]
    assert [grade(data, "own-limits", each).verdict for each in options] == ["fail", "pass", "pass"]


def test_own_limits_of_agreement_allow_for_repeats():
    data = pressure_study(10, errors=[k // 3 + k % 2 for k in range(30)])
    columns = [[getattr(p, side)["sbp"] for p in data.pairs] for side in ("reference", "test")]
    upper = agreement(*columns, [p.subject for p in data.pairs]).limits[1]
    for change, met in ((1e-6, True), (-1e-6, False)):
        options = GradingOptions(limits=(Limit("sbp", agreement=upper + change),))
        assert check(grade(data, "own-limits", options), "agreement.sbp").met == met


def test_own_limits_need_a_limit_and_the_protocols_subjects():
    data, limits = pwv_study([0.1] * 12), (Limit("pwv", mean=1),)
    assert unmet(grade(data, "own-limits", GradingOptions(limits=(Limit("pwv"),)))) == ["limits"]
    assert unmet(grade(data, "own-limits", GradingOptions(limits=limits, least_subjects=13))) == [
        "subjects"
    ]


def test_subgroups():
    data = pressure_study(8, errors=([2] * 3 + [6] * 3) * 4, site=["North"] * 7)
    options = GradingOptions(cuffs=(CuffRange(22, 32), CuffRange(32, 42)))
    found = statistics_of(data, grade(data, "bhs"), "sbp", options)
    groups = {(g.by, g.name): (g.subjects, g.pairs, g.bias) for g in found.subgroups}
    assert groups["sex", "women"] == (4, 12, 2)
    assert groups["cuff", "32-42 cm"] == (4, 12, 4)
    assert groups["site", "not recorded"] == (1, 3, 6)
    assert groups["age", "age > 60"] == (2, 6, 4)
    assert groups["range", "SBP > 160"] == (1, 3, 2)
    assert found.agreement.design == "varying"


def test_repeatability_comes_from_the_readings_behind_subject_means():
    readings = tuple(
        ReadingInput(str(code), f"{side}{k + 1}", {"pwv": code + step * k})
        for code in (6, 7, 8)
        for side, step in (("R", 0.2), ("T", 0.5))
        for k in range(3)
    )
    data = StudyData(readings=readings)
    found = statistics_of(data, grade(data, "artery2010"), "pwv").agreement
    assert found.n == 3
    assert found.reference_repeatability.within_sd == approx(0.2)
    assert found.test_repeatability.within_sd == approx(0.5)


def test_a_sequences_reference_repeatability_takes_each_reference_once():
    data = StudyData(readings=visit([120, 126, 120, 126]))  # every pair's reference is 123
    found = statistics_of(data, grade(data, "iso81060-2"), "sbp").agreement
    assert found.reference_repeatability.within_sd == approx(12**0.5)


def test_planning_agrees_with_the_closed_form():
    # For normal errors the mean is normal and, apart from it, the variance is chi-squared.
    found = plan("artery2010", Assumptions(bias=0.85, sd=1.4, subjects=83))
    expected = stats.norm.cdf(0.15 * 83**0.5 / 1.4) * stats.chi2.cdf(82 * (1.5 / 1.4) ** 2, 82)
    assert found.chance == approx(expected, abs=3 * found.standard_error)


@pytest.mark.parametrize(
    ("standard", "bias", "sd"),
    [
        ("iso81060-2", 3, 7),
        ("aami-sp10", 3, 7),
        ("bhs", 2, 7),
        ("esh-ip2010", 1, 5),
        ("artery2010", 0.8, 1.3),
        ("pwv2024", 0.3, 1),
        ("artery2017-central", 4, 7.5),
        ("ieee1708", 3, 8),
        ("own-limits", 4, 7),
    ],
)
def test_planning_judges_each_study_as_grading_does(standard, bias, sd, monkeypatch):
    pwv = STANDARDS[standard].measures == ("pwv",)
    subjects = 33 if standard == "esh-ip2010" else 9
    random = np.random.default_rng(3)
    errors = random.normal(bias, sd * 0.8, (20, subjects, 1)) + random.normal(
        0, sd * 0.6, (20, subjects, 1 if pwv else 3)
    )
    errors = errors.round(5)
    monkeypatch.setattr(planning, "STUDIES", len(errors))
    monkeypatch.setattr(planning, "_simulate", lambda *_: errors)
    options = GradingOptions(limits=(Limit("sbp", 5, 8, 7, 19),))
    rows = [study.ravel().tolist() for study in errors]
    studies = [pwv_study(row) if pwv else pressure_study(subjects, errors=row) for row in rows]
    met = np.mean([grade(data, standard, options).accuracy_met for data in studies])
    assert 0 < met < 1
    assert plan(standard, Assumptions(bias, sd, subjects), options).chance == met
