"""Each limit on, just under and just over."""

from dataclasses import replace
from fractions import Fraction
from statistics import NormalDist

import pytest
from pytest import approx

from tests.validation.builders import ONE_CUFF, check, pressure_study, spread, unmet
from validation.standards import CuffRange, GradingOptions, grade
from validation.standards.criteria import subject_sd_limit


def iso(data, options=ONE_CUFF, **changes):
    return grade(data, "iso81060-2", replace(options, **changes))


def test_a_conforming_study_passes_or_fails_on_accuracy_alone():
    assert iso(pressure_study()).verdict == "pass"
    failed = iso(pressure_study(errors=[6] * 255))
    assert (failed.verdict, failed.design_met, failed.accuracy_met) == ("fail", True, False)
    small = iso(pressure_study(84))
    assert (small.verdict, small.accuracy_met) == ("incomplete", True)
    assert unmet(small) == ["subjects", "pairs"]


@pytest.mark.parametrize("measure", ["sbp", "dbp"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("mean", "met", "flagged"),
    [(4.99, True, False), (5, True, False), (5.0499, True, True), (5.05, False, False)],
)
def test_criterion_1_mean_is_rounded_half_up(mean, met, flagged, sign, measure):
    grading = iso(pressure_study(5, errors=[sign * mean] * 15, measure=measure))
    found = check(grading, f"criterion-1.{measure}.mean")
    assert (found.met, found.rounding_decides, grading.accuracy_met) == (met, flagged, met)
    assert any("Rounding decides" in note for note in grading.notes) == flagged


@pytest.mark.parametrize(
    ("sd", "met", "flagged"),
    [(7.99, True, False), (8, True, False), (8.0499, True, True), (8.05, False, False)],
)
def test_criterion_1_sd_is_rounded_half_up(sd, met, flagged):
    found = check(iso(pressure_study(5, errors=spread(0.3, sd, 15))), "criterion-1.sbp.sd")
    assert (found.met, found.rounding_decides) == (met, flagged)


@pytest.mark.parametrize(
    ("mean", "s", "met"),
    [
        *[(0.22, 6.03, True), (-0.68, 6.47, True), (2.4, 6.5, True)],  # published studies
        *[(0, 6.95, True), (0, 6.9549, True), (0, 6.955, False)],
        *[(0.349, 6.95, True), (0.35, 6.95, False), (-0.35, 6.93, True)],
        *[(5, 4.79, True), (5, 4.795, False), (5.049, 4.79, True), (5.05, 0.1, False)],
    ],
)
def test_criterion_2_follows_the_table(mean, s, met):
    errors = [error for error in spread(mean, s, 5) for _ in range(3)]
    grading = iso(pressure_study(5, errors=errors))
    assert check(grading, "criterion-2.sbp").met == met
    assert grading.measures["sbp"].subject_sd == approx(s)


def test_the_table_stays_near_the_formula_that_it_came_from():
    for tenths in range(51):
        errors = NormalDist(tenths / 10, float(subject_sd_limit(Fraction(tenths, 10))))
        assert errors.cdf(10) - errors.cdf(-10) == approx(0.85, abs=0.002)


@pytest.mark.parametrize(("age", "met"), [(12, False), (13, True), (None, False)])
def test_everyone_is_older_than_12(age, met):
    assert iso(pressure_study(90, age=[age])).design_met == met


@pytest.mark.parametrize("sex", "FM")
@pytest.mark.parametrize(("count", "met"), [(5, False), (6, True), (7, True)])
def test_30_percent_of_each_sex(sex, count, met):
    data = pressure_study(20, sex=[sex] * count + [""] * (20 - count))
    assert check(iso(data), f"sex.{sex}").met == met


@pytest.mark.parametrize(
    ("id", "on", "beyond", "percent"),
    [
        ("sbp.le100", (100, 70), (100.25, 70), 5),
        ("sbp.ge140", (140, 70), (139.75, 70), 20),
        ("sbp.ge160", (160, 70), (159.75, 70), 5),
        ("dbp.le60", (120, 60), (120, 60.25), 5),
        ("dbp.ge85", (120, 85), (120, 84.75), 20),
        ("dbp.ge100", (120, 100), (120, 99.75), 5),
    ],
)
def test_pressure_shares(id, on, beyond, percent):
    least = 60 * percent // 100
    for count in (least - 1, least, least + 1):
        data = pressure_study(20, references=[on] * count + [beyond] * (60 - count))
        assert check(iso(data), id).met == (count >= least)


@pytest.mark.parametrize(("short", "met"), [(1, True), (2, True), (3, False)])
def test_at_most_a_tenth_have_two_pairs(short, met):
    data = pressure_study(20)
    kept = tuple(pair for k, pair in enumerate(data.pairs) if k % 3 or k >= 3 * short)
    assert check(iso(replace(data, pairs=kept)), "two-pairs").met == met


@pytest.mark.parametrize(("each", "met"), [(1, False), (2, True), (3, True), (4, False)])
def test_pairs_a_subject(each, met):
    assert check(iso(pressure_study(4, each=each)), "pairs-each").met == met


@pytest.mark.parametrize(
    ("edition", "id", "inside", "outside", "percent"),
    [
        ("2018", "arm_cm.ge22.lt32", 31.9, 32, 40),
        ("2018", "arm_cm.ge32.le42", 32, 31.9, 40),
        ("2018", "arm_cm.ge22.lt27", 22, 27, 20),
        ("2018", "arm_cm.ge37.le42", 42, 36.9, 20),
        ("2018", "arm_cm.ge22.lt24.5", 24.4, 24.5, 10),
        ("2018", "arm_cm.ge39.5.le42", 39.5, 39.4, 10),
        ("amd1-2020", "arm_cm.ge27.lt32", 27, 26.9, 20),
        ("amd1-2020", "arm_cm.ge32.lt37", 36.9, 37, 20),
        ("amd2-2024", "arm_cm.ge39.5.le42", 42, 42.1, 10),
    ],
)
def test_limb_bands_of_one_cuff(edition, id, inside, outside, percent):
    least = 20 * percent // 100
    for count in (least - 1, least, least + 1):
        data = pressure_study(20, arm_cm=[inside] * count + [outside] * (20 - count))
        assert check(iso(data, edition=edition), id).met == (count >= least)


@pytest.mark.parametrize(("edition", "least"), [("2018", 12), ("amd1-2020", 18), ("amd2-2024", 27)])
def test_the_share_of_a_wide_cuff(edition, least):
    # Of 48 subjects: 1/(2·2); 18/(2·24); and that times 18/12.
    options = GradingOptions(cuffs=(CuffRange(18, 24), CuffRange(24, 42)), edition=edition)
    for count in (least - 1, least, least + 1):
        data = pressure_study(48, arm_cm=[30] * count + [20] * (48 - count))
        assert check(iso(data, options), "cuff.24-42 cm").met == (count >= least)


@pytest.mark.parametrize(("high", "bands"), [(36, 2), (36.1, 6), (40, 6), (40.1, 8)])
def test_amendment_2_adds_bands_over_12_and_16_cm(high, bands):
    options = GradingOptions(cuffs=(CuffRange(18, 24), CuffRange(24, high)), edition="amd2-2024")
    checks = iso(pressure_study(4), options).checks
    assert sum(each.id.startswith(f"cuff.24-{high:g} cm.") for each in checks) == bands


@pytest.mark.parametrize(("low", "met"), [(3, False), (4, True), (5, True)])
def test_each_cuff_has_40_percent_in_each_half(low, met):
    data = pressure_study(30, arm_cm=[26.9] * low + [27] * (10 - low) + [35] * 20)
    grading = iso(data, cuffs=(CuffRange(22, 32), CuffRange(32, 42)))
    assert check(grading, "cuff.22-32 cm.arm_cm.ge22.lt27").met == met
    assert any("FDA" in note for note in grading.notes)


@pytest.mark.parametrize(
    ("arm_cm", "cuff", "met"),
    [
        (25, "", True),
        (31, "", False),
        (31, "Large", True),
        (31, "22-32", True),
        (25, "large", False),
        (25, "tiny", False),
        (42.1, "", False),
        (None, "large", False),
    ],
)
def test_an_arm_fits_a_known_cuff(arm_cm, cuff, met):
    data = pressure_study(1, arm_cm=[arm_cm], cuff=[cuff])
    assert (
        check(iso(data, cuffs=(CuffRange(22, 32), CuffRange(30, 42, "large"))), "cuff-fit").met
        == met
    )


def test_no_cuff_range_no_verdict():
    assert unmet(iso(pressure_study(), GradingOptions())) == ["cuffs"]


@pytest.mark.parametrize(
    ("count", "general", "verdict"),
    [(34, "Report 7", "incomplete"), (35, "Report 7", "pass"), (35, " ", "incomplete")],
)
def test_a_special_population_needs_criterion_1_only(count, general, verdict):
    errors = [error for error in spread(0, 7.5, 35) for _ in range(3)]
    data = pressure_study(count, errors=errors, age=[6] * count)
    assert iso(data, population="special", general_study=general).verdict == verdict


@pytest.mark.parametrize(("third", "missing"), [(14, ["group.pre-eclamptic"]), (15, []), (16, [])])
def test_pregnancy_has_three_groups(third, missing):
    groups = ["Normotensive"] * 15 + ["hypertensive"] * 15 + ["preeclamptic"] * third
    levels = [(120 + k / 10, 70) if k < 15 else (150 + k / 10, 95) for k in range(46)]
    references = [level for level in levels for _ in range(3)]
    data = pressure_study(46, group=groups, sex="F" * 46, references=references)
    grading = iso(data, population="pregnancy", general_study="7")
    assert unmet(grading) == missing


@pytest.mark.parametrize(
    ("pulse", "high", "missing"),
    [(91, 4, []), (90.9, 4, ["heart-rate"]), (None, 4, ["heart-rate"]), (92, 3, ["sbp.ge140"])],
)
def test_exercise_needs_a_raised_heart_rate_and_some_high_resting_pressures(pulse, high, missing):
    rest = [{"entry_pulse": 70, "entry_sbp": 140 if k < high else 139} for k in range(40)]
    data = pressure_study(40, attributes=rest)
    rate = {"pulse": pulse} if pulse else {}
    pairs = tuple(replace(pair, test=pair.test | rate) for pair in data.pairs)
    assert unmet(iso(replace(data, pairs=pairs), GradingOptions(population="exercise"))) == missing


def test_a_checked_rule_is_no_longer_named():
    rule = "iso81060-2/criterion-2"
    before, after = iso(pressure_study(5)), iso(pressure_study(5), checked_rules=(rule,))
    assert {r.id for r in before.unconfirmed} - {r.id for r in after.unconfirmed} == {rule}
    assert [check(g, "criterion-2.sbp").confirmed for g in (before, after)] == [False, True]
