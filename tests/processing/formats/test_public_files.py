"""Real files. Expected values are the files' own headers, or a library's reading in one piece."""

import bioread
import edfio
import numpy as np
import pytest
import wfdb

from common.errors import InputError
from processing.formats import read_recording, store


@pytest.fixture
def formats(shared_data, monkeypatch):
    monkeypatch.setattr(store, "SAMPLES_A_PIECE", 100_001)
    return shared_data / "formats"


@pytest.mark.parametrize(
    "record",
    [
        "wfdb/format16/s0010_re",
        "wfdb/format212/v102s",
        "wfdb/format80/3000003_0003",
        "wfdb/multi_frequency/03700181",
        "wfdb/flac_multi_frequency/mixedsignals",
        "wfdb/multi_segment_fixed/041s",
        "wfdb/multi_segment_variable/s25047-2704-05-04-10-44",
        "mat/a103l",
        "../ecg-pcg/a0002",
    ],
)
def test_wfdb(formats, record):
    whole = wfdb.rdrecord(str(formats / record), smooth_frames=False)
    channels = read_recording(formats / f"{record}.hea").channels
    assert [c.rate_hz for c in channels] == [whole.fs * n for n in whole.samps_per_frame]
    for channel, samples in zip(channels, whole.e_p_signal, strict=True):
        np.testing.assert_array_equal(channel.samples, samples)


@pytest.mark.parametrize(
    "name",
    ["mne_test.edf", "short_psg.edf", "short_psg.bdf", "test_generator.bdf", "test_subsecond.edf"],
)
def test_edf(formats, name):
    path = formats / "edf" / name
    whole = edfio.read_bdf(path) if name.endswith("bdf") else edfio.read_edf(path)
    for channel, signal in zip(read_recording(path).channels, whole.signals, strict=True):
        assert (channel.name, channel.rate_hz) == (signal.label, signal.sampling_frequency)
        np.testing.assert_array_equal(channel.samples, signal.data)


def test_an_edf_of_annotations_is_refused(formats):
    with pytest.raises(InputError, match="only annotations"):
        read_recording(formats / "edf/SC4001EC-Hypnogram.edf")


@pytest.mark.parametrize("name", ["physio-5.0.1-c.acq", "r42_test.acq"])
def test_biopac(formats, name):
    path = formats / "biopac" / name
    expected = bioread.read(str(path)).channels
    for channel, whole in zip(read_recording(path).channels, expected, strict=True):
        assert channel.rate_hz == whole.samples_per_second
        np.testing.assert_allclose(channel.samples[~np.isnan(channel.samples)], whole.data)


@pytest.mark.parametrize(
    ("name", "label", "rate_hz", "first"),
    [
        ("opensignals/SampleECG.txt", "ECG", 1000, 496),
        ("biosppy_text/pcg_ecg.txt", "PCG", 2000, 1.38366),
        ("labchart/labchart_file.example.txt", "PushSWE", 100, 3.202508),
        ("../arterial/mixedsignals.csv", "ecg_mV", 124.945, np.nan),
        ("../cuff/data0804.csv", "cuff_mmHg", 1000, 0.059),
    ],
)
def test_text(formats, name, label, rate_hz, first):
    channel = read_recording(formats / name).channels[0]
    np.testing.assert_equal(
        (channel.name, channel.rate_hz, channel.samples[0]), (label, rate_hz, first)
    )
