"""From readings in sequence to pairs."""

from dataclasses import replace

import pytest

from tests.validation.builders import check, visit
from validation.standards import GradingOptions, ReadingInput, StudyData, grade


def graded(readings, standard="iso81060-2", **options):
    return grade(StudyData(readings=readings), standard, GradingOptions(**options))


def steps(readings, **options):
    return [pair.step for pair in graded(readings, **options).analysed_pairs]


def test_a_pair_is_the_mean_of_four_observations_and_names_them():
    entry = (
        ReadingInput("001", "R0", {"sbp": 180, "dbp": 99}, "A"),
        ReadingInput("001", "T0", {"sbp": 90}),
    )
    first = graded(entry + visit([[120, 122], [124, 125], 124])).analysed_pairs[0]
    assert (first.reference["sbp"], first.test["sbp"]) == (122.75, 125)
    assert first.reading_ids == ("R1A", "R1B", "R2A", "R2B", "T1")


@pytest.mark.parametrize(
    ("first", "used"),
    [
        ([120, 124], "T1"),
        ([124.2, 128.2], "T1"),
        ([120, 124.1], "T2"),
        ([(120, 70), (120, 74)], "T1"),
        ([(120, 70), (120, 75)], "T2"),
        ([120], "T2"),
    ],
)
def test_two_observers_agree_within_4(first, used):
    found = steps(visit([first, 122, 122, 122, 122]))
    assert (found[0], len(found)) == (used, 3)


def test_one_observers_repeat_never_goes_with_the_others_first_reading():
    repeat = ReadingInput("001", "R1", {"sbp": 121, "dbp": 70}, "B", id="again")
    grading = graded((*visit([[120, 130], 122, 122, 122]), repeat))
    assert [pair.step for pair in grading.analysed_pairs] == ["T2", "T3"]
    assert grading.attempts.disagreements == 1


@pytest.mark.parametrize(
    ("references", "used"),
    [
        ([120, 125, 128, 132], ["T1", "T2", "T3"]),
        ([120, 125, 128, [132, 133]], ["T1", "T2"]),
        ([110, 125, 128, 132], ["T2", "T3"]),
        ([120, 126, 132, 138], ["T1", "T2"]),
        ([120, 133, 120, 120], []),
        ([(120, 70), (120, 74), (120, 76), (120, 78)], ["T1", "T2", "T3"]),
        ([(120, 70), (120, 74), (120, 76), (120, 78.5)], ["T1", "T2"]),
        ([120, 133, 120, 120, 120, 120], []),
        ([120, 120], []),
    ],
)
def test_the_12_8_rule(references, used):
    grading = graded(visit(references))
    assert [pair.step for pair in grading.analysed_pairs] == used
    assert len(grading.excluded) == (not used)


def test_a_ninth_attempt_does_not_count():
    assert steps(visit([[120, 130]] * 6 + [120] * 4)) == ["T7", "T8"]


@pytest.mark.parametrize(("gap_s", "met"), [(59.9, False), (60, True), (60.1, True)])
def test_known_times_are_60_s_apart(gap_s, met):
    assert check(graded(visit([120] * 4, gap_s=gap_s)), "spacing").met == met


def test_missing_times_are_named_and_do_not_block():
    grading = graded(visit([120] * 4))
    assert "spacing" not in [each.id for each in grading.checks]
    assert any("6 of 6 intervals" in note for note in grading.notes)


@pytest.mark.parametrize("standard", ["iso81060-2", "aami-sp10", "bhs", "esh-ip2010"])
def test_one_observer_gives_figures_but_no_conformity(standard):
    grading = graded(visit([[120]] * 4), standard)
    assert (grading.measures["sbp"].mean, check(grading, "observers").met) == (5, False)


@pytest.mark.parametrize(
    ("references", "used"),
    [
        ([140, 148, 156, 164], ["T1", "T2", "T3"]),
        ([140, 148.5, 156, 164], ["T2", "T3"]),
        ([(140, 70), (140, 76), (140, 82), (140, 88.5)], ["T1", "T2"]),
    ],
)
def test_exercise_holds_successive_references_to_8_6(references, used):
    assert steps(visit(references), population="exercise") == used


