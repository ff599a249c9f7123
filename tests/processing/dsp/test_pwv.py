from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from common.errors import InputError
from processing.dsp.gaps import with_gaps
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.pulse.feet import pulse_feet
from processing.dsp.pwv_live import live_pwv
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal
from processing.formats import read_recording
from tests.processing.dsp.waves import beat_times, changed, ecg, noisy, pulse, two_sites

REAL_PULSES = ["03700181", "3975656_0013", "3975656_0015", "mixedsignals"]
FEET = beat_times(20)


def pwv(channels, **parameters):
    return analyze("pwv", channels, parameters=parameters).findings


def delayed_copy(shared_data, name, rate, delay_s):
    table = np.genfromtxt(shared_data / "arterial" / f"{name}.csv", delimiter=",", skip_header=1)
    known = table[np.isfinite(table[:, 2])]
    wave = CubicSpline(known[:, 0], known[:, 2], extrapolate=False)
    time = np.arange(0, 120, 1 / rate)
    return [
        Signal(wave(time), rate, "site1"),
        Signal(0.6 * wave(time - delay_s) + 9, rate, "site2"),
    ]


@pytest.mark.parametrize("rate", [125, 170, 1000])
@pytest.mark.parametrize("name", REAL_PULSES)
def test_a_real_pulse_and_its_delayed_copy(shared_data, name, rate):
    values = pwv(delayed_copy(shared_data, name, rate, 0.0673), path_mm=500).values
    assert values["ptt_ms"] == pytest.approx(67.3, abs=0.1)
    assert values["pwv_m_s"] == pytest.approx(500 / 67.3, rel=0.002)


@pytest.mark.parametrize("name", REAL_PULSES)
def test_a_real_pulse_under_noise_and_wander(shared_data, name):
    sites = delayed_copy(shared_data, name, 170, 0.0673)
    for seed, site in enumerate(sites):
        height = np.ptp(site.samples[-1010:-10])
        wander = 0.5 * height * np.sin((1.3 + 0.5 * seed) * np.arange(len(site.samples)) / 170)
        sites[seed] = noisy(changed(site, site.samples + wander), 0.05 * height, seed)
    findings = pwv(sites, require_valid=True)
    assert findings.values["ptt_ms"] == pytest.approx(67.3, abs=1)


def test_flushes_are_rejected_by_name(shared_data):
    findings = pwv(delayed_copy(shared_data, "3975656_0015", 125, 0.05))
    assert findings.events["proximal_feet"].min() > 10  # zeroed and flushed until then
    assert any("flush" in beat.reason for beat in findings.rejected)


def test_a_line_with_no_pulse_is_unusable(shared_data):
    assert "no repeating beat" in pwv(delayed_copy(shared_data, "3234460_0018", 125, 0.05)).reason


@pytest.mark.parametrize(  # rough tangent estimates from the data's README
    ("name", "transit_ms"),
    [("01_Doppler", 74.3), ("02_Doppler", 49.1), ("03_Pressure", 38.9), ("04_Pressure", 33.6)],
)
def test_real_two_site_recordings(shared_data, name, transit_ms):
    findings = pwv(read_recording(shared_data / "two-site" / f"TestData{name}.csv").channels)
    assert np.median(findings.per_beat["ptt_ms"]) == pytest.approx(transit_ms, rel=0.1)


def test_feet_lie_where_the_tangent_meets_the_minimum():
    assert pulse_feet(pulse(FEET, 20)).times_s == pytest.approx(FEET, abs=0.002)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_sites_with_different_upstrokes_are_timed_at_the_foot(noise):
    sites = [pulse(FEET, 20, name="carotid"), pulse(FEET + 0.08, 20, rise_s=0.14, name="femoral")]
    sites = [noisy(site, noise, seed) for seed, site in enumerate(sites)]
    # Their half-way points are 92.7 ms apart.
    assert pwv(sites).values["ptt_ms"] == pytest.approx(80, abs=0.5 + 100 * noise)


@pytest.mark.parametrize(
    "foot", ["tangent", "second-derivative", "cross-correlation", "ear", "upstroke-correlation"]
)
def test_every_timing_point_across_rates_and_front_end_delays(foot):
    sites = [
        pulse(FEET + 0.001, 20, 170, name="carotid", delay_s=0.001),
        pulse(FEET + 0.0714, 20, 2000, name="femoral", delay_s=0.004),
    ]
    assert pwv(sites, foot=foot).values["ptt_ms"] == pytest.approx(67.4, abs=0.3)


