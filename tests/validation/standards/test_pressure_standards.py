"""SP10, BHS, ESH-IP, central pressure and IEEE 1708: each limit on, just under and just over."""

from dataclasses import replace

import pytest

from tests.validation.builders import check, people, pressure_study, spread, unmet
from validation.standards import GradingOptions, Pair, StudyData, grade


def with_counts(within, total):
    five, ten, fifteen = within
    return [5] * five + [-10] * (ten - five) + [15] * (fifteen - ten) + [15.5] * (total - fifteen)


@pytest.mark.parametrize("standard", ["aami-sp10", "artery2017-central"])
@pytest.mark.parametrize(
    ("mean", "sd", "missed"),
    [(4.99, 7.99, []), (-5, 8, []), (5.001, 8, ["mean"]), (5, 8.001, ["sd"])],
)
def test_unrounded_5_and_8(standard, mean, sd, missed):
    grading = grade(pressure_study(5, errors=spread(mean, sd, 15)), standard)
    found = [each for each in grading.unmet if each.id.startswith("criterion-1")]
    assert [each.id.split(".")[-1] for each in found] == missed
    assert all(each.rounding_decides for each in found)


@pytest.mark.parametrize(
    ("id", "inside", "on"),
    [
        ("sbp.lt100", (99.5, 70), (100, 70)),
        ("sbp.gt160", (160.5, 70), (160, 70)),
        ("dbp.lt60", (120, 59.5), (120, 60)),
        ("dbp.gt100", (120, 100.5), (120, 100)),
    ],
)
@pytest.mark.parametrize("count", [2, 3, 4])
def test_sp10_pressure_shares(id, inside, on, count):
    data = pressure_study(10, references=[inside] * count + [on] * (30 - count))
    assert check(grade(data, "aami-sp10"), id).met == (count >= 3)


@pytest.mark.parametrize(
    ("id", "inside", "on"), [("arm_cm.lt25", 24.9, 25), ("arm_cm.gt35", 35.1, 35)]
)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_sp10_arm_shares(id, inside, on, count):
    data = pressure_study(20, arm_cm=[inside] * count + [on] * (20 - count))
    assert check(grade(data, "aami-sp10"), id).met == (count >= 2)


def test_sp10_passes_with_85_subjects():
    verdicts = [grade(pressure_study(count), "aami-sp10").verdict for count in (84, 85)]
    assert verdicts == ["incomplete", "pass"]


@pytest.mark.parametrize(
    ("count", "age", "calibration", "missing"),
    [
        (85, 18, "cuff MAP", []),
        (84, 18, "x", ["subjects"]),
        (85, 17.9, "x", ["age"]),
        (85, 18, "", ["calibration"]),
    ],
)
def test_central_design(count, age, calibration, missing):
    data = pressure_study(count, each=1, age=[age])
    assert (
        unmet(grade(data, "artery2017-central", GradingOptions(calibration=calibration))) == missing
    )


@pytest.mark.parametrize(
    ("within", "mark", "below"),
    [((60, 85, 95), "A", "B"), ((50, 75, 90), "B", "C"), ((40, 65, 85), "C", "D")],
)
def test_bhs_needs_all_three_percentages(within, mark, below):
    def graded(counts):
        grading = grade(pressure_study(50, each=2, errors=with_counts(counts, 100)), "bhs")
        assert grading.accuracy_met == (grading.measures["sbp"].grade in "AB")
        return grading.measures["sbp"].grade

    assert graded(within) == graded([count + 1 for count in within]) == mark
    for short in range(3):
        assert graded([count - (k == short) for k, count in enumerate(within)]) == below


@pytest.mark.parametrize(
    "entries",
    [
        [(89.5, 59.5), (90, 60), (130, 80), (160.5, 100.5), (180.5, 110.5)],
        [(80, 50), (129.5, 79.5), (160, 100), (180, 110), (200, 120)],
    ],
)
def test_bhs_entry_ranges(entries):
    def missing(counts):
        own = [entry for entry, count in zip(entries, counts, strict=True) for _ in range(count)]
        attributes = [{"entry_sbp": sbp, "entry_dbp": dbp} for sbp, dbp in own]
        grading = grade(pressure_study(len(own), each=1, attributes=attributes), "bhs")
        return [id for id in unmet(grading) if id not in ("subjects", "pairs")]

    least = (8, 20, 20, 20, 8)
    assert missing(least) == []
    for short in range(5):
        assert len(missing([count - (k == short) for k, count in enumerate(least)])) == 2


def esh(count=33, ranges=(11, 11, 11), errors=None, **columns):
    entries = [(129, 79)] * ranges[0] + [(160, 100)] * ranges[1] + [(161, 101)] * ranges[2]
    columns.setdefault("attributes", [{"entry_sbp": s, "entry_dbp": d} for s, d in entries])
    levels = ((120, 75), (145, 90), (165, 105))
    references = [
        (levels[k % 3][0] + k / 10, levels[k % 3][1]) for k in range(count) for _ in "123"
    ]
    return grade(
        pressure_study(count, errors=errors, references=references, **columns), "esh-ip2010"
    )


