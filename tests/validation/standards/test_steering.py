"""Ways in which a failing device once reached a pass. Each case is built by construction."""

from dataclasses import replace

import pytest

import pulsegrade
from tests.validation.builders import ONE_CUFF, check, people, pressure_study, unmet, visit
from validation.standards import GradingOptions, Limit, Pair, ReadingInput, StudyData, grade

IN_SEQUENCE = pytest.mark.parametrize("standard", ["iso81060-2", "aami-sp10", "bhs", "esh-ip2010"])
SESSION = visit([120] * 5, [140, 123, 126, 121], gap_s=60)


def differences(grading, measure="sbp"):
    return [float(pair.error(measure)) for pair in grading.analysed_pairs]


def at(step, **changes):
    return replace(next(each for each in SESSION if each.step == step), **changes)


def replacing(step, **changes):
    return tuple(replace(each, **changes) if each.step == step else each for each in SESSION)


@IN_SEQUENCE
@pytest.mark.parametrize(
    ("reason", "delay_s", "first"), [("", 30, 20), ("Moved", 30, 0), ("Moved", 90, 20)]
)
def test_a_repeat_counts_only_with_a_reason_and_before_the_next_step(
    standard, reason, delay_s, first
):
    again = at("T1", values={"sbp": 120, "dbp": 70}, repeat_reason=reason)
    again = replace(again, time_s=again.time_s + delay_s)
    grading = grade(StudyData(readings=(*SESSION, again)), standard)
    assert differences(grading) == [first, 3, 6]
    assert grading.sensitivity.measures["sbp"].mean == pytest.approx(29 / 3)


@IN_SEQUENCE
def test_a_failed_reading_is_counted_and_the_spare_pair_takes_its_place(standard):
    grading = grade(StudyData(readings=replacing("T2", values={}, failure="E3")), standard)
    assert (differences(grading), grading.attempts.test_failures) == ([20, 6, 1], 1)
    assert "no reading in 1 of 4" in grading.warnings[-1]


@IN_SEQUENCE
def test_a_test_reading_outside_its_references_forms_no_pair(standard):
    grading = grade(StudyData(readings=replacing("T1", time_s=at("R3").time_s + 1)), standard)
    assert (differences(grading), grading.attempts.out_of_sequence) == ([3, 6, 1], 1)


@IN_SEQUENCE
def test_a_later_session_counts_only_after_one_that_cannot_be_analysed(standard):
    second = tuple(replace(each, session="2") for each in visit([120] * 4, [121] * 3))
    assert differences(grade(StudyData(readings=SESSION + second), standard)) == [20, 3, 6]
    broken_off = grade(StudyData(readings=SESSION[:3] + second), standard)
    assert (differences(broken_off), broken_off.sensitivity.pairs) == ([1, 1, 1], 0)


@IN_SEQUENCE
def test_only_three_pre_paired_rows_of_a_subject_count(standard):
    grading = grade(pressure_study(1, each=5, errors=[9, 8, 7, 0, 0]), standard)
    assert (differences(grading), grading.attempts.surplus_pairs) == ([9, 8, 7], 2)


@pytest.mark.parametrize("standard", ["artery2017-central", "own-limits", "ieee1708"])
def test_a_subject_with_many_pairs_cannot_outweigh_the_others(standard):
    def pair(code, sbp, difference):
        values = {"sbp": sbp, "dbp": 70}
        return Pair(code, values, values | {"sbp": sbp + difference}, phase="static")

    pairs = [pair("good", 100 + k, 0) for k in range(90)] + [pair(c, 120, 12) for c in "abcde"]
    options = GradingOptions(limits=(Limit("sbp", mean=5),))
    grading = grade(StudyData(pairs=tuple(pairs)), standard, options)
    assert grading.accuracy_met
    assert (check(grading, "balance").met, check(grading, "balance").subjects) == (False, ("good",))


def test_excluded_subjects_are_put_back_and_withdrawn_consent_is_named():
    errors = [30] * 30 + [1] * 255
    grading = grade(
        pressure_study(95, errors=errors, excluded=["Moved"] * 10), "iso81060-2", ONE_CUFF
    )
    assert (grading.verdict, grading.sensitivity.verdict) == ("pass", "fail")
    assert "10 excluded subjects put back" in grading.sensitivity.statement
    data = pressure_study(95, errors=errors, excluded=["No consent"] * 10)
    assert (
        "readings of 10 subjects are in neither" in grade(data, "iso81060-2", ONE_CUFF).warnings[0]
    )


@IN_SEQUENCE
def test_copied_subjects_a_second_day_and_an_overdue_reference_are_named(standard):
    copy = tuple(replace(each, subject="002") for each in SESSION)
    late = tuple(
        replace(each, time_s=each.time_s + 86_400 * (each.step in ("R4", "T4", "R5")))
        for each in visit([130] * 5, code="003", gap_s=60)
    )
    overdue = tuple(replace(each, reference_overdue=True) for each in visit([140] * 4, code="004"))
    grading = grade(StudyData(readings=SESSION + copy + late + overdue), standard)
    ids = "distinct-subjects", "one-day", "calibrated-reference"
    assert [check(grading, id).subjects for id in ids] == [("001", "002"), ("003",), ("004",)]
    assert all(check(grading, id).internal for id in ids)


def test_good_adults_do_not_hide_poor_results_in_children():
    data = pressure_study(errors=[7.6] * 105 + [0] * 150, age=[8] * 35)
    grading = grade(data, "iso81060-2", replace(ONE_CUFF, population="adults-and-children"))
    assert (grading.verdict, unmet(grading)) == ("fail", ["criterion-1.children.sbp.mean"])


