from dataclasses import replace

import numpy as np
import pytest

from common.errors import InputError
from processing.dsp.gaps import with_gaps
from processing.dsp.method import MovedMark
from processing.dsp.piezo import integrate_piezo
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal
from processing.formats import read_recording
from tests.processing.dsp.waves import beat_times, changed, ecg, noisy, pulse

FEET = beat_times(20, 60)


def drawn(first_mmhg, second_mmhg):
    """Half-cosines between turning points: two systolic crests, the notch and its wave."""
    times = np.array([0, 0.09, 0.15, 0.22, 0.33, 0.39, 1.0])
    levels = [80, first_mmhg, min(first_mmhg, second_mmhg) - 3, second_mmhg, 96, 100, 80]
    position = np.interp(np.arange(10000) / 500 % 1, times, np.arange(7))
    eased = position // 1 + np.sin(np.pi / 2 * (position % 1)) ** 2
    return Signal(np.interp(eased, np.arange(7), levels), 500, "pulse", "mmHg")


def wave(channels, **parameters):
    return analyze("pulse-wave", channels, parameters=parameters).findings


@pytest.mark.parametrize(("first", "second", "index"), [(110, 120, 25), (120, 112, -20)])
def test_landmarks_of_a_drawn_beat(first, second, index):
    values = wave([noisy(drawn(first, second), 0.2)]).values
    foot_ms = 90 * (0.5 - 1 / np.pi)
    assert values["augmentation_index_percent"] == pytest.approx(index, abs=1)
    assert values["upstroke_ms"] + foot_ms == pytest.approx(220 if index > 0 else 90, abs=12)
    assert values["reflection_ms"] + foot_ms == pytest.approx(150, abs=16)
    assert values["ejection_ms"] + foot_ms == pytest.approx(330, abs=6)
    assert values["dicrotic_peak_ms"] + foot_ms == pytest.approx(390, abs=25)
    assert (values["sbp_mmhg"], values["dbp_mmhg"]) == pytest.approx((120, 80), abs=0.3)


def test_calibration_restores_a_rescaled_inverted_pulse():
    true = drawn(110, 120)
    probe = Signal(1013 - 0.2 * true.samples, 500, "pulse", "hPa")
    assert "sbp_mmhg" not in wave([probe]).values
    values = wave([probe], cuff_map_mmhg=true.samples.mean(), cuff_dbp_mmhg=80).values
    assert values["sbp_mmhg"] == pytest.approx(120, abs=0.5)
    assert "dbp_mmhg" not in values  # it would only repeat the cuff
    with pytest.raises(InputError, match="needs both"):
        wave([probe], cuff_map_mmhg=93)


def test_a_beat_without_landmarks_gives_none():
    findings = wave([pulse(FEET, 20)])
    assert not {"ejection_ms", "augmentation_index_percent"} & set(findings.values)
    assert any("no dicrotic notch" in warning for warning in findings.warnings)


def test_arrival_time_and_what_a_noisy_ecg_costs():
    probe, lead = pulse(FEET + 0.15, 20, name="pulse"), ecg(FEET, 20)
    assert wave([probe, lead]).values["pat_ms"] == pytest.approx(150, abs=2)
    findings = wave([probe, noisy(lead, 50)])
    assert findings.usable
    assert "pat_ms" not in findings.values
    assert any("no pulse arrival time" in warning for warning in findings.warnings)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_clipped_pulse_is_unusable(sign):
    clipped = sign * np.minimum(drawn(110, 120).samples, 112)
    assert "clipped" in wave([Signal(clipped, 500)]).reason


def test_landmarks_of_the_average_cannot_be_moved():
    with pytest.raises(InputError, match="allowed: feet, r_peaks"):
        analyze("pulse-wave", [drawn(110, 120)], moved_marks=[MovedMark("systolic_peaks", 1, 1.1)])


def test_real_pressures_match_the_extremes_of_each_second(shared_data):
    channels = read_recording(shared_data / "arterial" / "3975656_0015.csv").channels
    seconds = channels[1].samples[1500:].reshape(-1, 125)  # after the flush; 60 beats a minute
    values = wave(channels).values
    assert values["sbp_mmhg"] == pytest.approx(seconds.max(axis=1).mean(), abs=1.5)
    assert values["dbp_mmhg"] == pytest.approx(seconds.min(axis=1).mean(), abs=1.5)
    assert values["map_mmhg"] == pytest.approx(seconds.mean(), abs=1)


