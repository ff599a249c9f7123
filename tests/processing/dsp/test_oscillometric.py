from dataclasses import replace

import numpy as np
import pytest

from devices.simulator.deflation import Scenario, simulate_deflation
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal


def run(cuff_mmhg, rate_hz=100, **parameters):
    channels = [Signal(cuff_mmhg, rate_hz, "cuff")]
    return analyze("oscillometric", channels, parameters=parameters).findings


def pressures(found):
    return found.values["sbp_mmhg"], found.values["dbp_mmhg"]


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


@pytest.mark.parametrize("step_mmhg", [5, 8])
def test_a_deflation_in_steps(step_mmhg):
    time_s = np.arange(5000) / 100
    levels = step_mmhg * np.ceil((185 - 3 * time_s) / step_mmhg)
    found = run(levels + np.exp(-0.5 * ((levels - 100) / 25) ** 2) * np.sin(7.54 * time_s))
    # 100 + 25 √(-2 ln 0.55) and 100 - 25 √(-2 ln 0.85)
    assert pressures(found) == pytest.approx((127.3, 85.7), abs=2)
    assert found.values["heart_rate_bpm"] == pytest.approx(72, abs=2)
    assert found.notes["measured_during"] == "stepwise deflation"
    assert any("cut by a step" in beat.reason for beat in found.rejected)


INFLATION = Scenario(measure_on_inflation=True, inflation_mmhg_s=7, pump_ripple_mmhg=1)


@pytest.mark.parametrize(
    ("scenario", "during", "tolerance_mmhg"),
    [
        (Scenario(heart_rate_bpm=66, irregularity=0.26), "deflation", 6),
        (Scenario(deflation_mmhg_s=5, heart_rate_bpm=130), "deflation", 2),
        (Scenario(step_mmhg=8, sbp_mmhg=165, dbp_mmhg=100), "stepwise deflation", 3),
        (Scenario(step_mmhg=8, irregularity=0.26), "stepwise deflation", 6),
        (INFLATION, "inflation", 3),
        (replace(INFLATION, pump_hz=9), "inflation", 3),
    ],
)
def test_uneven_rhythms_steps_and_inflation(scenario, during, tolerance_mmhg):
    found = run(simulate_deflation(scenario, rate_hz=250).cuff_mmhg, 250)
    expected = scenario.sbp_mmhg, scenario.dbp_mmhg
    assert pressures(found) == pytest.approx(expected, abs=tolerance_mmhg)
    assert found.values["heart_rate_bpm"] == pytest.approx(scenario.heart_rate_bpm, rel=0.1)
    assert found.notes["measured_during"] == during
    assert ("uneven" in " ".join(found.warnings)) == bool(scenario.irregularity)


def test_an_inflation_keeps_the_recording_s_times():
    made = simulate_deflation(INFLATION, rate_hz=250)
    channel = Signal(made.cuff_mmhg, 250, "cuff", delay_s=2.0)
    found = analyze("oscillometric", [channel]).findings
    beats = found.per_beat
    assert beats["cuff_mmhg"] == pytest.approx(7 * (beats["time_s"] + 2 - 1), abs=1.5)
    assert found.values["inflation_mmhg_s"] == pytest.approx(7, abs=0.3)


def test_a_pump_or_a_valve_without_an_arm_gives_no_number():
    rng = np.random.default_rng(0)
    time_s = np.arange(2500) / 100
    for ramp in (7 * time_s + np.sin(50 * time_s), 180 - 8 * (time_s // 1.5), 8 * (time_s // 1)):
        assert not run(ramp + rng.normal(0, 0.1, len(ramp))).usable


def test_coarsely_stored_pressure_is_named():
    assert not run(np.round(bell_deflation(), 1)).warnings
    assert "steps of 0.5 mmHg" in run(np.round(2 * bell_deflation()) / 2).warnings[-1]
