import subprocess
import sys

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from processing.dsp.ecg import find_r_peaks
from processing.dsp.gaps import with_gaps
from processing.dsp.method import MovedMark
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal
from processing.formats import read_recording
from tests.processing.dsp.waves import beat_times, bump, changed, ecg, noisy

BEATS = beat_times(30)


def mit_bih(shared_data, name):
    path = str(shared_data / "ecg" / name)
    labels = wfdb.rdann(path, "atr")
    beats = labels.sample[np.isin(labels.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
    return Signal(wfdb.rdrecord(path, channels=[0]).p_signal[:, 0], 360), beats / 360


@pytest.mark.parametrize("name", ["115", "122"])
def test_finds_every_beat_that_the_cardiologists_labelled(shared_data, name):
    lead, labelled = mit_bih(shared_data, name)
    assert find_r_peaks(lead).times_s == pytest.approx(labelled, abs=0.05)


@pytest.mark.parametrize("rate", [125, 1000, 8000])
def test_a_real_lead_keeps_its_timing_inverted_rescaled_and_resampled(shared_data, rate):
    samples = mit_bih(shared_data, "115")[0].samples[:21500]
    other = 7 - 2000 * resample_poly(samples, rate, 360, padtype="line")
    found = find_r_peaks(Signal(other, rate))
    assert found.inverted
    assert found.times_s == pytest.approx(find_r_peaks(Signal(samples, 360)).times_s, abs=0.002)


@pytest.mark.parametrize("rate", [100, 125, 170, 360, 2000])
@pytest.mark.parametrize("gain", [1e-6, -1, 3e6])
def test_places_peaks_between_samples(rate, gain):
    lead = ecg(BEATS, 30, rate)
    found = find_r_peaks(changed(lead, gain * (lead.samples + 5)))
    assert found.inverted == (gain < 0)
    assert found.times_s == pytest.approx(BEATS, abs=0.001)


@pytest.mark.parametrize("sign", [1, -1])
def test_marks_r_and_not_an_s_wave_that_is_a_little_deeper(sign):
    lead = ecg(BEATS, 30, s_depth=1.2)
    found = find_r_peaks(changed(lead, sign * lead.samples))
    assert found.times_s == pytest.approx(BEATS, abs=0.002)


@pytest.mark.parametrize("bpm", [28, 45, 120, 180, 220])
def test_heart_rates_from_block_to_sprint(bpm):
    beats = beat_times(30, bpm)
    values = analyze("ecg", [noisy(ecg(beats, 30), 0.02)]).findings.values
    assert values["beats"] == len(beats)
    assert values["heart_rate_bpm"] == pytest.approx(60 / np.diff(beats).mean(), rel=0.002)
    assert values["heart_rate_min_bpm"] == pytest.approx(60 / np.diff(beats).max(), rel=0.01)
    assert values["heart_rate_max_bpm"] == pytest.approx(60 / np.diff(beats).min(), rel=0.01)
    assert not values["irregular_rhythm"]


@pytest.mark.parametrize("height", [1.0, 2.0])
def test_tall_t_waves_are_not_beats(height):
    assert find_r_peaks(ecg(BEATS, 30, t_height=height)).times_s == pytest.approx(BEATS, abs=0.001)


def test_small_beats_between_large_ones_are_found():
    sizes = np.where(np.arange(len(BEATS)) % 2, 1.0, 0.25)
    lead = noisy(ecg(BEATS, 30, sizes=sizes), 0.01)
    assert find_r_peaks(lead).times_s == pytest.approx(BEATS, abs=0.003)


def test_p_waves_that_are_not_conducted_are_not_beats():
    lead = ecg(BEATS[::2], 30)
    since = np.arange(15000)[:, None] / 500 - BEATS[1::2]
    blocked = changed(lead, lead.samples + 0.15 * bump(since, -0.17, 0.02).sum(axis=1))
    assert find_r_peaks(blocked).times_s == pytest.approx(BEATS[::2], abs=0.001)


def test_hum_wander_and_a_start_up_step_cost_nothing():
    lead, time = ecg(BEATS, 30), np.arange(15000) / 500
    trouble = 0.3 * np.sin(2 * np.pi * 50 * time) + 2 * np.sin(2 * time) + 5 * (time > 0.03)
    found = find_r_peaks(changed(lead, lead.samples + trouble))
    assert found.times_s == pytest.approx(BEATS, abs=0.005)
    assert "step" in found.rejected[0].reason


def test_an_irregular_rhythm_is_flagged():
    findings = analyze("ecg", [ecg(beat_times(30, 90, spread=0.35), 30)]).findings
    assert findings.values["irregular_rhythm"] == 1
    assert "the rhythm is irregular" in findings.warnings


def test_no_interval_is_measured_across_a_gap():
    findings = analyze(
        "ecg", [with_gaps(ecg(BEATS, 30), [(BEATS[9] - 0.3, BEATS[9] + 0.4)])]
    ).findings
    assert findings.events["r_peaks"] == pytest.approx(np.delete(BEATS, 9), abs=0.001)
    assert findings.values["heart_rate_min_bpm"] > 68


@pytest.mark.parametrize("packet_s", [0.004, 0.016, 0.04])
def test_many_lost_packets_leave_the_rate_as_it_is(packet_s):
    starts_s = np.arange(0, 30, packet_s)
    lost_s = starts_s[np.random.default_rng(2).random(len(starts_s)) < 0.04]
    lead = with_gaps(ecg(BEATS, 30), [(start, start + packet_s) for start in lost_s])
    findings = analyze("ecg", [lead]).findings
    errors_s = np.abs(findings.events["r_peaks"][:, None] - BEATS).min(axis=1)
    assert errors_s.max() < 0.003
    assert findings.values["heart_rate_bpm"] == pytest.approx(60 / np.diff(BEATS).mean(), abs=1)
    assert not findings.values["irregular_rhythm"]


@pytest.mark.parametrize(("noise", "strays"), [(0.0, 0), (0.003, 0), (0.5, 2)])
def test_a_lead_that_comes_off_hardly_moves_the_rate(noise, strays):
    beats = beat_times(60)
    lead = ecg(beats[(beats < 20) | (beats > 40)], 60)
    lead.samples[10300:19700] += np.random.default_rng(1).normal(0, noise, 9400)
    findings = analyze("ecg", [lead]).findings
    assert np.sum(np.abs(findings.events["r_peaks"] - 30) < 9.4) <= strays
    assert findings.values["heart_rate_bpm"] == pytest.approx(70, abs=2)


def test_the_front_ends_delay_is_removed():
    lead = ecg(BEATS + 0.004, 30, delay_s=0.004)
    assert find_r_peaks(lead).times_s == pytest.approx(BEATS, abs=0.0003)


def test_a_moved_mark_changes_the_intervals():
    mark = MovedMark("r_peaks", BEATS[5], BEATS[4] + 0.5)
    findings = analyze("ecg", [ecg(BEATS, 30)], moved_marks=[mark]).findings
    assert findings.values["heart_rate_max_bpm"] == pytest.approx(120, abs=0.1)


@pytest.mark.parametrize("path", ["ecg-pcg/a0013.hea", "arterial/3234460_0018.csv"])
def test_real_leads_that_hold_noise_are_unusable(shared_data, path):
    findings = analyze("ecg", read_recording(shared_data / path).channels).findings
    assert "no clear QRS" in findings.reason


@pytest.mark.parametrize("rate", [250, 1000])
def test_pacing_spikes_are_not_taken_for_r(rate):
    lead = noisy(ecg(BEATS, 30, rate), 0.01)
    for lead_s in (0.06, 0.22):
        lead.samples[np.round((BEATS - lead_s) * rate).astype(int)] += 8
    findings = analyze("ecg", [lead]).findings
    assert findings.events["r_peaks"] == pytest.approx(BEATS, abs=0.003)
    assert "pacemaker" in findings.warnings[0]


@pytest.mark.parametrize("seconds", [4, 10, 30])
def test_spikes_alone_are_no_ecg(seconds):
    rng = np.random.default_rng(seconds)
    samples = rng.normal(0, 0.01, 500 * seconds)
    samples[200::400] += 2
    assert find_r_peaks(Signal(samples, 500)).problem


def test_bumps_at_random_are_refused_but_a_fibrillating_heart_is_not():
    rng = np.random.default_rng(0)
    random_s = 0.5 + np.cumsum(0.25 + rng.exponential(0.9, 90))
    assert "no rhythm" in find_r_peaks(noisy(ecg(random_s, random_s[-1] + 1, 200), 0.01)).problem
    beats = beat_times(30, 80, spread=0.45)
    assert find_r_peaks(noisy(ecg(beats, 30), 0.01)).times_s == pytest.approx(beats, abs=0.002)


def waves_at(times, shape, seconds=30):
    return shape(np.arange(500 * seconds)[:, None] / 500 - times).sum(axis=1)


@pytest.mark.parametrize("size", [0.07, 0.12, 0.3])
def test_bigeminy_with_small_normal_beats_is_not_halved(size):
    ectopic = beat_times(29, 36)
    normal = ectopic[1:] - 0.48
    broad = waves_at(ectopic, lambda since: bump(since, 0, 0.022) - 0.35 * bump(since, 0.26, 0.06))
    lead = ecg(normal, 30, sizes=size)
    findings = analyze("ecg", [noisy(changed(lead, lead.samples + broad), 0.002)]).findings
    assert findings.events["r_peaks"] == pytest.approx(np.sort([*normal, *ectopic]), abs=0.01)
    assert findings.values["heart_rate_bpm"] == pytest.approx(72, rel=0.02)


def test_tall_p_waves_in_two_to_one_block_do_not_double_the_rate():
    atrial = waves_at(BEATS, lambda since: 0.15 * bump(since, -0.2, 0.014))
    broad = waves_at(BEATS[::2], lambda since: bump(since, 0, 0.022))
    assert find_r_peaks(Signal(atrial + broad, 500)).times_s == pytest.approx(BEATS[::2], abs=0.002)


def test_evenly_spaced_beats_of_two_shapes_get_a_warning():
    lead = ecg(BEATS[::2], 30, t_height=0)
    broad = waves_at(BEATS[1::2], lambda since: 1.5 * bump(since, 0, 0.028))
    findings = analyze("ecg", [changed(lead, lead.samples + broad)]).findings
    assert "alternate in shape" in findings.warnings[0]


@pytest.mark.parametrize("name", ["ludb045", "ludb111"])
def test_real_paced_beats_are_counted_once(shared_data, name):
    for lead in read_recording(shared_data / f"ecg-short/{name}.hea").channels:
        # The labels show a pacemaker at 60 beats a minute.
        assert np.median(np.diff(find_r_peaks(lead).times_s)) == pytest.approx(1, abs=0.02)


def test_broad_paced_complexes_are_not_taken_for_steps(shared_data):
    samples = wfdb.rdrecord(str(shared_data / "ecg/102"), channels=[1], sampto=360 * 600).p_signal
    for excerpt in samples.reshape(-1, 3600)[::6]:
        assert find_r_peaks(Signal(excerpt, 360)).problem is None


@pytest.mark.parametrize("seed", range(4))
def test_a_short_noisy_lead_with_a_regular_rhythm_is_measured(seed):
    beats = beat_times(10)
    findings = analyze("ecg", [noisy(ecg(beats, 10), 0.36, seed)]).findings
    assert findings.events["r_peaks"] == pytest.approx(beats, abs=0.02)


def test_the_methods_do_not_import_scipys_slow_packages():
    program = (
        "import sys, processing.dsp.ecg; print('scipy.ndimage' in sys.modules);"
        "from processing.dsp.registry import METHODS; list(METHODS.values());"
        "print('scipy.signal' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["False", "False"]
