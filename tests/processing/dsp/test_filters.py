import numpy as np
import pytest
import scipy.signal

from processing.dsp import filters
from processing.dsp.decimation import decimated
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import bridged, crosses_gap, stretches, with_gaps
from processing.dsp.signals import Signal


def tone(hz, rate=500):
    return Signal(np.sin(2 * np.pi * hz * np.arange(10 * rate) / rate), rate)


@pytest.mark.parametrize("apply", [filters.low_pass, filters.high_pass])
def test_a_corner_halves_the_amplitude_and_shifts_nothing(apply):
    # -3 dB in each direction
    assert apply(tone(10), 10).samples[500:-500] == pytest.approx(
        tone(10).samples[500:-500] / 2, abs=1e-6
    )


def test_nothing_leaks_across_a_gap():
    signal = with_gaps(Signal(np.repeat([0.0, 100.0], 500), 100), [(4.99, 5.01)])
    assert filters.low_pass(signal, 2).samples == pytest.approx(signal.samples, nan_ok=True)


def test_a_notch_removes_its_tone():
    assert np.abs(filters.notch(tone(50), 50).samples[1000:-1000]).max() < 0.001


def test_a_band_above_nyquist_is_unusable():
    with pytest.raises(UnusableError, match="too low"):
        filters.band_pass(tone(1, rate=20), 30, 270)


@pytest.mark.parametrize("rate", [170, 2000])
def test_resampling_keeps_time(rate):
    found = filters.resampled(tone(3, rate), 500).samples
    assert found[50:-50] == pytest.approx(tone(3).samples[50:-50], abs=1e-4)


def test_stretches_gaps_and_bridges():
    signal = with_gaps(Signal(np.arange(100.0), 10, delay_s=0.5), [(1, 1.2), (5, 7)])
    assert stretches(signal, min_duration_s=2) == [slice(12, 50), slice(70, 100)]
    crossed = crosses_gap(signal, np.array([0.0, 0.8, 4.0]), np.array([0.6, 4.4, 9.0]))
    assert crossed.tolist() == [True, False, True]
    assert bridged(signal, 0.5).samples[[10, 11, 60]] == pytest.approx(
        [10, 11, np.nan], nan_ok=True
    )


WALK = np.cumsum(np.random.default_rng(0).normal(size=3000)) + 50


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("apply", "kind", "corners_hz"),
    [
        (filters.low_pass, "lowpass", [10]),
        (filters.high_pass, "highpass", [0.5]),
        (filters.band_pass, "bandpass", [6, 24]),
        (filters.band_pass, "bandpass", [1, 200]),
    ],
)
def test_filters_equal_scipys(apply, kind, corners_hz, order):
    sections = scipy.signal.butter(order, np.squeeze(corners_hz), kind, fs=500, output="sos")
    expected = scipy.signal.sosfiltfilt(sections, WALK, padlen=round(1000 / corners_hz[0]))
    found = apply(Signal(WALK, 500), *corners_hz, order=order).samples
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_the_notch_equals_scipys():
    expected = scipy.signal.filtfilt(*scipy.signal.iirnotch(8, 2, fs=500), WALK, padlen=250)
    np.testing.assert_allclose(filters.notch(Signal(WALK, 500), 8, quality=2).samples, expected)


@pytest.mark.parametrize("step", [2, 7])
def test_decimation_equals_scipys(step):
    taps = scipy.signal.firwin(8 * step + 1, 0.9 / step)
    expected = scipy.signal.resample_poly(WALK, 1, step, window=taps, padtype="edge")
    np.testing.assert_allclose(decimated(Signal(WALK, 100 * step), 100).samples, expected)