def derivative(signal, offset=0.0):
    slope = np.gradient(signal.samples) * signal.rate_hz
    return Signal(slope + offset, signal.rate_hz, "probe", sensor="piezo")


@pytest.mark.parametrize("sign", [1, -1])
def test_integration_recovers_a_pulse_despite_offset_noise_and_a_gap(sign):
    true = pulse(FEET, 20, 1000)
    probe = with_gaps(noisy(derivative(true, offset=3), 0.5), [(9.0, 9.1)])
    recovered = integrate_piezo(changed(probe, sign * probe.samples)).samples
    assert np.nanmean(np.abs(recovered - true.samples)) < 0.015
    assert np.isnan(recovered[9000:9300]).all()
    assert np.isfinite(recovered[10000:]).all()


def test_the_plain_integrator_resets_before_the_steepest_rise():
    recovered = integrate_piezo(derivative(pulse(FEET, 20, 1000), 1), correct_drift=False).samples
    resets_s = (np.flatnonzero(np.diff(recovered) < -0.5) + 1) / 1000
    assert resets_s == pytest.approx(FEET[1:] + 0.1 / np.pi - 0.11, abs=0.0015)


def test_a_piezo_probe_gives_the_same_landmarks():
    true = drawn(110, 120)
    values = wave([replace(derivative(true, offset=40), sensor="")], sensor="piezo").values
    assert values["augmentation_index_percent"] == pytest.approx(25, abs=1)
    assert "sbp_mmhg" not in values


def test_a_channel_named_piezo_is_integrated_unless_it_is_a_pulse_already():
    true = drawn(110, 120)
    for channel, remark in ((derivative(true, offset=40), "was integrated"), (true, "was not")):
        findings = wave([replace(channel, sensor="", name="piezo")])
        assert findings.values["augmentation_index_percent"] == pytest.approx(25, abs=1)
        assert remark in findings.warnings[0]


def test_a_derivative_under_another_name_is_named():
    slope = np.gradient(pulse(FEET, 20).samples)
    assert "sensor=piezo" in wave([Signal(slope, 500, "pulse")]).warnings[-1]


def test_a_pulse_that_arrives_after_the_next_r_peak_is_timed_from_its_own():
    beats = beat_times(20, 150, spread=0.04)
    values = wave([pulse(beats + 0.46, 20, name="pulse"), ecg(beats, 20)]).values
    assert values["pat_ms"] == pytest.approx(460, abs=3)


@pytest.mark.parametrize(
    ("first", "second", "index", "kind"), [(110, 120, 133.3, "A"), (120, 112, 80, "C")]
)
def test_the_peripheral_index_is_the_late_peak_over_the_early_one(first, second, index, kind):
    findings = wave([drawn(first, second)])
    assert findings.values["peripheral_augmentation_index_percent"] == pytest.approx(index, abs=1)
    assert findings.notes["wave_type"] == kind


@pytest.mark.parametrize(
    ("subject", "kind"), [("0133", "C"), ("0474", "C"), ("1035", "C"), ("1640", "C"), ("0452", "A")]
)
def test_a_bend_in_the_upstroke_is_not_the_reflection_point(shared_data, subject, kind):
    cycle = np.genfromtxt(
        shared_data / f"virtual-subjects/{subject}.csv", delimiter=",", names=True
    )
    findings = wave([Signal(np.tile(cycle["carotid"], 10), 500, "pulse", "mmHg")])
    assert findings.notes["wave_type"] == kind
    assert findings.values["early_peak_ms"] == pytest.approx(105, abs=25)


def test_an_arrival_time_between_files_without_a_common_clock_is_marked():
    channels = [pulse(FEET + 0.15, 20, name="pulse", source="a"), ecg(FEET, 20, source="b")]
    findings = analyze("pulse-wave", channels, roles={"ecg": "ecg"}).findings
    assert findings.notes["clock"] == "not shared"
