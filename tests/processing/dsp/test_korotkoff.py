"""Expected pressures are those that the deflations were simulated with."""

from dataclasses import replace

import numpy as np
import pytest

from devices.simulator.deflation import Scenario, cycling, simulate_deflation
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal

RATE_HZ = 1000


@pytest.fixture(scope="module")
def rest():
    return simulate_deflation(Scenario(), rate_hz=RATE_HZ)


def run(rate_hz=RATE_HZ, options=None, **channels):
    signals = [Signal(samples, rate_hz, name) for name, samples in channels.items()]
    return analyze("korotkoff", signals, **(options or {})).findings


def pressures(found):
    return found.values["sbp_mmhg"], found.values["dbp_mmhg"]


def knocked(sound, times_s):
    sound = sound.copy()
    for time_s in times_s:
        sound[round(time_s * RATE_HZ) :][:30] += 0.7 * np.sin(np.arange(30) / 2)
    return sound


@pytest.mark.parametrize("with_ecg", [True, False])
@pytest.mark.parametrize(
    ("scenario", "rate_hz"),
    [
        (Scenario(pump_noise=3, interference=1), 2500),
        (Scenario(inflation=False, sound_hz=45), 400),
        (Scenario(clip_at=0.2, sound_hz=160), 1000),
        (Scenario(ectopic_fraction=0.15), 1000),
        (Scenario(sbp_mmhg=180, dbp_mmhg=95, gap_mmhg=(135, 165)), 1000),
        (Scenario(sbp_mmhg=88, dbp_mmhg=70, heart_rate_bpm=60), 1000),
        (cycling(200), 1000),
        (replace(cycling(150), sounds_to_zero=True), 1000),
    ],
)
def test_pressures_are_within_a_beat(scenario, rate_hz, with_ecg):
    made = simulate_deflation(scenario, rate_hz=rate_hz, seed=3)
    ecg = {"ecg": made.ecg_mv} if with_ecg else {}
    found = run(rate_hz, sound=made.sound, cuff=made.cuff_mmhg, **ecg)
    assert pressures(found) == pytest.approx((scenario.sbp_mmhg, scenario.dbp_mmhg), abs=3.5)
    warnings = " ".join(found.warnings)
    assert ("phase 4" in warnings) == scenario.sounds_to_zero
    assert ("auscultatory gap" in warnings) == bool(scenario.gap_mmhg)
    assert ("r_peaks" in found.events) == with_ecg


def test_even_noise_bursts_under_an_exponential_fall_at_another_rate():
    rng = np.random.default_rng(0)
    sound = rng.normal(0, 30, 50 * 4000)
    for beat_s in range(10, 31):
        sound[beat_s * 4000 :][:300] += rng.normal(0, 900, 300)
    cuff_kpa = 24 * np.exp(-np.arange(50 * 50) / 50 / 35)
    channels = [Signal(sound, 4000, "mic"), Signal(cuff_kpa, 50, "cuff", "kPa")]
    expected = 180 * np.exp(-10 / 35), 180 * np.exp(-30 / 35) - 2
    assert pressures(analyze("korotkoff", channels).findings) == pytest.approx(expected, abs=0.5)


def test_without_pressure_the_pump_is_skipped_and_times_are_given(rest):
    found = run(sound=rest.sound)
    assert found.events["korotkoff"] == pytest.approx(rest.sounds_s, abs=0.02)
    assert found.values["last_sound_s"] == pytest.approx(rest.sounds_s[-1], abs=0.02)
    assert "sbp_mmhg" not in found.values


def test_knocks_before_and_after_the_sounds_are_rejected_by_name(rest):
    knocks_s = [rest.sounds_s[0] - 4, rest.sounds_s[0] - 1.3, rest.sounds_s[-1] + 3]
    found = run(sound=knocked(rest.sound, knocks_s), cuff=rest.cuff_mmhg)
    assert found.events["korotkoff"] == pytest.approx(rest.sounds_s, abs=0.02)
    assert [beat.time_s for beat in found.rejected] == pytest.approx(knocks_s, abs=0.05)


def test_random_knocks_give_no_pressure(rest):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        sound = knocked(rng.normal(0, 0.01, len(rest.sound)), rng.uniform(10, 35, 18))
        assert not run(sound=sound, cuff=rest.cuff_mmhg).usable


def test_the_ecg_rejects_knocks_that_keep_the_heart_s_pace(rest):
    sound = knocked(rest.sound, rest.r_peaks_s[rest.r_peaks_s > 8][:4] + 0.6)
    assert run(sound=sound, cuff=rest.cuff_mmhg).values["sbp_mmhg"] > 135
    found = run(sound=sound, cuff=rest.cuff_mmhg, ecg=rest.ecg_mv)
    assert pressures(found) == pytest.approx((120, 80), abs=3)


def test_an_ecg_that_drops_out_does_not_silence_sounds(rest):
    ecg = rest.ecg_mv.copy()
    ecg[: round(rest.sounds_s[3] * RATE_HZ)] = np.nan
    found = run(sound=rest.sound, cuff=rest.cuff_mmhg, ecg=ecg)
    assert pressures(found) == pytest.approx((120, 80), abs=3)
    assert "ECG" in found.warnings[0]


@pytest.mark.parametrize(
    ("start_s", "end_s", "advice"), [(19, 40, "inflate further"), (0, 26, "deflate further")]
)
def test_a_cuff_that_misses_either_end_gives_no_number(rest, start_s, end_s, advice):
    part = slice(start_s * RATE_HZ, end_s * RATE_HZ)
    assert advice in run(sound=rest.sound[part], cuff=rest.cuff_mmhg[part]).reason


