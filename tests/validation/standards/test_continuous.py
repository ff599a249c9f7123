import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pulsegrade
from tests.validation.builders import check, people, unmet
from validation.document.trend_plots import trend_figures
from validation.standards import Grading, Pair, StudyData, build_options, grade
from validation.stats import trending

SWING = (-50, -35, -25, 0, 5, 25, 35, 50)
CENTRES = {"sbp": (125, 1), "dbp": (70, 0.5), "map": (88, 0.6)}


def continuous_study(error=lambda subject, step, swing: (-1) ** step, count=30, steps=32):
    pairs = []
    for k, subject in enumerate(people(count)):
        for step in range(steps):
            swing = SWING[(step + k) % 8] + k / 100
            reference = {key: centre + scale * swing for key, (centre, scale) in CENTRES.items()}
            test = {key: x + error(k, step, swing) for key, x in reference.items()}
            pairs.append(Pair(subject.code, reference, test, time_s=60.0 * step))
    return StudyData(people(count, age=[65] * 6), pairs=tuple(pairs))


def graded(data, **options):
    options = build_options("iso81060-3", **{"stability_periods": 2} | options)
    return grade(data, "iso81060-3", options)


def test_a_good_device_passes_and_every_rule_is_marked_unconfirmed():
    grading = graded(continuous_study())
    assert (grading.verdict, unmet(grading)) == ("pass", [])
    assert len(grading.unconfirmed) == 6
    assert Grading.from_json(json.loads(json.dumps(grading.to_json()))) == grading
    drawings = [each for figure in trend_figures(grading) for each in figure.drawings]
    titles = {each.shapes[0].text for each in drawings}
    assert {"SBP: four-quadrant plot", "SBP: error grid", "DBP: reference over time"} <= titles


def test_the_design_cannot_conform_until_the_stability_periods_are_set():
    grading = graded(continuous_study(), stability_periods="")
    assert (grading.verdict, unmet(grading)) == ("incomplete", ["stability-periods"])


@pytest.mark.parametrize("text", ["1", "soon", "0-30, 20-40", "30-0, 40-50"])
def test_wrong_periods_are_refused(text):
    with pytest.raises(pulsegrade.InputError, match="stability periods"):
        build_options("iso81060-3", stability_periods=text)


@pytest.mark.parametrize(("bias", "verdict"), [(6, "pass"), (6.01, "fail")])
def test_the_mean_limit_is_inclusive(bias, verdict):
    assert graded(continuous_study(lambda k, step, _: bias + (-1) ** step)).verdict == verdict


def test_drift_fails_only_the_stability_test():
    data = continuous_study(lambda k, step, _: (-1) ** step + 6.5 * (step >= 16))
    grading = graded(data, stability_periods="0-16, 16-32", change_interval_min=10)
    assert unmet(grading) == [f"stability.2.{key}.mean" for key in CENTRES]


def test_a_trending_device_may_have_an_offset_for_each_subject():
    data = continuous_study(lambda k, step, _: (-1) ** step + k % 5 * 4 + 3)
    assert graded(data).verdict == "fail"
    assert graded(data, device_type="T").verdict == "pass"


def test_a_device_that_hardly_moves_fails_the_change_test():
    grading = graded(continuous_study(lambda k, step, swing: -0.9 * swing * 0.5))
    assert grading.measures["sbp"].change_p50 == pytest.approx(45)
    assert not check(grading, "changes.sbp.p50").met


def test_changes_agree_with_trying_every_two_pairs():
    rng = np.random.default_rng(3)
    times, x, y = np.sort(rng.uniform(0, 900, 60)), *rng.normal(120, 9, (2, 60))
    expected = [
        100 * abs(y[j] - y[i] - x[j] + x[i]) / larger
        for i, j in combinations(range(60), 2)
        if times[j] - times[i] <= 200 and (larger := max(abs(x[j] - x[i]), abs(y[j] - y[i]))) >= 15
    ]
    assert sorted(trending.large_changes(times, x, y, 200, 15)[1]) == pytest.approx(
        sorted(expected)
    )


def test_unequal_numbers_of_pairs_need_the_protocols_number():
    data = continuous_study(steps=40)
    data = replace(data, pairs=data.pairs[3:])
    assert unmet(graded(data)) == ["same-pairs"]
    assert graded(data, pairs_per_subject=32).pairs == 30 * 32
    assert "same-pairs" in unmet(graded(data, pairs_per_subject=38))