@pytest.mark.parametrize(
    ("within", "two", "every"),
    [
        ((73, 87, 93), True, True),
        ((72, 87, 95), False, True),
        ((73, 86, 95), False, True),
        ((65, 87, 96), True, True),
        ((64, 87, 96), True, False),
        ((73, 81, 96), True, True),
        ((73, 80, 96), True, False),
        ((73, 87, 92), True, False),
    ],
)
def test_esh_part_1(within, two, every):
    grading = esh(errors=with_counts(within, 99))
    assert [check(grading, f"part-1.{id}.sbp").met for id in ("two", "all")] == [two, every]


@pytest.mark.parametrize(
    ("two", "none", "missing"),
    [(24, 3, []), (23, 3, ["part-2.two.sbp"]), (25, 4, ["part-2.none.sbp"])],
)
def test_esh_part_2(two, none, missing):
    errors = (
        [0, 0, 5.49] * (two - 1) + [0, 0, 6] + [-5.5] * 3 * none + [0, 6, 6] * (33 - two - none)
    )
    grading = esh(errors=errors)
    assert (unmet(grading), grading.verdict) == (missing, "fail" if missing else "pass")


def test_esh_design():
    assert unmet(esh(ranges=(10, 11, 12))) == []
    assert unmet(esh(ranges=(9, 12, 12))) == ["sbp.lt130", "dbp.lt80"]
    assert unmet(esh(ranges=(10, 10, 13))) == ["sbp.gt160", "dbp.gt100"]
    assert unmet(esh(age=[24.9])) == ["age"]
    assert len(unmet(esh(attributes=[]))) == 6
    assert unmet(esh(sex="F" * 10 + "M" * 23)) == []
    assert unmet(esh(sex="F" * 9 + "M" * 24)) == ["sex.F"]


def test_more_than_33_subjects_cannot_buy_the_esh_counts():
    grading = esh(34, (11, 11, 12))
    assert (grading.verdict, grading.accuracy_met) == ("incomplete", False)


def cuffless(error=1.0, changes=(-30, -15, 0, 30), counts=(14, 35, 35, 16)):
    subjects, pairs = people(sum(counts)), []
    induced = [change for change, n in zip(changes, counts, strict=True) for _ in range(n)]
    for subject, change in zip(subjects, induced, strict=True):
        for phase, moved, miss in (
            ("Calibration", 0, 40),
            ("static", 0, error),
            ("induced", change, -error),
            ("later", 0, error),
        ):
            reference = {"sbp": 130 + moved, "dbp": 80 + moved * 2 / 3}
            reference["sbp"] += int(subject.code) / 4
            test = {"sbp": reference["sbp"] + miss, "dbp": reference["dbp"] + 1}
            pairs.append(Pair(subject.code, reference, test, phase=phase))
    return StudyData(subjects, pairs=tuple(pairs))


@pytest.mark.parametrize(
    ("error", "mark"), [(5, "A"), (5.01, "B"), (6, "B"), (6.01, "C"), (7, "C"), (7.01, "D")]
)
def test_ieee_grades_leave_out_the_calibration(error, mark):
    grading = grade(cuffless(error), "ieee1708")
    assert (grading.measures["sbp"].grade, grading.pairs) == (mark, 300)
    assert grading.verdict == ("fail" if mark == "D" else "pass")


@pytest.mark.parametrize(
    ("settings", "band"),
    [
        ({"counts": (13, 35, 35, 17)}, "ge-30.lt-15"),
        ({"counts": (15, 34, 35, 16)}, "ge-15.lt0"),
        ({"changes": (-30, -15, 15, 30)}, "ge0.lt15"),
        ({"changes": (-30, -15, 0, 30.3)}, "ge15.le30"),
    ],
)
def test_ieee_changes_from_calibration(settings, band):
    missing = unmet(grade(cuffless(**settings), "ieee1708"))
    assert (missing[0], len(missing)) == (f"sbp_change.{band}", 2)


def test_ieee_reports_phases_apart_beside_the_baseline():
    data = cuffless()
    table = next(each for each in grade(data, "ieee1708").tables if each.id == "phases")
    assert ("SBP: Induced change", "100", "−1.0 ± 0.0", "1.00", "A", "14.25") in table.rows
    early = replace(data, pairs=tuple(pair for pair in data.pairs if pair.phase != "later"))
    assert unmet(grade(early, "ieee1708")) == ["phase.elapsed"]


@pytest.mark.parametrize(
    ("phase", "pairs", "missing"),
    [("Recalibration", 300, []), ("cal", 301, ["phases-known"]), ("", 301, ["phases-known"])],
)
def test_ieee_never_passes_with_a_pair_that_may_be_a_calibration(phase, pairs, missing):
    data = cuffless()
    extra = replace(data.pairs[1], phase=phase)
    grading = grade(replace(data, pairs=(*data.pairs, extra)), "ieee1708")
    assert (grading.pairs, unmet(grading)) == (pairs, missing)


def test_ieee_names_a_phase_that_few_subjects_went_through():
    data = cuffless()
    kept = tuple(pair for pair in data.pairs if pair.phase != "later" or pair.subject == "000")
    found = check(grade(replace(data, pairs=kept), "ieee1708"), "phase.elapsed")
    assert (found.observed, found.met, len(found.subjects)) == ("1", False, 99)
