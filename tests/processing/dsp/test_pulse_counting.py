import numpy as np
import pytest

from processing.dsp.pulse.feet import count_pulse_beats
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal
from processing.formats import read_recording
from tests.processing.dsp.waves import beat_times, bump, ecg, noisy

STRONG = beat_times(29, 45)


def pulse_of(feet, sizes=1.0, dicrotic=0.0):
    since = np.maximum(np.arange(15000)[:, None] / 500 - feet, 0)
    rise = since / 0.13
    waves = rise**2 * np.exp(2 * (1 - rise)) + dicrotic * bump(since, 0.42, 0.06)
    return noisy(Signal((waves * sizes).sum(axis=1), 500, "pulse"), 0.005)


def bigeminy(size):
    feet = np.sort([*STRONG, *(STRONG[:-1] + 0.52)])
    return feet, pulse_of(feet, np.resize([1.0, size], len(feet)))


@pytest.mark.parametrize("size", [0.3, 0.5])
def test_weak_ectopic_beats_are_counted_but_not_averaged(size):
    feet, pulse = bigeminy(size)
    counted = count_pulse_beats(pulse)
    assert counted.feet_s == pytest.approx(feet, abs=0.04)
    assert counted.heart_rate_bpm == pytest.approx(90, abs=1)
    assert counted.well_formed[::2].all()
    assert not counted.well_formed[1::2].any()
    findings = analyze("pulse-wave", [pulse]).findings
    assert findings.values["heart_rate_bpm"] == pytest.approx(90, abs=1)
    assert "upstroke_ms" not in findings.values
    assert "bigeminy" in findings.warnings[0]


@pytest.mark.parametrize("bpm", [45, 60, 80])
@pytest.mark.parametrize("dicrotic", [0.25, 0.5])
def test_a_tall_dicrotic_wave_is_not_a_beat(bpm, dicrotic):
    counted = count_pulse_beats(pulse_of(beat_times(29.5, bpm), dicrotic=dicrotic))
    assert counted.heart_rate_bpm == pytest.approx(bpm, rel=0.02)


def test_beats_that_give_no_pulse_are_revealed_by_the_ecg():
    feet, pulse = bigeminy(0.0)
    findings = analyze("pulse-wave", [pulse, ecg(feet - 0.15, 30)]).findings
    assert any("45 bpm in the pulse, 90 bpm in the ECG" in each for each in findings.warnings)


def test_a_real_pulse_with_frequent_ectopic_beats_has_its_ecgs_rate(shared_data):
    lead, *pulses = read_recording(shared_data / "monitor/bidmc41.hea").channels
    expected = analyze("ecg", [lead]).findings.values["heart_rate_bpm"]
    for pulse in pulses:
        assert count_pulse_beats(pulse).heart_rate_bpm == pytest.approx(expected, rel=0.05)
