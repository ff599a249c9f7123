import numpy as np
import pytest

from devices.simulator.deflation import Scenario, simulate_deflation
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal


def run(cuff_mmhg, rate_hz=100, **parameters):
    channels = [Signal(cuff_mmhg, rate_hz, "cuff")]
    return analyze("oscillometric", channels, parameters=parameters).findings


def bell_deflation():
    """72 bpm under a Gaussian envelope at 100 mmHg with an SD of 25 mmHg."""
    time_s = np.arange(5000) / 100
    fall = 185 - 3 * time_s
    return fall + np.exp(-0.5 * ((fall - 100) / 25) ** 2) * np.sin(2 * np.pi * 1.2 * time_s)


@pytest.mark.parametrize(("systolic", "diastolic"), [(0.55, 0.85), (0.5, 0.7)])
def test_pressures_lie_at_the_set_fractions_of_the_envelope(systolic, diastolic):
    values = run(bell_deflation(), systolic_ratio=systolic, diastolic_ratio=diastolic).values
    assert values["map_mmhg"] == pytest.approx(100, abs=1)
    assert values["sbp_mmhg"] == pytest.approx(100 + 25 * np.sqrt(-2 * np.log(systolic)), abs=1)
    assert values["dbp_mmhg"] == pytest.approx(100 - 25 * np.sqrt(-2 * np.log(diastolic)), abs=1)
    assert values["heart_rate_bpm"] == pytest.approx(72, abs=1)


def test_inflation_release_and_a_jolt_are_left_out():
    cuff = simulate_deflation(Scenario(), rate_hz=250).cuff_mmhg
    cuff[11 * 250 :][:100] += 6 * np.hanning(100)
    found = run(cuff, 250)
    assert (found.values["sbp_mmhg"], found.values["dbp_mmhg"]) == pytest.approx((120, 80), abs=2)
    assert any(abs(beat.time_s - 11.2) < 0.3 for beat in found.rejected)


def test_an_envelope_that_is_cut_short_gives_no_number():
    assert "inflate further" in run(bell_deflation()[2200:]).reason
    assert "deflate further" in run(bell_deflation()[:3100]).reason
    holed = bell_deflation()
    holed[1800:2050] = np.nan
    assert "gap" in run(holed).reason


@pytest.mark.parametrize("noise_mmhg", [0, 0.1, 1, 5])
def test_a_cuff_without_an_arm_gives_no_number(noise_mmhg):
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(0, noise_mmhg, 4000)
        assert not run(np.linspace(180, 40, 4000) + noise).usable


@pytest.mark.parametrize(
    ("name", "sbp", "dbp", "bpm"), [("sample_07_10", 97.2, 73, 72.2), ("data0804", 95, 67, 70)]
)
def test_real_cuffs_agree_with_their_author_s_program(shared_data, name, sbp, dbp, bpm):
    """The figures are in the data's manifest; they are another algorithm's, not a reference."""
    cuff = np.loadtxt(shared_data / f"cuff/{name}.csv", delimiter=",", skiprows=1, usecols=1)
    values = run(cuff, 1000).values
    found = values["sbp_mmhg"], values["dbp_mmhg"], values["heart_rate_bpm"]
    assert found == pytest.approx((sbp, dbp, bpm), abs=5)


def test_a_deflation_in_steps_is_refused_by_name():
    fall = 185 - 3 * np.arange(5000) / 100
    assert "in steps" in run(bell_deflation() - fall + 8 * np.ceil(fall / 8)).reason


def test_coarsely_stored_pressure_is_named():
    assert not run(np.round(bell_deflation(), 1)).warnings
    assert "steps of 0.5 mmHg" in run(np.round(2 * bell_deflation()) / 2).warnings[0]
