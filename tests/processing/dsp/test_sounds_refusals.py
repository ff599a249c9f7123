"""Input that holds no measurement, under the methods that listen or watch a cuff."""

import numpy as np
import pytest

from processing.dsp.registry import analyze
from processing.dsp.signals import Signal

pytestmark = pytest.mark.parametrize(
    ("method", "roles"),
    [
        ("heart-sounds", ["pcg"]),
        ("heart-sounds", ["pcg", "ecg", "ambient"]),
        ("korotkoff", ["sound"]),
        ("korotkoff", ["sound", "cuff", "ecg"]),
        ("oscillometric", ["cuff"]),
    ],
)


def assert_refused(method, roles, samples, rate_hz):
    found = analyze(method, [Signal(samples, rate_hz, role) for role in roles]).findings
    assert found.reason, (rate_hz, len(samples), found.values)


def test_white_noise(method, roles):
    rng = np.random.default_rng(0)
    for rate_hz in (50, 200, 400, 1000, 2500):
        for duration_s in (3, 4, 6, 12, 30):
            noise = rng.normal(rng.choice([0, 100]), rng.choice([1, 60]), rate_hz * duration_s)
            assert_refused(method, roles, noise, rate_hz)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, 120.3, np.nan, np.inf])
def test_flat_missing_and_short(method, roles, value):
    for length in (0, 1, 2, 50, 10_000):
        assert_refused(method, roles, np.full(length, value), 1000)


@pytest.mark.filterwarnings("error")
def test_a_step_a_spike_hum_and_scraps(method, roles):
    index = np.arange(20_000)
    scraps = np.where(index % 400 < 30, np.random.default_rng(0).normal(size=20_000), np.nan)
    for samples in (100.0 * (index < 9000), 1.0 * (index == 9000), np.sin(index * 0.314), scraps):
        assert_refused(method, roles, samples, 1000)


@pytest.mark.parametrize(
    ("path", "rate_hz"), [("arterial/3234460_0018.csv", 125), ("cuff/sample_07_01.csv", 1000)]
)
def test_real_recordings_that_hold_nothing(shared_data, method, roles, path, rate_hz):
    samples = np.genfromtxt(shared_data / path, delimiter=",", skip_header=1, usecols=-1)
    assert_refused(method, roles, samples, rate_hz)
