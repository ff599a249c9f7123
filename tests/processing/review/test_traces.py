"""Expected values follow from how the samples were constructed."""

import io

import numpy as np
import pytest
import soundfile

from common.errors import InputError
from processing.review import traces


def trace(samples, rate_hz=1000, delay_s=0.0):
    samples = np.asarray(samples, np.float32)
    blocks = traces.extremes(samples, samples, traces.BLOCK)
    return traces.Trace("microphone", "", "", rate_hz, delay_s, samples, blocks)


@pytest.mark.parametrize("half_view_s", [0.2, 10, 1800])
def test_a_one_sample_spike_keeps_its_height_and_time_at_every_zoom(half_view_s):
    samples = np.zeros(3_600_000)
    samples[1_800_005], samples[1_800_105] = 7, -3
    drawn = traces.outline(
        trace(samples, delay_s=0.005), 1800 - half_view_s, 1800 + half_view_s, 500
    )
    values = np.array(drawn["values"])
    assert (values.max(), values.min()) == (7, -3)
    assert len(values) <= 2002
    spike_s = drawn["start_s"] + values.argmax() * drawn["step_s"]
    assert spike_s == pytest.approx(1800, abs=1.5 * drawn["step_s"] - 0.001)


def test_a_gap_stays_a_gap_and_a_view_past_the_end_is_empty():
    holed = trace([1] * 20_000 + [np.nan] * 20_000)
    values = traces.outline(holed, 0, 40, 100)["values"]
    assert (values[0], values[-1]) == (1, None)
    assert traces.outline(holed, 50, 60, 100)["values"] == []


def test_hiding_rumble_leaves_a_click_in_its_place():
    samples = 50 * np.sin(np.arange(60_000) / 100)
    samples[30_010] += 1
    drawn = traces.outline(traces.without_rumble(trace(samples, delay_s=0.01), 29, 31), 29, 31, 999)
    assert max(drawn["values"]) == pytest.approx(1, abs=0.05)
    assert drawn["start_s"] + np.argmax(drawn["values"]) * drawn["step_s"] == pytest.approx(30)
    assert not len(traces.without_rumble(trace(samples), 70, 80).samples)


def test_beats_line_up_at_their_marks_and_the_median_leaves_out_the_rejected():
    marks_s = np.array([1.0, 2.1, 3.0, 4.0])
    since_s = np.arange(5000)[:, None] / 1000 - marks_s - 0.1 - 0.02
    beats = trace(np.exp(-((since_s / 0.02) ** 2)) @ [1, 5, 5, 1], delay_s=0.02)
    drawn = traces.overlaid_beats(beats, marks_s, np.array([2.1, 3.05]), 0, 5)
    assert drawn["rejected"] == [False, True, True, False]
    assert max(drawn["median"]) == pytest.approx(1, abs=0.01)
    assert drawn["offsets_ms"][np.argmax(drawn["beats"][1])] == pytest.approx(100, abs=1)


def test_the_spectrum_and_the_sound_keep_a_tone_s_pitch():
    tone = trace(900 + 0.5 * np.sin(2 * np.pi * 60 * np.arange(40_000) / 400), rate_hz=400)
    drawn = traces.spectrum(tone, 0, 100)
    assert drawn["frequencies_hz"][np.argmax(drawn["power_db"])] == pytest.approx(60, abs=0.5)
    played, rate_hz = soundfile.read(io.BytesIO(traces.sound_wav(tone, 0, 100)))
    assert len(played) / rate_hz == pytest.approx(traces.LONGEST_SOUND_S, abs=0.01)
    assert np.abs(np.fft.rfft(played)).argmax() * rate_hz / len(played) == pytest.approx(
        60, abs=0.1
    )
    assert played.std() == pytest.approx(0.8 / np.sqrt(2), rel=0.05)


def test_what_cannot_be_shown_is_named():
    with pytest.raises(InputError, match="too few samples"):
        traces.spectrum(trace([np.nan] * 1000), 0, 1)
    with pytest.raises(InputError, match="too slowly"):
        traces.sound_wav(trace(np.zeros(1000), rate_hz=125), 0, 1)
