"""Against SciPy, against the definitions worked the slow way, and by construction."""

import json
import statistics
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from common.errors import InputError
from validation.stats import regression
from validation.stats.limits import constant_spread, limits_of, paired_spread
from validation.stats.passing_bablok import passing_bablok
from validation.stats.sample import Sample, percentile_interval
from validation.stats.summary import Agreement, agreement


def simulated(subjects, each, seed=0):
    random = np.random.default_rng(seed)
    subject = np.arange(subjects).repeat(each)
    reference = random.normal(9, 2, subjects)[subject] + random.normal(0, 0.3, len(subject))
    own = random.normal(0.2, 0.6, subjects)[subject]
    test = reference + own + random.normal(0, 0.3, len(subject))
    return reference.round(1), test.round(1), subject


def slow_passing_bablok(x, y):
    """The definition of 1983, in fractions."""
    points = [(Fraction(str(a)), Fraction(str(b))) for a, b in zip(x, y, strict=True)]
    slopes = sorted(
        (d - b) / (c - a) if c != a else (10**9 if d > b else -(10**9))
        for (a, b), (c, d) in combinations(points, 2)
        if d - b != a - c
    )
    shift, n = sum(slope < -1 for slope in slopes), len(slopes)
    slope = (slopes[(n - 1) // 2 + shift] + slopes[n // 2 + shift]) / 2
    return float(slope), float(statistics.median(b - slope * a for a, b in points))


@pytest.mark.parametrize("level", [0.8, 0.9, 0.99])
def test_intervals_agree_with_scipy_at_any_level(level):
    x, y, _ = simulated(40, 1)
    found = agreement(x, y, level=level)
    assert found.bias_ci == approx(stats.ttest_rel(y, x).confidence_interval(level))
    assert found.pearson.ci == approx(stats.pearsonr(x, y).confidence_interval(level))
    t, line = stats.t.ppf((1 + level) / 2, 38), stats.linregress(x, y)
    assert found.ols.slope_ci[1] == approx(line.slope + t * line.stderr)
    assert found.ols.intercept_ci[0] == approx(line.intercept - t * line.intercept_stderr)
    trend = stats.linregress((x + y) / 2, y - x)
    assert found.proportional_bias.slope_ci[1] == approx(trend.slope + t * trend.stderr)
    assert found.proportional_bias.p_value == approx(trend.pvalue)
    assert found.normality.p_value == approx(stats.shapiro(y - x).pvalue)
    assert found.limits == approx(agreement(x, y).limits)


def test_coverage_moves_the_limits():
    x, y, _ = simulated(40, 1)
    found = agreement(x, y, coverage=0.9)
    assert found.limits[1] - found.bias == approx(1.6448536 * np.std(y - x, ddof=1))


@pytest.mark.parametrize("design", ["independent", "varying", "constant"])
def test_80_percent_intervals_cover_the_true_limit_in_80_percent_of_studies(design):
    random, each = np.random.default_rng(1), 1 if design == "independent" else 3
    subject, true_limit, covered = np.arange(40).repeat(each), 1 + 1.96 * 5, []
    for _ in range(500):
        errors = random.normal(1, 4, 40)[subject] + random.normal(0, 3, len(subject))
        if design == "constant":
            spread = constant_spread(np.zeros(len(subject)), errors, subject)
        else:
            spread = paired_spread(errors, subject)
        found = limits_of(spread, level=0.8)
        intervals = found.limits_ci[1], found.limits_ci_mover[1]
        covered.append([low <= true_limit <= high for low, high in intervals])
    assert np.mean(covered, axis=0) == approx([0.8, 0.8], abs=0.06)


def test_the_design_follows_the_subjects():
    x, y, subject = simulated(30, 4)
    apart, repeated = agreement(x, y, np.arange(120)), agreement(x, y, subject)
    assert (apart.design, repeated.design) == ("independent", "varying")
    for name in ("ols", "deming", "passing_bablok"):
        narrow, wide = getattr(apart, name), getattr(repeated, name)
        assert wide.slope == approx(narrow.slope)
        assert wide.intervals == "resampled by subject"
        assert np.ptp(wide.slope_ci) > 1.2 * np.ptp(narrow.slope_ci)


def test_resampling_is_seeded_and_ignores_the_order_of_rows():
    x, y, subject = simulated(20, 3)
    first, backwards = agreement(x, y, subject), agreement(x[::-1], y[::-1], subject[::-1])
    assert first == agreement(x, y, subject)
    assert first.deming.slope_ci == approx(backwards.deming.slope_ci)
    assert first.deming.slope_ci != agreement(x, y, subject, seed=1).deming.slope_ci


@pytest.mark.parametrize("seed", range(6))
def test_passing_bablok_keeps_its_definition_despite_floating_point(seed):
    x, y, _ = simulated(12 + seed, 3, seed)
    line = passing_bablok(Sample.of(x, y))
    assert (line.slope, line.intercept) == approx(slow_passing_bablok(x, y))


@pytest.mark.parametrize("fit", [passing_bablok, regression.least_squares, regression.deming])
@pytest.mark.parametrize("subjects", [9, 30])
def test_resampled_intervals_equal_fitting_each_resample_anew(fit, subjects, monkeypatch):
    monkeypatch.setattr("validation.stats.sample.RESAMPLES", 60)
    x, y, subject = simulated(subjects, 2)
    sample = Sample.of(x, y, subject)
    rows = [np.arange(len(x)).repeat(counts[subject]) for counts in sample.resampled_counts]
    lines = [fit(Sample.of(x[own], y[own])) for own in rows]
    for level in (0.5, 0.9):
        found = fit(sample, level)
        slopes, intercepts = np.array([(line.slope, line.intercept) for line in lines]).T
        assert found.slope_ci == approx(percentile_interval(slopes, level))
        assert found.intercept_ci == approx(percentile_interval(intercepts, level))


def test_deming_lies_between_the_two_least_squares_lines():
    x, y, _ = simulated(40, 1)
    slopes = [agreement(x, y, error_ratio=ratio).deming.slope for ratio in (1e6, 1e-6)]
    expected = [stats.linregress(x, y).slope, 1 / stats.linregress(y, x).slope]
    assert slopes == approx(expected, rel=1e-5)


def test_deming_interval_is_the_jackknife():
    x, y, _ = simulated(15, 1)
    axes = (np.linalg.eigh(np.cov(np.delete(x, k), np.delete(y, k)))[1][:, 1] for k in range(15))
    error = np.sqrt(14 * np.var([dy / dx for dx, dy in axes]))
    assert np.ptp(agreement(x, y).deming.slope_ci) == approx(2 * stats.t.ppf(0.975, 13) * error)


def test_percentile_limits_and_repeatability_by_construction():
    found = agreement(np.full(79, 100), 100 + np.arange(1, 80))
    assert found.percentile_limits == approx((2, 78))
    assert "39 pairs" in agreement([1, 2, 3], [2, 2, 4]).not_estimable["percentile_limits"]
    own = agreement([9, 11, 29, 31], [10, 10, 30, 30], list("aabb")).reference_repeatability
    assert (own.within_sd, own.coefficient) == approx((2**0.5, 3.92))
    assert own.cv_percent == approx(100 * 2**0.5 / 20)


@pytest.mark.parametrize(
    ("x", "y", "subjects", "name", "reason"),
    [
        ([], [], None, "limits", "two pairs"),
        ([1, 2, 3], [2, 3, 5], "aaa", "limits", "two subjects"),
        ([1, 2], [2, 4], None, "ols", "three pairs"),
        ([0.3, 0.1 + 0.2, 0.3], [1, 2, 3], None, "ols", "reference values are all the same"),
        ([1, 2, 3], [7, 7, 7], None, "pearson", "test values are all the same"),
        ([1, 2, 3], [1, 2, 1], None, "deming", "uncorrelated"),
        ([0.1, 0.2, 0.3, 0.4], [0.9, 0.8, 0.7, 0.6], None, "passing_bablok", "does not rise"),
        ([1, 2, 3, 4], [8, 6, 5, 1], None, "passing_bablok", "does not rise"),
        ([6.1, 7.2, 8.3], [6.6, 7.7, 8.8], None, "normality", "differences are all the same"),
        ([0, 2, 3], [1, 2, 4], None, "ratio", "zero or negative"),
    ],
)
def test_not_estimable_has_a_reason(x, y, subjects, name, reason):
    found = agreement(x, y, subjects and list(subjects))
    assert reason in found.not_estimable[name]


@pytest.mark.filterwarnings("error")
@given(
    st.lists(
        st.tuples(
            *[st.sampled_from([None, -1.0, 0.1, 0.2, 0.3, 5.0])] * 2, st.sampled_from("abcdef")
        ),
        max_size=14,
    ),
    st.sampled_from(["varying", "constant"]),
    st.booleans(),
)
def test_any_small_table_gives_strict_json_that_reads_back(rows, true_value, by_subject):
    x, y, subjects = ([row[k] for row in rows] for k in range(3))
    found = agreement(x, y, subjects if by_subject else None, true_value=true_value)
    assert Agreement.from_json(json.loads(json.dumps(found.to_json(), allow_nan=False))) == found


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"test": [1, float("inf"), 3]}, "value 2"),
        ({"test": [1, 2]}, "differ in length"),
        ({"level": 95}, "confidence level"),
        ({"error_ratio": 0}, "error ratio"),
        ({"true_value": "fixed"}, "varying, constant"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        agreement(**{"reference": [1, 2, 3], "test": [1, 2, 4]} | change)