def test_exercise_drops_a_pair_at_too_low_a_heart_rate():
    pulses = {"T1": 77, "T2": 78, "T3": 90}
    readings = tuple(
        replace(r, values=r.values | {"pulse": pulses[r.step]}) if r.step in pulses else r
        for r in visit([140] * 4)
    )
    rest = ReadingInput("001", "T0", {"sbp": 120, "dbp": 70, "pulse": 60})
    assert steps((rest, *readings), population="exercise") == ["T2", "T3"]


def test_esh_takes_the_nearer_reference_and_the_earlier_on_a_tie():
    readings = visit([120, 130, [140, 141], 160], [125, 139, 146])
    grading = graded(readings, "esh-ip2010")
    assert [pair.reference["sbp"] for pair in grading.analysed_pairs] == [120, 140.5, 140.5]
    assert grading.measures["sbp"].within == (2, 3, 3)  # 5.5 rounds to 6


def test_bhs_takes_the_better_observer_and_side_for_each_measure():
    references = [[(100 + 20 * k, 60 + 9 * k), (108 + 20 * k, 67 + 9 * k)] for k in range(4)]
    grading = graded(visit(references, [(128, 60), (148, 69), (168, 78)]), "bhs")
    first = grading.analysed_pairs[0]
    assert first.reference == {"sbp": 128, "dbp": 60}
    assert set(first.reading_ids) == {"R2B", "R1A", "T1"}


@pytest.mark.parametrize(("pairing", "mark"), [("study", "D"), ("subject", "A")])
def test_bhs_prints_the_grade_under_each_reading(pairing, mark):
    rising = [100, 120, 140, 160]
    readings = visit(rising, rising[:3]) + visit(rising, rising[1:], code="002")
    grading = graded(readings, "bhs", bhs_pairing=pairing)
    assert grading.measures["sbp"].grade == mark
    assert any("D with the reference chosen per study, A per" in note for note in grading.notes)


def pwv_visit(code, references, tests, first=1, **columns):
    values = [value for both in zip(references, tests, strict=False) for value in both]
    return tuple(
        ReadingInput(
            code,
            f"{'RT'[k % 2]}{k // 2 + first}",
            {"pwv": value} | {name: each[k] for name, each in columns.items() if name != "time_s"},
            time_s=columns["time_s"][k] if "time_s" in columns else None,
        )
        for k, value in enumerate(values)
    )


@pytest.mark.parametrize("first", [0, 1])
def test_artery_compares_means_of_three_exactly(first):
    readings = pwv_visit("1", [6.1, 6.2, 6.7], [6.6, 6.6, 7.3], first)
    readings += pwv_visit("2", [8.3, 8.3, 8.4], [8.9, 8.8, 8.8], first)
    grading = graded(readings + pwv_visit("3", [7, 7], [9, 9], first), "artery2010")
    assert (grading.measures["pwv"].mean, grading.measures["pwv"].grade) == (0.5, "excellent")
    assert [each.subject for each in grading.excluded] == ["3"]


@pytest.mark.parametrize(
    ("measure", "last", "options", "kept"),
    [
        ("pulse", 77, {}, 1),
        ("pulse", 77.1, {}, 0),
        ("pulse", 62.9, {}, 0),
        ("pulse", 80, {"heart_rate_drift_percent": 15}, 1),
        ("sbp", 77, {}, 1),
        ("sbp", 77, {"pressure_drift_percent": 9.9}, 0),
    ],
)
def test_artery_drift(measure, last, options, kept):
    readings = pwv_visit("1", [6] * 3, [7] * 3, **{measure: [70] * 5 + [last]})
    assert graded(readings, "artery2010", **options).subjects == kept


@pytest.mark.parametrize(
    ("times", "met"), [([1, 0, 3, 2, 5, 4], True), ([0, 3, 1, 4, 2, 5], False)]
)
def test_artery_devices_alternate(times, met):
    readings = pwv_visit("1", [6] * 3, [7] * 3, time_s=times)
    assert check(graded(readings, "artery2010"), "alternation").met == met
