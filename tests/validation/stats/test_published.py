"""Published answers; the origin of each is in the README beside the data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from validation.stats.correlation import intraclass
from validation.stats.summary import agreement


@pytest.fixture
def table(shared_data):
    return lambda name: pd.read_csv(shared_data / "agreement" / f"{name}.csv")


def flat(intervals):
    return np.ravel(intervals).tolist()


def replicates(frame, columns):
    return frame[columns].to_numpy().ravel()


def test_independent_pairs_bland_altman_1999(table):
    sbp = table("ba1999_sbp")
    found = agreement(sbp.S1, sbp.J1)
    assert found.design == "independent"
    assert (found.bias, found.sd) == approx((-16.294118, 19.610993), abs=1e-6)
    assert found.bias_ci == approx((-20.5241, -12.0641), abs=1e-4)
    assert found.limits == approx((-54.7317, 22.1434), abs=1e-4)
    assert flat(found.limits_ci) == approx([-61.9891, -47.4742, 14.8860, 29.4009], abs=1e-4)


def test_constant_true_value_bland_altman_1999(table):
    sbp = table("ba1999_sbp")
    machine, observer = replicates(sbp, ["S1", "S2", "S3"]), replicates(sbp, ["J1", "J2", "J3"])
    found = agreement(machine, observer, sbp.subject.repeat(3), true_value="constant")
    assert found.components["test_within_variance"] == approx(37.407843, abs=1e-6)
    assert found.components["reference_within_variance"] == approx(83.141177, abs=1e-6)
    assert (found.bias, found.sd) == approx((-15.619608, 20.948949), abs=1e-6)
    assert found.limits == approx((-56.6795, 25.4403), abs=1e-4)
    assert flat(found.limits_ci) == approx([-63.4563, -49.9028, 18.6636, 32.2171], abs=2e-4)


def test_peak_flow_bland_altman_1986(table):
    flow = table("ba1986_pefr")
    found = agreement(flow.mini1, flow.wright1)
    assert (found.bias, found.sd) == approx((-2.117647, 38.765130), abs=1e-6)
    assert found.concordance.value == approx(0.9427424, abs=1e-7)
    assert found.concordance.ci == approx((0.8504919, 0.9787263), abs=1e-7)
    mini, wright = replicates(flow, ["mini1", "mini2"]), replicates(flow, ["wright1", "wright2"])
    both = agreement(mini, wright, flow.subject.repeat(2), true_value="constant")
    # The paper takes 2 SD where we take 1.96.
    assert both.test_repeatability.coefficient * 2 / 1.96 == approx(43.29, abs=0.005)
    assert both.reference_repeatability.coefficient * 2 / 1.96 == approx(56.32, abs=0.005)


def test_ejection_fraction_bland_altman_2007(table):
    rows = table("ba2007_ejection_fraction")
    found = agreement(rows.ic, rows.rv, rows.subject)
    assert found.design == "varying"
    assert list(found.components.values()) == approx([4.2090861, 0.1707140, 4.9818182], abs=1e-6)
    assert (found.bias, found.sd) == approx((0.6021667, 0.9906241), abs=1e-7)
    assert found.limits == approx((-1.3394566, 2.5437899), abs=1e-6)
    constant = agreement(rows.ic, rows.rv, rows.subject, true_value="constant")
    assert constant.sd == approx(1.0518506, abs=1e-7)


def test_ratio_limits_of_plasma_volume(table):
    volume = table("ba1999_plasma_volume")
    ratio = agreement(volume.hurley, volume.nadler).ratio
    assert (ratio.log.bias, *ratio.log.limits) == approx((0.098900, 0.056366, 0.141434), abs=1e-6)
    assert ratio.limits == approx(np.exp([0.056366, 0.141434]), abs=1e-5)


def test_mover_with_unpaired_replicates_zou_2013(table):
    rows = table("zou2013_subset")
    found = agreement(rows.y, rows.x, rows.subject, true_value="constant")
    assert found.limits == approx((-2.2317, 3.6622), abs=1e-4)
    assert flat(found.limits_ci_mover) == approx([-9.7686, -0.4779, 1.9084, 11.1990], abs=3e-4)


def test_regressions_of_creatinine(table):
    rows = table("mcr_creatinine")
    found = agreement(rows.serum, rows.plasma)
    assert found.n == 108
    assert "2 of 110 rows" in found.notes[0]
    assert (found.ols.intercept, found.ols.slope) == approx((0.01504697, 0.99397124), abs=1e-8)
    assert (found.deming.intercept, found.deming.slope) == approx((-0.0589134, 1.0545393), abs=1e-7)
    line = found.passing_bablok
    assert (line.intercept, line.slope) == approx((-0.1170, 1.0879), abs=2e-4)
    assert line.slope_ci == approx((1.0, 1.1730), abs=2e-4)


def test_intraclass_shrout_fleiss_1979(table):
    found = intraclass(table("shrout_fleiss_1979").drop(columns="target"))
    values = [found.one_way.value, found.agreement.value, found.consistency.value]
    assert values == approx([0.165742, 0.289764, 0.714841], abs=1e-6)
    # As R's psych::ICC gives them.
    assert found.one_way.ci == approx((-0.1329323, 0.7225601), abs=1e-7)
    assert found.agreement.ci == approx((0.0187865, 0.7610844), abs=1e-7)
    assert found.consistency.ci == approx((0.3424648, 0.9458583), abs=1e-7)


def test_finger_against_arm_pressure(table):
    rows = table("ba1995_finger_arm_sbp")
    found = agreement(rows.armsys, rows.fingsys)
    assert (found.bias, found.sd) == approx((4.295, 14.586356), abs=1e-6)