@pytest.mark.parametrize(
    ("bpm", "spread", "transit_ms"),
    [(32, 0.02, 67), (170, 0.02, 40), (85, 0.3, 67), (120, 0.03, 290)],
)
def test_slow_fast_and_irregular_hearts_and_long_paths(bpm, spread, transit_ms):
    sites = two_sites(transit_ms / 1000, bpm=bpm, spread=spread)
    assert pwv(sites).values["ptt_ms"] == pytest.approx(transit_ms, abs=0.3)


@pytest.mark.parametrize("sensor", ["tonometer", "ppg", "graphene", "piezo", "microphone"])
def test_every_sensor(sensor):
    sites = two_sites()
    if sensor in ("piezo", "microphone"):
        sites = [changed(site, np.gradient(site.samples) * 30 + 0.4) for site in sites]
    sites = [replace(noisy(site, 0.01, seed), sensor=sensor) for seed, site in enumerate(sites)]
    assert pwv(sites).values["ptt_ms"] == pytest.approx(67, abs=0.5)


def test_a_microphone_off_the_artery_fails_its_quality():
    sites = [noisy(site, 0.5) for site in two_sites()]
    assert "microphone quality" in pwv(sites, sensor="microphone").reason


@pytest.mark.parametrize("foot", ["tangent", "cross-correlation"])
def test_swapped_probes_are_named(foot):
    findings = pwv(two_sites(-0.067), foot=foot)
    assert "67.0 ms before" in findings.reason
    assert "swapped" in findings.reason


def test_an_inverted_probe_is_named_and_corrected():
    carotid, femoral = two_sites()
    findings = pwv([carotid, changed(femoral, -femoral.samples)])
    assert findings.values["ptt_ms"] == pytest.approx(67, abs=0.1)
    assert "the distal pulse is inverted; it was turned upright" in findings.warnings


@pytest.mark.parametrize("lifted_s", [7.3, 8.1, 9.5, 10.2])
def test_a_probe_that_lifts_is_not_taken_for_an_inverted_one(lifted_s):
    carotid, femoral = two_sites()
    femoral.samples[round(500 * lifted_s) :] = 3
    findings = pwv([carotid, femoral])
    assert findings.values["ptt_ms"] == pytest.approx(67, abs=1)
    assert not any("inverted" in warning for warning in findings.warnings)


def test_one_site_twice_and_two_people_are_unusable():
    assert "same site" in pwv(two_sites(0)).reason
    assert "together" in pwv([two_sites()[0], two_sites(bpm=77, seed=1)[1]]).reason


def test_without_a_path_there_is_a_transit_time_only():
    findings = pwv(two_sites())
    assert "pwv_m_s" not in findings.values
    assert findings.values["ptt_ms"] == pytest.approx(67, abs=0.1)
    assert any("no path" in warning for warning in findings.warnings)


def test_the_path_rule_is_applied_and_recorded():
    findings = pwv(two_sites(0.05), direct_mm="600", age_years=52)
    assert findings.values["pwv_m_s"] == pytest.approx(9.6, abs=0.02)
    assert findings.values["normal_pwv_m_s"] == 8.1
    assert findings.notes["path_rule"] == "direct"


def test_quality_is_judged_before_trimming():
    transits = np.resize([0.060, 0.060, 0.060, 0.072], len(FEET))
    sites = [pulse(FEET, 20, name="carotid"), pulse(FEET + transits, 20, name="femoral")]
    findings = pwv(sites, trim="yes")
    assert findings.values["ptt_ms"] == pytest.approx(60, abs=0.3)
    assert findings.values["ptt_untrimmed_ms"] == pytest.approx(62.8, abs=0.4)
    assert findings.values["ptt_sd_percent"] == pytest.approx(8.2, abs=0.5)
    assert findings.notes["quality"] == "poor"
    assert sum("trimmed" in beat.reason for beat in findings.rejected) == 5
    assert "under 6 %" in pwv(sites, trim=True, require_valid=True).reason


def test_dropped_frames_cost_only_their_beats():
    gaps = [(start, start + 0.041) for start in (2.2, 5.9, 8.3, 12.4, 13.1, 17.7)]
    findings = pwv([with_gaps(site, gaps) for site in two_sites(rate=170)])
    assert findings.per_beat["ptt_ms"] == pytest.approx(67, abs=0.5)
    assert 12 <= findings.values["beats"] < 22


