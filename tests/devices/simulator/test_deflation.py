import numpy as np
import pytest

from common.errors import InputError
from devices.simulator.deflation import Scenario, simulate_deflation


def pressures_at_sounds(scenario):
    run = simulate_deflation(scenario, rate_hz=500)
    return run.cuff_mmhg[np.round(run.sounds_s * 500).astype(int)]


def test_sounds_span_systolic_to_diastolic_pressure():
    pressures = pressures_at_sounds(Scenario(sbp_mmhg=150, dbp_mmhg=90))
    assert 147 < pressures[0] < 151
    assert 90 < pressures[-1] < 94


def test_a_gap_is_silent_and_exercise_sounds_run_on():
    pressures = pressures_at_sounds(Scenario(gap_mmhg=(95, 110), sounds_to_zero=True))
    assert not np.any((pressures > 97) & (pressures < 109))
    assert pressures[-1] < 10


def test_the_seed_decides_the_samples():
    first, again, other = (simulate_deflation(Scenario(), rate_hz=500, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.sound, again.sound)
    assert not np.array_equal(first.sound, other.sound)


def test_impossible_pressures_are_refused():
    with pytest.raises(InputError, match="80/120"):
        Scenario(sbp_mmhg=80, dbp_mmhg=120)


def added_by(**traits):
    """The times and sizes of what the traits add to the microphone, and the true sounds' times."""
    plain, run = (simulate_deflation(Scenario(**each), rate_hz=500) for each in ({}, traits))
    added = np.abs(run.sound - plain.sound)
    return np.flatnonzero(added > 0.02) / 500, added.max(), run.sounds_s


def test_stray_noises_lie_three_to_six_seconds_outside_the_sounds():
    times_s, _, sounds_s = added_by(stray_noises=2)
    distances_s = np.maximum(sounds_s[0] - times_s, times_s - sounds_s[-1])
    assert 2.7 < distances_s.min() <= distances_s.max() < 6.3


def test_faint_bursts_come_before_and_after_the_sounds():
    times_s, size, sounds_s = added_by(faint_bursts=1)
    assert 0.1 < size <= 0.15
    assert times_s[0] < sounds_s[0] - 5
    assert times_s[-1] > sounds_s[-1] + 5


def test_an_irregular_rhythm_spans_the_stated_range():
    scenario = Scenario(heart_rate_bpm=60, irregularity=0.3, deflation_mmhg_s=0.5)
    run = simulate_deflation(scenario, rate_hz=100)
    assert np.percentile(np.diff(run.r_peaks_s), [0, 100]) == pytest.approx((0.7, 1.3), abs=0.07)
