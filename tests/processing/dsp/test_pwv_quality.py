"""The agreement between timing points, the uncertainty of the mean, and files' clocks."""

from dataclasses import replace

import numpy as np
import pytest

from processing.dsp.registry import analyze
from processing.dsp.signals import Signal
from tests.processing.dsp.waves import beat_times, ecg, noisy, pulse, two_sites


def pwv(channels, **parameters):
    return analyze("pwv", channels, parameters={"path_mm": 500, **parameters}).findings


def scattered(seconds, sd_s, seed=0):
    feet = beat_times(seconds)
    transits = np.random.default_rng(seed).normal(0.05, sd_s, len(feet))
    return [pulse(feet, seconds, name="carotid"), pulse(feet + transits, seconds, name="femoral")]


@pytest.mark.parametrize(("subject", "tangent_ms"), [("0001", 83.3), ("0056", 56.31)])
def test_upstroke_correlation_agrees_with_the_tangent(shared_data, subject, tangent_ms):
    """The expected times are from the data set's manifest."""
    cycle = np.genfromtxt(
        shared_data / f"virtual-subjects/{subject}.csv", delimiter=",", names=True
    )
    sites = [Signal(np.tile(cycle[site], 16), 500, site) for site in ("carotid", "femoral")]
    findings = pwv(sites, foot="upstroke-correlation")
    assert findings.values["ptt_ms"] == pytest.approx(tangent_ms, rel=0.03)
    assert not findings.warnings


@pytest.mark.parametrize("foot", ["cross-correlation", "ear"])
def test_a_timing_point_that_disagrees_with_the_tangent_gets_a_warning(foot):
    feet = beat_times(20)
    sites = [pulse(feet, 20, name="carotid"), pulse(feet + 0.06, 20, rise_s=0.16, name="femoral")]
    findings = pwv(sites, foot=foot)
    assert findings.values["ptt_tangent_ms"] == pytest.approx(60, abs=1)
    assert "over 10 %" in findings.warnings[0]
    assert not pwv(two_sites(), foot=foot).warnings


def test_many_scattered_beats_give_a_valid_mean_and_few_do_not():
    long, short = pwv(scattered(120, 0.006)), pwv(scattered(12, 0.006))
    assert long.values["ptt_sd_percent"] == pytest.approx(12, abs=2)
    assert long.values["ptt_standard_error_ms"] == pytest.approx(6 / np.sqrt(140), rel=0.4)
    assert (long.notes["quality"], long.warnings) == ("valid", ())
    assert short.notes["quality"] == "poor"
    assert "uncertain by" in short.warnings[0]


def test_a_drifting_transit_time_is_not_made_valid_by_its_length():
    feet = beat_times(120)
    transits = np.linspace(0.035, 0.065, len(feet))
    sites = [pulse(feet, 120, name="carotid"), pulse(feet + transits, 120, name="femoral")]
    assert pwv(sites).notes["quality"] == "poor"


def test_the_uncertainty_covers_the_scatter_of_repeated_noisy_measurements():
    feet = beat_times(20)
    sites = [pulse(feet, 20, name="carotid"), pulse(feet + 0.08, 20, rise_s=0.14, name="femoral")]
    trials = [
        pwv([noisy(site, 0.08, 2 * seed + i) for i, site in enumerate(sites)]).values
        for seed in range(20)
    ]
    means, margins = np.array([(each["ptt_ms"], each["ptt_uncertainty_ms"]) for each in trials]).T
    assert np.sum(np.abs(means - means.mean()) < margins) >= 17


def test_files_without_a_common_clock_are_never_valid():
    sites = [replace(site, source=site.name) for site in two_sites()]
    findings = pwv(sites)
    assert findings.values["ptt_ms"] == pytest.approx(67, abs=0.1)
    assert (findings.notes["quality"], findings.notes["clock"]) == ("unverified", "not shared")
    assert "no common clock" in pwv(sites, require_valid=True).reason
    assert "no common clock" in pwv([replace(s, source=s.name) for s in two_sites(-0.06)]).reason


def test_files_on_one_clock_are_one_step_even_with_an_ecg_in_a_third_file():
    channels = [*two_sites(), ecg(beat_times(20) - 0.1, 20)]
    findings = pwv([replace(each, source=each.name, clock="shared") for each in channels])
    assert (findings.notes["steps"], findings.notes["quality"]) == ("one", "valid")
