import pytest

from common.errors import InputError
from processing.dsp.paths import PathLength, normal_pwv_m_s, path_length, restate_pwv

TAPE = {"direct_mm": 600, "notch_femoral_mm": 530, "notch_carotid_mm": 90}


def test_each_rule():
    assert path_length() is None
    assert path_length(**TAPE) == PathLength(480, "direct")
    assert path_length(rule="subtracted", **TAPE) == PathLength(440, "subtracted")
    assert path_length(path_mm=500, **TAPE) == PathLength(500, "given")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rule": "direct", "path_mm": 500}, "needs direct_mm"),
        ({"notch_femoral_mm": 500}, "and notch_carotid_mm"),
        ({"notch_femoral_mm": 100, "notch_carotid_mm": 200}, "above 0"),
        ({"rule": "guess"}, "no path rule"),
    ],
)
def test_incomplete_paths_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        path_length(**given)


def test_restating_keeps_the_transit_time():
    # 440 mm at 8 m/s takes 55 ms.
    restated = restate_pwv(8, path_length(rule="subtracted", **TAPE), path_length(**TAPE))
    assert restated == pytest.approx(480 / 55)


def test_normal_values_change_at_each_decade():
    assert [normal_pwv_m_s(age) for age in (29.9, 30, 69, 70)] == [6.1, 6.4, 9.7, 10.6]
