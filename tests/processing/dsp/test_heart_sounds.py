"""Expected times are those at which the synthetic sounds were placed, or the data sets' labels."""

import csv

import numpy as np
import pytest
import soundfile
import wfdb
from scipy.signal import lfilter

from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal

RS1_S = 0.06


def heart(rate_hz=2000, bpm=70, systole_s=0.3, duration_s=20, scatter=0.02, seed=0):
    """PCG, ECG and the R peaks' times. S1 is at 50 Hz and S2 at 90 Hz."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    r_s = np.cumsum(60 / bpm * rng.uniform(1 - scatter, 1 + scatter, 4 * duration_s))
    r_s = r_s[r_s < duration_s - 0.5]
    pcg, ecg = rng.normal(0, 0.02, (2, len(time_s)))
    for beat_s in r_s:
        near = slice(*np.searchsorted(time_s, [beat_s - 0.1, beat_s + 0.6]))
        ecg[near] += np.exp(-0.5 * ((time_s[near] - beat_s) / 0.01) ** 2)
        for lag_s, hz, width_s, height in ((0, 50, 0.018, 1), (systole_s, 90, 0.012, 0.7)):
            since_s = time_s[near] - beat_s - RS1_S - lag_s
            burst = np.exp(-0.5 * (since_s / width_s) ** 2) * np.cos(2 * np.pi * hz * since_s)
            pcg[near] += height * burst
    return pcg, ecg, r_s


def run(rate_hz=2000, options=None, **channels):
    signals = [Signal(samples, rate_hz, name) for name, samples in channels.items()]
    return analyze("heart-sounds", signals, **(options or {})).findings


@pytest.mark.parametrize(("rate_hz", "scale"), [(400, 1e4), (800, -1), (2000, 1e-6), (11025, 1)])
def test_intervals_at_any_rate_scale_and_polarity(rate_hz, scale):
    pcg, ecg, r_s = heart(rate_hz)
    found = run(rate_hz, pcg=scale * (pcg + 5), ecg=ecg)
    assert found.events["s1"] == pytest.approx(r_s + RS1_S, abs=0.003)
    assert found.values["rs2_ms"] == pytest.approx(360, abs=1.5)
    assert found.values["s1s2_ms"] == pytest.approx(300, abs=1.5)
    assert found.values["heart_rate_bpm"] == pytest.approx(70, abs=1)
    assert found.values["s2_frequency_hz"] == pytest.approx(90, abs=4)
    # Peak to peak of a 90 Hz cosine under a 12 ms bell of height 0.7.
    assert found.values["s2_amplitude"] == pytest.approx(1.33 * abs(scale), rel=0.1)
    beats = found.per_beat
    assert beats["rs2_ms"] == pytest.approx(beats["rs1_ms"] + beats["s1s2_ms"])


@pytest.mark.parametrize(
    ("bpm", "systole_s", "scatter"),
    [(40, 0.36, 0.02), (100, 0.26, 0.02), (165, 0.17, 0.02), (200, 0.14, 0.02), (75, 0.3, 0.3)],
)
def test_slow_fast_and_irregular_hearts_without_an_ecg(bpm, systole_s, scatter):
    pcg, _, r_s = heart(bpm=bpm, systole_s=systole_s, scatter=scatter)
    found = run(pcg=pcg)
    assert found.per_beat["time_s"] == pytest.approx(r_s + RS1_S, abs=0.004)
    assert found.values["s1s2_ms"] == pytest.approx(1000 * systole_s, abs=2)
    assert "rs2_ms" not in found.values


def test_a_long_recording_follows_a_change_of_rate():
    rest, _, rest_s = heart(1000, duration_s=80)
    work, _, work_s = heart(1000, bpm=120, systole_s=0.22, duration_s=80)
    marks_s = run(1000, pcg=np.append(rest, work)).events["s1"]
    true_s = np.append(rest_s, work_s + 80) + RS1_S
    assert np.sum(np.abs(marks_s[:, None] - true_s).min(axis=0) > 0.005) <= 1
    assert len(marks_s) <= len(true_s) + 1


def test_front_end_delays_are_removed():
    pcg, ecg, _ = heart()
    channels = [Signal(pcg, 2000, "pcg", delay_s=0.012), Signal(ecg, 2000, "ecg", delay_s=0.002)]
    assert analyze("heart-sounds", channels).findings.values["rs2_ms"] == pytest.approx(350, abs=1)


def test_sites_stand_side_by_side_and_a_dead_one_is_named():
    pcg, ecg, _ = heart()
    found = run(aortic=0 * pcg, pulmonary=pcg, mitral=np.roll(pcg, 20), ecg=ecg)
    assert found.notes["site"] == "pulmonary"
    assert found.values["rs2_ms"] == found.values["site2_rs2_ms"]
    assert found.values["site3_rs2_ms"] == pytest.approx(370, abs=1)
    assert "site1_rs2_ms" not in found.values
    assert any(warning.startswith("aortic: ") for warning in found.warnings)


@pytest.mark.parametrize("ecg", [np.zeros(40_000), heart(bpm=97, scatter=0.1, seed=5)[1]])
def test_a_useless_ecg_leaves_the_sounds_alone(ecg):
    found = run(pcg=heart()[0], ecg=ecg)
    assert found.values["s1s2_ms"] == pytest.approx(300, abs=1.5)
    assert "rs2_ms" not in found.values
    assert "found without it" in found.warnings[0]


def test_an_ambient_microphone_cancels_room_noise():
    pcg, ecg, _ = heart(800)
    room = np.random.default_rng(1).normal(0, 1.5, len(pcg))
    channels = {"chest": pcg + lfilter([0, 0, 0.6, 0.3], [1, -0.3], room), "ambient": room}
    assert not run(800, {"parameters": {"cancel_ambient": False}}, **channels).usable
    assert run(800, ecg=ecg, **channels).values["rs2_ms"] == pytest.approx(360, abs=2)


def test_heart_sounds_that_leak_into_the_ambient_microphone_survive():
    pcg, _, _ = heart(800)
    leak = 0.05 * pcg + np.random.default_rng(1).normal(0, 0.02, len(pcg))
    alone = run(800, chest=pcg).values["s2_amplitude"]
    assert run(800, chest=pcg, ambient=leak).values["s2_amplitude"] == pytest.approx(alone, rel=0.2)


def test_nothing_is_measured_across_a_gap_or_an_excluded_stretch():
    pcg, ecg, r_s = heart()
    pcg[:300] += 50
    pcg[round((r_s[4] + 0.18) * 2000) :][:100] = np.nan
    found = run(pcg=pcg, ecg=ecg, options={"excluded": [ExcludedStretch(10, 14)]})
    assert not np.any((found.events["s1"] > 10) & (found.events["s1"] < 14))
    assert found.rejected[0].time_s == pytest.approx(r_s[4] + RS1_S, abs=0.003)
    assert "gap" in found.rejected[0].reason
    assert found.values["heart_rate_bpm"] == pytest.approx(70, abs=1)
    assert found.values["rs2_ms"] == pytest.approx(360, abs=1.5)


def test_an_odd_interval_is_dropped_unless_a_reviewer_set_it():
    pcg, ecg, r_s = heart()
    start = round((r_s[5] + 0.25) * 2000)
    pcg[start : start + 600] = np.roll(pcg[start : start + 600], 60)
    (dropped,) = run(pcg=pcg, ecg=ecg).rejected
    assert dropped.reason == "S1S2 is over 2 SD from its neighbours"
    mark = MovedMark("s2", r_s[5] + 0.39, r_s[5] + 0.4)
    found = run(pcg=pcg, ecg=ecg, options={"moved_marks": [mark]})
    assert found.per_beat["rs2_ms"][5] == pytest.approx(400, abs=1)


def test_an_overloaded_noisy_microphone_is_refused():
    pcg = heart(400)[0] + np.random.default_rng(1).normal(0, 0.13, 8000)
    assert run(400, pcg=pcg).usable
    assert "overloaded" in run(400, pcg=np.clip(pcg, -0.4, 0.4)).reason


def fraction_of_labels_found(found, states_path):
    rows = csv.DictReader(states_path.read_text().splitlines())
    return np.mean(
        [
            np.abs(found.events[kind] - (float(row["onset_s"]) + float(row["offset_s"])) / 2).min()
            <= 0.1
            for row in rows
            if (kind := row["state"].lower()) in ("s1", "s2")
        ]
    )


def cinc(shared_data, name):
    pcg, ecg = wfdb.rdrecord(shared_data / "ecg-pcg" / name).p_signal.T
    return run(pcg=pcg, ecg=ecg)


@pytest.mark.parametrize("name", ["a0013", "a0045", "a0230", "a0252", "a0311", "a0400"])
def test_real_records_with_a_noisy_ecg_a_step_or_missing_samples(shared_data, name):
    found = cinc(shared_data, name)
    assert fraction_of_labels_found(found, shared_data / f"ecg-pcg/{name}_states.csv") > 0.9


@pytest.mark.parametrize("name", ["a0251", "a0315", "a0379"])
def test_real_noise_is_refused(shared_data, name):
    assert not cinc(shared_data, name).usable


def test_a_real_child_without_an_ecg(shared_data):
    pcg, rate_hz = soundfile.read(shared_data / "pcg/39043_PV.wav")
    found = run(rate_hz, pcg=pcg)
    assert fraction_of_labels_found(found, shared_data / "pcg/39043_PV_states.csv") > 0.9


def test_random_knocks_are_no_heartbeat():
    passed = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        pcg = rng.normal(0, 0.01, 8000)
        for start in rng.integers(0, 7900, 20):
            pcg[start:][:100] += np.exp(-np.arange(100) / 20) * np.sin(np.arange(100) / 2)
        passed += run(1000, pcg=pcg).usable
    assert passed <= 2  # five or six knocks can fall just as a slow heart's sounds would


def test_a_square_wave_is_no_heartbeat():
    noise = np.random.default_rng(0).normal(0, 0.01, 10_000)
    assert "clicks" in run(1000, pcg=np.sign(np.sin(np.arange(10_000) * 0.007)) + noise).reason


@pytest.mark.parametrize(("hz", "size"), [(9, 10), (12, 3), (17, 1)])
def test_tremor_is_removed_and_named(hz, size):
    pcg, _, r_s = heart()
    turns = 2 * np.pi * np.arange(len(pcg)) / 2000
    assert not run(pcg=pcg + 50 + np.sin(2 * turns)).warnings
    found = run(pcg=pcg + size * np.sin(hz * turns))
    assert found.per_beat["time_s"] == pytest.approx(r_s + RS1_S, abs=0.004)
    assert found.values["s2_frequency_hz"] == pytest.approx(90, abs=4)
    assert "vibration" in found.warnings[0]


@pytest.mark.parametrize("name", ["b0001", "b0251", "c0021", "d0003", "f0051", "f0069", "f0079"])
def test_real_adults_with_tremor_fibrillation_or_a_faint_sound(shared_data, name):
    pcg, rate_hz = soundfile.read(shared_data / f"pcg-adults/{name}.wav")
    found = run(rate_hz, pcg=pcg)
    assert fraction_of_labels_found(found, shared_data / f"pcg-adults/{name}_states.csv") > 0.85


def test_channels_that_disagree_on_the_rate_are_named():
    slow, fast = heart(bpm=55), heart(bpm=110, systole_s=0.24)
    assert "55 bpm in aortic, 110 bpm in mitral" in run(aortic=slow[0], mitral=fast[0]).warnings[-1]
    assert "110 bpm in the ECG" in run(pcg=slow[0], ecg=fast[1]).warnings[-1]


def test_equal_sounds_at_equal_intervals_are_not_trusted():
    time_s = np.arange(20_000) / 1000
    since_s = time_s % 0.3 - 0.15
    pcg = np.exp(-0.5 * (since_s / 0.014) ** 2) * np.cos(2 * np.pi * 65 * since_s)
    found = run(1000, pcg=pcg + np.random.default_rng(0).normal(0, 0.02, len(pcg)))
    assert any("may be swapped" in each or "half or double" in each for each in found.warnings)


def test_rustling_is_seldom_taken_for_a_heartbeat():
    passed = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        loudness = np.exp(np.interp(np.arange(8000), np.arange(0, 8100, 100), rng.normal(size=81)))
        passed += run(1000, pcg=loudness * rng.normal(size=8000)).usable
    assert passed <= 2
