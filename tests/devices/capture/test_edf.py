"""The files are read back with edfio, which shares no code with the writer."""

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from common.errors import InputError
from devices.capture.edf import lossless_suffix, write_edf
from devices.capture.journal import MAGIC, Header, Journal, JournalBusyError, read_header
from devices.capture.survey import survey_journal
from devices.wire.loader import builtin_profiles, load_profile
from tests.devices.streams import (
    STARTED,
    decode,
    own_profile,
    random_frames,
    simulated_bytes,
    write_journal,
)

TONOMETER = load_profile("dual-tonometer")


@pytest.fixture
def written(tmp_path):
    def write(profile, *pieces, suffix=".edf", **header):
        out = tmp_path / f"out{suffix}"
        write_edf(write_journal(tmp_path / "journal", profile, *pieces, **header), out)
        return edfio.read_edf(out) if suffix == ".edf" else edfio.read_bdf(out)

    return write


def texts(file):
    return [annotation.text for annotation in file.annotations]


@pytest.mark.parametrize("profile", builtin_profiles().values(), ids=builtin_profiles())
def test_every_code_survives(profile, written):
    frames, codes = random_frames(profile, 40)
    file = written(profile, *frames, suffix=lossless_suffix(profile))
    for channel, signal, sent in zip(profile.channels, file.signals, codes, strict=True):
        assert (signal.label, signal.transducer_type) == (channel.name, channel.sensor)
        assert signal.sampling_frequency == pytest.approx(profile.channel_rate_hz(channel))
        assert len(set(signal.digital[: len(sent)] - sent)) == 1
        values = channel.to_values(sent)
        assert_allclose(signal.data[: len(sent)], values, atol=1e-5 * np.ptp(values))


def test_a_24_bit_pulse_fits_16_bits_exactly_when_its_swing_does(written):
    stream = simulated_bytes(TONOMETER, 3.1)
    file = written(TONOMETER.with_delays({"ecg": 1.23}), stream, seconds=3)
    assert len(set(file.signals[0].digital - decode(TONOMETER, stream)[0][0][:510])) == 1
    assert (file.duration, texts(file)) == (3, ["simulated"])
    assert file.signals[2].prefiltering == "delay=1.23ms"


def test_a_loss_of_resolution_is_stated(written):
    frames, codes = random_frames(TONOMETER, 30)
    file = written(TONOMETER, *frames)
    assert any(text.startswith("note: carotid is rounded to steps of 0.06") for text in texts(file))
    assert_allclose(file.signals[0].data[:210], codes[0] / 4096, atol=0.032)


@pytest.mark.parametrize("size", [0, 3e-7, 1.5, 4e11])
def test_fractions_of_any_size_keep_their_values(size, written):
    values = size * np.sin(np.arange(250))
    lines = "".join(f"\n{value:.9g},-7.25" for value in values) + "\n"
    file = written(own_profile("text", {}, ("f32", "f32")), lines.encode())
    assert_allclose(file.signals[0].data, values, atol=1e-4 * size + 1e-9)
    assert_allclose(file.signals[1].data, -7.25, atol=1e-4)
    assert any("no counter" in text for text in texts(file))


def test_lost_frames_and_padding_are_gaps(written):
    frames, codes = random_frames(TONOMETER, 80)
    file = written(TONOMETER, *frames[:10], *frames[60:], suffix=".bdf")
    gaps = [(a.onset * 680, a.duration * 680) for a in file.annotations if a.text == "gap"]
    assert_allclose(gaps, [(280, 1400), (2240, 480)], atol=1e-4)
    assert_array_equal(file.signals[1].digital[420:560], codes[1][420:])


def test_a_journal_cut_anywhere_keeps_every_whole_record(tmp_path):
    frames, _ = random_frames(TONOMETER, 3)
    whole = write_journal(tmp_path / "whole", TONOMETER, *frames).read_bytes()
    ends = [whole.index(frame) + len(frame) + 4 for frame in frames]
    for size in range(ends[0], len(whole), 7):
        (tmp_path / "cut").write_bytes(whole[:size])
        survey = survey_journal(tmp_path / "cut")
        assert survey.ticks == 28 * sum(end <= size for end in ends)
        assert survey.health.notes == ["the capture was interrupted"]


def test_damage_on_disk_is_reported(tmp_path):
    frames, _ = random_frames(TONOMETER, 3)
    path = write_journal(tmp_path / "journal", TONOMETER, *frames)
    path.write_bytes(path.read_bytes().replace(frames[1], bytes(len(frames[1]))))
    assert "damaged after byte" in survey_journal(path).health.notes[0]


@pytest.mark.parametrize(
    ("content", "message"), [(b"a,b\n1,2\n", "not a journal"), (MAGIC, "ends before its header")]
)
def test_other_files_are_refused(content, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_header(tmp_path / "file")


def test_a_running_capture_is_told_from_a_crashed_one(tmp_path):
    path = tmp_path / "journal"
    with Journal.create(path, Header(TONOMETER, STARTED)), pytest.raises(JournalBusyError):
        Journal.claim(path)
    with Journal.claim(path) as journal:
        assert read_header(journal.path).profile == TONOMETER