def test_a_reviewer_excludes_a_stretch_and_moves_a_foot():
    mark = MovedMark("distal_feet", FEET[15] + 0.067, FEET[15] + 0.075)
    findings = analyze(
        "pwv", two_sites(), excluded=[ExcludedStretch(0, 10)], moved_marks=[mark]
    ).findings
    assert findings.events["proximal_feet"].min() > 10
    assert findings.per_beat["ptt_ms"].max() == pytest.approx(75, abs=2)


def test_the_final_window_ends_two_seconds_before_stop():
    feet = beat_times(30)
    transits = np.where((feet > 17.5) & (feet < 28.3), 0.07, 0.06)
    sites = [pulse(feet, 30, name="carotid"), pulse(feet + transits, 30, name="femoral")]
    findings = pwv(sites, window="final")
    assert findings.per_beat["time_s"] == pytest.approx(feet[(feet > 18) & (feet < 28)], abs=0.003)
    assert findings.values["ptt_ms"] == pytest.approx(70, abs=0.3)


def step(source, arrival_s, bpm, seconds):
    beats = beat_times(seconds, bpm)
    wave = pulse(beats + arrival_s, seconds, 170, name="tonometer", source=source)
    return [ecg(beats, seconds, 680, source=source), wave]


def test_two_steps_subtract_the_arrival_times():
    result = analyze("pwv", step("a", 0.11, 70, 15) + step("b", 0.18, 72, 20))
    assert result.findings.values["ptt_ms"] == pytest.approx(70, abs=0.3)
    assert result.findings.values["proximal_pat_ms"] == pytest.approx(110, abs=2)
    assert result.findings.notes["steps"] == "two"
    assert result.channels["distal_ecg"][0].name == "b:ecg"
    assert not any("heart rate" in warning for warning in result.findings.warnings)


def test_two_steps_warn_of_a_changed_heart_rate_and_name_a_wrong_order():
    first, second = step("a", 0.11, 60, 15), step("b", 0.18, 70, 15)
    assert any("over 10 %" in warning for warning in pwv(first + second).warnings)
    assert "swapped" in pwv(second + first).reason


def test_two_steps_refuse_what_they_cannot_do():
    first, second = step("a", 0.11, 70, 15), step("b", 0.18, 70, 15)
    with pytest.raises(InputError, match="both pulses at once"):
        pwv(first + second, foot="cross-correlation")
    with pytest.raises(InputError, match="its own file"):
        pwv(first + second[1:], steps="two")


def test_files_that_each_hold_an_ecg_are_never_taken_as_simultaneous_by_default():
    first, second = step("a", 0.11, 70, 15), step("b", 0.18, 70, 15)
    with pytest.raises(InputError, match="its own file"):
        pwv(first + second[1:])
    assert any("start together" in each for each in pwv(first + second[1:], steps="one").warnings)


def test_the_live_figure_follows_the_last_ten_beats():
    transits = np.where(FEET > 9, 0.07, 0.06)
    live = live_pwv(pulse(FEET, 20), pulse(FEET + transits, 20), path_mm=490)
    assert (live.beats, live.stable) == (10, True)
    assert (live.ptt_ms, live.pwv_m_s) == pytest.approx((70, 7), rel=0.005)


def test_the_live_figure_follows_a_probe_that_was_moved():
    transits = np.where(FEET > 10.5, 0.09, 0.06)
    assert live_pwv(pulse(FEET, 20), pulse(FEET + transits, 20)).ptt_ms == pytest.approx(
        90, abs=0.3
    )
    early = live_pwv(pulse(FEET, 20), pulse(FEET + np.where(FEET > 15, 0.09, 0.06), 20))
    assert not early.stable


def test_the_live_figure_is_not_stable_early_and_goes_when_a_probe_lifts():
    early = live_pwv(*two_sites(seconds=6))
    assert (early.ptt_ms, early.stable) == (pytest.approx(67, abs=0.3), False)
    carotid, femoral = two_sites()
    femoral.samples[8000:] = 0
    lifted = live_pwv(carotid, femoral)
    assert (lifted.ptt_ms, lifted.stable) == (None, False)
    assert "latest beats" in lifted.reason


def test_half_a_beat_in_an_even_rhythm_is_measured_with_a_warning():
    findings = pwv(two_sites(0.25, bpm=125, spread=0))
    assert findings.values["ptt_ms"] == pytest.approx(250, abs=0.5)
    assert "half a beat" in findings.warnings[0]
    assert "swapped" in pwv(two_sites(-0.23, bpm=125, spread=0.03)).reason
