from dataclasses import replace

import numpy as np
import pytest

import pulsegrade
from processing.series.alignment import TimeMap, estimate
from processing.series.matching import NoMatchError
from tests.processing.series.waves import beat_times, beats


def seen_by_another_device(times, offset_s, drift_ppm=0):
    rng = np.random.default_rng(5)
    own = (times - offset_s) / (1 + drift_ppm / 1e6) + rng.normal(0, 0.008, len(times))
    return beats(own[(own > 0) & (rng.random(len(own)) > 0.03)])


@pytest.mark.parametrize("offset_s", [-83.2, 0, 31.7])
def test_the_offset_is_found(offset_s):
    times = beat_times(400)
    found = estimate(beats(times), seen_by_another_device(times, offset_s))
    assert abs(found.offset_s - offset_s) <= found.uncertainty_s < 0.1
    assert found.drift_ppm == 0


@pytest.mark.parametrize(("seconds", "drift_ppm"), [(600, 1500), (4 * 3600, -120)])
def test_drift_is_found_and_undone(seconds, drift_ppm):
    times = beat_times(seconds)
    reference, test = beats(times), seen_by_another_device(times, 12.5, drift_ppm)
    found = estimate(reference, test)
    assert found.drift_ppm == pytest.approx(drift_ppm, rel=0.03)
    last_s = TimeMap.of(reference, test, found).to_reference(test.times_s[-1])
    assert np.abs(times - last_s).min() < 0.05


def test_the_values_under_test_play_no_part():
    times = beat_times(300)
    test = seen_by_another_device(times, 20)
    wrong = replace(test, values={"pulse": test.values["pulse"][::-1] + 30})
    assert estimate(beats(times), wrong) == estimate(beats(times), test)


@pytest.mark.parametrize("seed", range(1, 6))
def test_another_persons_rhythm_is_refused(seed):
    with pytest.raises(NoMatchError, match="cannot be matched"):
        estimate(beats(beat_times(300)), beats(beat_times(300, seed)))


def test_a_paced_rhythm_is_refused():
    times = beat_times(300, variation=0)
    with pytest.raises(NoMatchError, match="cannot be matched"):
        estimate(beats(times), seen_by_another_device(times, 10))


def test_a_clock_that_jumps_is_refused():
    times = beat_times(4000)
    with pytest.raises(NoMatchError, match="no steady drift"):
        estimate(beats(times), beats(times + 30 * (times > 1500)))


@pytest.mark.parametrize(("record", "cut_s"), [("09", 5), ("27", 23), ("49", 40)])
def test_a_real_ppg_is_placed_against_its_ecg(shared_data, record, cut_s):
    ecg, ppg = pulsegrade.read_recording(shared_data / f"monitor/bidmc{record}.hea").channels[:2]
    late = replace(ppg, samples=ppg.samples[cut_s * 125 :])
    found = pulsegrade.compare(ecg, late, "pulse", sync=True)
    assert found.offset_s == pytest.approx(cut_s, abs=1.5)
    assert found.mean_absolute_percent < 2
