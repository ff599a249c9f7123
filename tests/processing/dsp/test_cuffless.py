import pytest

from common.errors import InputError
from processing.dsp.cuffless import calibrate, judge


def test_least_squares_by_hand():
    # Sxy = -1600, Sxx = 3200 and Syy = 824, about the means 360 and 142.
    line = calibrate([320, 360, 400], [160, 146, 120])
    assert (line.slope_mmhg_per_ms, line.intercept_mmhg) == pytest.approx((-0.5, 322))
    assert line.correlation == pytest.approx(-1600 / (3200 * 824) ** 0.5)
    assert (line.baseline_mmhg, line.warning) == (142, None)
    assert (line.extrapolates(400), line.extrapolates(401)) == (False, True)


def test_a_line_is_judged_beside_its_baseline():
    line = calibrate([320, 400], [160, 120])
    tracking = judge(line, [340, 390], [152, 124])
    assert tracking.errors_mmhg == pytest.approx((-2, 1))
    assert tracking.baseline_errors_mmhg == pytest.approx((-12, 16))
    assert tracking.beats_baseline
    assert not judge(line, [340, 390], [140, 141]).beats_baseline
    assert line.correlation is None


def test_a_rising_line_is_named():
    assert "should shorten" in calibrate([320, 400], [120, 160]).warning


@pytest.mark.parametrize(
    ("intervals", "pressures", "message"),
    [
        ([380], [120], "2 or more"),
        ([380, 382], [120, 125], "span 2.0 ms"),
        ([380, 340], [120], "2 intervals for 1"),
        ([380, float("nan")], [120, 130], "is nan"),
    ],
)
def test_readings_that_give_no_line_are_refused(intervals, pressures, message):
    with pytest.raises(InputError, match=message):
        calibrate(intervals, pressures)