def test_the_published_ejection_fractions(shared_data):
    rows = pd.read_csv(shared_data / "agreement/ba2007_ejection_fraction.csv")
    groups = [own.rv - own.ic for _, own in rows.groupby(rows.columns[0])]
    found = trending.repeated_differences(groups)
    figures = found.corrected_sd, found.icc, found.independent_n
    assert figures == pytest.approx((0.990624, 0.826039, 20.312), rel=2e-5)


@pytest.mark.parametrize(("following", "outcome"), [(0, "No better"), (0.9, "Better")])
def test_the_baseline_repeats_the_calibration(following, outcome):
    data = continuous_study(lambda k, step, swing: 0)
    first = None
    pairs = []
    for pair in data.pairs:
        first = pair if pair.time_s == 0 else first
        test = {k: x + following * (pair.reference[k] - x) for k, x in first.reference.items()}
        pairs.append(replace(pair, test=test, phase="calibration" * (pair is first)))
    grading = graded(replace(data, pairs=tuple(pairs)))
    table = next(each for each in grading.tables if each.id == "baseline")
    assert {row[-1] for row in table.rows} == {outcome}
    assert any("no better than a baseline" in text for text in grading.warnings) == (not following)


def test_a_prediction_never_uses_its_own_subject():
    ages, pressures = np.array([[20.0], [30], [40], [50]]), np.array([110.0, 120, 130, 200])
    assert trending.predict_leaving_out(ages, pressures)[3] == pytest.approx(140)


def test_a_point_on_an_edge_belongs_to_the_safer_zone():
    assert list(trending.grid_zones("sbp", [127.5, 127.5, 190], [145, 145.1, 300])) == list("ABA")


def invasive_study(difference, widest=10):
    references = ((95, 60), (120, 75), (165, 90))
    pairs = [
        Pair(
            subject.code,
            dict(zip(("sbp", "dbp"), (x + k / 10 for x in references[step % 3]), strict=True)),
            {"sbp": references[step % 3][0] + k / 10 + difference, "dbp": references[step % 3][1]},
            reference_sd={"sbp": 3, "dbp": 2},
            reference_range={"sbp": widest if (k, step) == (0, 4) else 10, "dbp": 6},
        )
        for k, subject in enumerate(people(15))
        for step in range(11)
    ]
    return grade(StudyData(people(15), pairs=tuple(pairs)), "iso81060-2-invasive")


@pytest.mark.parametrize(
    ("difference", "error", "verdict"), [(2, 0, "pass"), (-8, -5, "pass"), (8.1, 5.1, "fail")]
)
def test_the_invasive_error_is_the_distance_from_the_references_range(difference, error, verdict):
    grading = invasive_study(difference)
    assert (grading.pairs, grading.verdict) == (150, verdict)
    assert grading.measures["sbp"].mean == pytest.approx(error)
    table = next(each for each in grading.tables if each.id == "plain-differences")
    assert table.rows[0][3].startswith(f"{difference:.1f}".replace("-", "−"))


@pytest.mark.parametrize(("widest", "excluded"), [(20, []), (20.1, ["000"])])
def test_an_unstable_reference_excludes_its_subject(widest, excluded):
    assert [each.subject for each in invasive_study(0, widest).excluded] == excluded


def test_a_real_cuff_deflation_is_one_pair_under_the_invasive_rules(shared_data):
    path = shared_data / "monitor/cuff_and_artery.hea"
    sbp, dbp = (
        pulsegrade.compare(path, path, key, test_channel="cuff").to_dataframe()
        for key in ("sbp", "dbp")
    )
    table = sbp.merge(dbp).assign(subject="1")
    grading = pulsegrade.grade(table, "iso81060-2-invasive")
    row = table.iloc[0]
    assert (grading.pairs, grading.verdict) == (1, "incomplete")
    assert (row.ref_sbp, row.ref_dbp) == pytest.approx((132.6, 77.7), abs=1.5)
    assert grading.measures["sbp"].mean == pytest.approx(
        row.test_sbp - row.ref_sbp + row.ref_sbp_sd
    )
