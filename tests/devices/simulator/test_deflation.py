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