def test_a_gap_matters_only_where_it_could_hide_an_end(rest):
    def without(start_s, end_s):
        options = {"excluded": [ExcludedStretch(start_s, end_s)]}
        return run(sound=rest.sound, cuff=rest.cuff_mmhg, options=options)

    assert pressures(without(21, 23)) == pytest.approx((120, 80), abs=3)
    assert "first sound" in without(14, 19).reason
    assert "last sound" in without(27, 33).reason


def test_a_moved_mark_moves_the_pressure(rest):
    channels = {"sound": rest.sound, "cuff": rest.cuff_mmhg}
    before = run(**channels).values
    mark = MovedMark("korotkoff", before["first_sound_s"], before["first_sound_s"] - 2)
    after = run(options={"moved_marks": [mark]}, **channels).values
    assert after["sbp_mmhg"] - before["sbp_mmhg"] == pytest.approx(6, abs=0.5)


def test_two_deflations_are_named(rest):
    found = run(sound=np.tile(rest.sound, 2), cuff=np.tile(rest.cuff_mmhg, 2))
    assert pressures(found) == pytest.approx((120, 80), abs=3)
    assert "2 deflations" in found.warnings[0]


def test_a_silent_microphone_or_an_uncalibrated_cuff_is_refused(rest):
    noise = np.random.default_rng(0).normal(size=len(rest.sound))
    assert "no run of" in run(sound=noise, cuff=rest.cuff_mmhg).reason
    assert "mmHg" in run(sound=rest.sound, cuff=20 * rest.cuff_mmhg).reason


def test_a_long_auscultatory_gap_does_not_cost_the_sounds_above_it():
    sound = knocked(np.random.default_rng(0).normal(0, 0.01, 80_000), np.r_[10:20, 40:70])
    found = run(sound=sound, cuff=220 - 2 * np.arange(80_000) / RATE_HZ)
    assert pressures(found) == pytest.approx((200, 80), abs=0.5)
    assert "auscultatory gap" in found.warnings[0]


def test_sounds_beyond_any_gap_are_named():
    sound = knocked(np.random.default_rng(0).normal(0, 0.01, 80_000), np.r_[5:10, 45:70])
    assert "left out before SBP" in run(sound=sound).warnings[-1]


def test_the_sounds_of_a_silent_inflation_are_left_out():
    sound = knocked(np.random.default_rng(0).normal(0, 0.01, 40_000), np.r_[3:6, 16:32])
    found = run(sound=sound)
    assert found.values["first_sound_s"] == pytest.approx(16, abs=0.05)
    assert ["inflated" in beat.reason for beat in found.rejected] == [True] * 3


def test_sounds_that_fade_slowly_are_not_cut_at_phase_4():
    sound = np.random.default_rng(0).normal(0, 0.01, 60_000)
    for beat_s, size in enumerate(np.r_[np.ones(20), 0.9 ** np.arange(20)], 10):
        sound[beat_s * RATE_HZ :][:30] += size * np.sin(np.arange(30) / 2)
    assert run(sound=sound).values["last_sound_s"] == pytest.approx(49, abs=0.05)


@pytest.mark.parametrize(("silent_s", "first_s"), [([11], 12), ([11, 17, 24], 10)])
def test_a_lone_first_sound_counts_only_where_ectopic_beats_explain_it(silent_s, first_s):
    noise = np.random.default_rng(0).normal(0, 0.01, 40_000)
    found = run(sound=knocked(noise, np.setdiff1d(np.r_[10:30], silent_s)))
    assert found.values["first_sound_s"] == pytest.approx(first_s, abs=0.05)
    assert ("first sound is not" in found.warnings[0]) == (first_s == 10)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(stray_noises=3),
        Scenario(faint_bursts=1, noise=0.003),
        Scenario(faint_bursts=0.6, faint_bursts_on_beat=False, noise=0.003),
        Scenario(sbp_mmhg=170, gap_mmhg=(125, 148), stray_noises=2, faint_bursts=0.8, noise=0.003),
    ],
)
def test_isolated_noises_and_faint_bursts_are_no_sounds(scenario, seed):
    made = simulate_deflation(scenario, rate_hz=RATE_HZ, seed=seed)
    found = run(sound=made.sound, cuff=made.cuff_mmhg)
    assert pressures(found) == pytest.approx((scenario.sbp_mmhg, scenario.dbp_mmhg), abs=4)
    assert ("auscultatory gap" in " ".join(found.warnings)) == bool(scenario.gap_mmhg)


def test_faint_bursts_on_some_beats_are_named_and_do_not_ask_for_more_pressure():
    noise = np.random.default_rng(0).normal(0, 0.003, 40_000)
    faint = 0.12 * knocked(np.zeros(40_000), np.r_[1:5, 7:12, 28:33, 36:39])
    found = run(sound=knocked(noise + faint, np.r_[12:28]))
    assert found.events["korotkoff"] == pytest.approx(np.r_[12:28], abs=0.05)
    assert {beat.reason for beat in found.rejected} == {"too faint beside the other sounds"}
    assert "faint bursts" in found.warnings[-1]


def test_noises_of_another_shape_do_not_make_a_gap_even_on_the_beat():
    sound = knocked(np.random.default_rng(0).normal(0, 0.01, 40_000), np.r_[12:28])
    for time_s in (6, 7, 8, 32, 33, 34):
        sound[time_s * RATE_HZ - 135 :][:300] += 0.5 * np.hanning(300) * np.sin(np.arange(300))
    found = run(sound=sound)
    assert found.events["korotkoff"] == pytest.approx(np.r_[12:28], abs=0.05)
    assert "auscultatory gap" not in " ".join(found.warnings)