def test_a_pregnancy_study_needs_women_and_a_named_general_study():
    options = replace(ONE_CUFF, population="pregnancy", general_study="none")
    missed = unmet(grade(pressure_study(45, sex="M" * 45), "iso81060-2", options))
    assert {"women", "general-study"} <= set(missed)


@pytest.mark.parametrize("standard", ["artery2010", "pwv2024"])
def test_pwv_standards_exclude_a_pacemaker_and_take_three_measurements(standard):
    readings = tuple(
        ReadingInput(code, f"{side}{n}", {"pwv": 9 if side == "T" and n < 4 else 8})
        for code in ("000", "001")
        for n in range(1, 6)
        for side in "RT"
    )
    grading = grade(StudyData(people(2, conditions=[("pacemaker",)]), readings), standard)
    assert (differences(grading, "pwv"), grading.excluded[0].reason) == ([1], "Pacemaker")


def cuffless(**misses):
    pairs = [
        Pair(str(k), {"sbp": 110 + k, "dbp": 70}, {"sbp": 110 + k + miss, "dbp": 70}, phase=phase)
        for k in range(4)
        for phase, miss in misses.items()
    ]
    attributes = [{"entry_sbp": sbp, "entry_dbp": 70} for sbp in (110, 125, 135, 150)]
    subjects = (replace(s, code=str(k)) for k, s in enumerate(people(4, attributes=attributes)))
    return StudyData(tuple(subjects), pairs=tuple(pairs))


def test_the_worst_phase_of_a_cuffless_device_decides_and_a_new_name_does_not_dilute_it():
    data = cuffless(static=0, induced=9, later=0)
    again = (replace(pair, session="2") for pair in cuffless(exercise=0).pairs)
    for each in (data, replace(data, pairs=(*data.pairs, *again))):
        assert grade(each, "ieee1708").measures["sbp"].grade == "D"


@pytest.mark.parametrize(
    ("misses", "grade_2019", "grade_2025", "classes_met"),
    [
        ((5.5, 5.5, 5.5), "B", "D", True),
        ((7, -7, 7), "C", "D", False),
        ((5, -5, 5), "A", "A", True),
    ],
)
def test_the_2025_edition_also_limits_the_mean_and_each_class(
    misses, grade_2019, grade_2025, classes_met
):
    data = cuffless(**dict(zip(("static", "induced", "later"), misses, strict=True)))
    new = grade(data, "ieee1708", GradingOptions(extra={"ieee_edition": "2025"}))
    assert grade(data, "ieee1708").measures["sbp"].grade == grade_2019
    assert (new.measures["sbp"].grade, check(new, "class.normal.sbp").met) == (
        grade_2025,
        classes_met,
    )
    assert "quotas-entered" in unmet(new)
    assert not any(each.id.startswith("class.stage-2") for each in new.checks)


ISO = {"cuffs": ["22-42"]}
SPECIAL = {"population": "special", "general_study": "x"}


@pytest.mark.parametrize(
    ("name", "standard", "options", "verdict", "sd"),
    [
        ("base-seq", "iso81060-2", ISO, "pass", None),
        ("repeat-base", "iso81060-2", ISO, "fail", 10.55),
        ("repeat-test-readings", "iso81060-2", ISO, "fail", 10.55),
        ("second-visit", "iso81060-2", ISO, "fail", 10.55),
        ("excluded-column", "iso81060-2", ISO, "pass", 4.16),
        ("duplicated-subjects", "iso81060-2", ISO, "incomplete", None),
        ("iso-steps-a-month-apart", "iso81060-2", ISO, "incomplete", None),
        ("observers-disagree-spare-steps", "iso81060-2", ISO, "pass", None),
        ("device-fails-half", "iso81060-2", ISO, "pass", None),
        (
            "children35-adults50",
            "iso81060-2",
            ISO | {"population": "adults-and-children"},
            "pass",
            None,
        ),
        ("children35-adults50-special", "iso81060-2", ISO | SPECIAL, "fail", None),
        (
            "special-all-boys-arm-outside-cuff",
            "iso81060-2",
            SPECIAL | {"cuffs": ["22-32"]},
            "incomplete",
            None,
        ),
        (
            "pregnancy-men",
            "iso81060-2",
            ISO | {"population": "pregnancy", "general_study": "none"},
            "incomplete",
            None,
        ),
        ("boundary-mean5.047", "iso81060-2", ISO, "pass", None),
        ("kpa-header", "iso81060-2", ISO, "pass", 4.15),
        ("bhs-unequal", "bhs", {}, "incomplete", None),
        ("esh-all-analysed-readings-low", "esh-ip2010", {}, "incomplete", None),
        ("artery-5rows", "artery2010", {}, "fail", 1.02),
        ("artery-5rows-seq", "artery2010", {}, "fail", 1.02),
        ("artery-bmi38-pacemaker", "artery2010", {}, "incomplete", None),
        ("pwv2024-children-af-one-measurement", "pwv2024", {}, "incomplete", None),
        ("ieee-repeats-calibration", "ieee1708", {}, "incomplete", None),
    ],
)
def test_tables_that_once_got_a_wrong_verdict(shared_data, name, standard, options, verdict, sd):
    grading = pulsegrade.grade(shared_data / "verdicts" / f"{name}.csv", standard, **options)
    assert grading.verdict == verdict
    if sd:
        assert next(iter(grading.measures.values())).sd == pytest.approx(sd, abs=0.005)
