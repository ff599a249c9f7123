"""MAT 7.3, HDF5, LabChart's MAT, TDMS, XDF and gzip; and faults in EDF and WFDB headers."""

import gzip
from dataclasses import replace

import edfio
import h5py
import numpy as np
import pytest

from common.errors import InputError
from processing.formats import limits, recording
from tests.processing.formats.layouts import BINARY, TEXT, hdf5, mat, sampled, tdms, xdf

pytestmark = pytest.mark.usefixtures("in_process")

SIGNAL = sampled()
X = SIGNAL.values


def described(found):
    return [(each.name, each.unit, each.rate_hz, len(each.samples)) for each in found.channels]


def test_labchart_channels_at_two_rates_in_two_blocks(read):
    found = read(
        mat(
            data=np.arange(1.0, 151),
            datastart=[[1, 61], [41, 121]],
            dataend=[[40, 120], [60, 150]],
            samplerate=[[20, 20], [10, 10]],
            titles=["ECG  ", "Pulse"],
            unittext=["V   ", "mmHg"],
            unittextmap=[[1, 1], [2, 2]],
        ),
        "chart.mat",
    )
    assert described(found) == [("ECG", "V", 20, 120), ("Pulse", "mmHg", 10, 60)]
    expected = [*range(41, 61), *[np.nan] * 10, *range(121, 151)]
    np.testing.assert_array_equal(found.channels[1].samples, expected)


def test_hdf5_of_opensignals_with_a_lost_packet(read):
    def fill(file):
        device = file.create_group("00:07:80:3B:46:61")
        device.attrs["sampling rate"] = 250
        kept = np.delete(np.arange(1200), range(500, 510))
        device["raw/nSeq"] = kept[:, None].astype(np.uint16)
        device["raw/channel_1"] = X[kept, None]
        device["raw/channel_1"].attrs.update(sensor="ECG", label="CH1")
        device["digital/digital_1"] = np.zeros((1190, 1), np.uint16)
        device["support/level_10/channel_1/mean"] = X[:119, None]
        device["support/level_10/channel_1/t"] = np.arange(0, 1190, 10)[:, None]

    (ecg,) = (each for each in read(hdf5(fill), "a.h5").channels if each.name == "ECG CH1")
    assert ecg.rate_hz == 250
    assert list(np.flatnonzero(np.isnan(ecg.samples))) == list(range(500, 510))


def test_hdf5_signals_keep_their_own_rates_and_scales(read):
    def fill(file):
        for name, rate_hz, step in (("ECG", 250.0, 1), ("ABP", 125.0, 2)):
            file[f"acquisition/{name}/data"] = np.arange(0, 1200, step) % 50
            file[f"acquisition/{name}/data"].attrs.update(unit="mmHg", conversion=0.5, offset=60)
            file[f"acquisition/{name}/starting_time"] = 0.2 * (step - 1)
            file[f"acquisition/{name}/starting_time"].attrs["rate"] = rate_hz

    abp, ecg = read(hdf5(fill), "a.nwb").channels
    assert (abp.rate_hz, abp.start_s, ecg.rate_hz, ecg.start_s) == (125, 0.2, 250, 0)
    assert list(abp.samples[:3]) == [60, 61, 62]


def test_channels_of_one_mat_file_may_start_at_different_times(read):
    def channel(title, start_s):
        return {"title": title, "interval": 0.004, "start": start_s, "values": X}

    found = read(mat(Ch1=channel("carotid", 0.001), Ch2=channel("femoral", 0.003)), "spike.mat")
    assert [(each.name, each.start_s) for each in found.channels] == [
        ("carotid", 0),
        ("femoral", 0.002),
    ]


def test_xdf_streams_are_placed_by_their_stamps(read):
    first, second = read(xdf(SIGNAL, replace(sampled(125), late_s=0.02)), "a.xdf").channels
    assert (first.rate_hz, second.rate_hz) == (250, 125)
    assert second.start_s - first.start_s == pytest.approx(0.02, abs=1e-6)


def test_tdms_has_its_unit_and_start(read):
    found = read(tdms(SIGNAL), "a.tdms")
    assert described(found) == [("ECG", "Volts", 250, 1200)]
    assert f"{found.start_time:%F %T}" == "2026-02-14 10:15:00"


@pytest.mark.parametrize(("write", "library"), [(tdms, "nptdms"), (xdf, "pyxdf")])
def test_a_missing_library_is_named(read, monkeypatch, write, library):
    monkeypatch.setattr(recording, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"{library}.*pulsegrade\[formats\]"):
        read(write(SIGNAL))


def test_hdf5_reaches_no_other_file(read, tmp_path):
    (other := tmp_path / "other.h5").write_bytes(BINARY["hdf5_with_attribute"](SIGNAL))
    with pytest.raises(InputError, match="no numeric vector"):
        read(hdf5(lambda file: file.update(ecg=h5py.ExternalLink(str(other), "ecg"))))
    stored_elsewhere = {"shape": (100,), "dtype": "u1", "external": [(str(other), 0, 100)]}
    with pytest.raises(InputError, match="keeps its values in another file"):
        read(hdf5(lambda file: file.create_dataset("ecg", **stored_elsewhere)))


def test_the_limits_hold_for_what_a_small_file_expands_to(read, monkeypatch):
    with pytest.raises(InputError, match="values and the limit is"):
        read(hdf5(lambda file: file.create_dataset("ecg", (2**31,), "f8", chunks=(1024,))))
    with pytest.raises(InputError, match="600 channels and the limit is 512"):
        read(hdf5(lambda file: file.create_dataset("ecg", (700, 600), "u1")), rate_hz=100)
    packed = BINARY["gzip"](SIGNAL)
    with pytest.raises(InputError, match="archive inside an archive"):
        read(gzip.compress(packed))
    monkeypatch.setattr(limits, "MAX_BYTES", len(TEXT["seconds"](SIGNAL)) - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(packed)


@pytest.mark.parametrize("layout", ["gzip", "MAT 7.3", "Spike2 MAT", "tdms", "xdf"])
def test_a_file_that_was_cut_short_is_never_read_in_silence(read, layout):
    content = BINARY[layout](SIGNAL)
    try:
        said = " ".join(read(content[:-3000]).warnings)
    except InputError as error:
        said = str(error)
    assert any(words in said for words in ("cut short", "incomplete"))


def edf_with(offset, text):
    signal = edfio.EdfSignal(X[:1000], 250, label="ECG", physical_range=(-2.5, 2.5))
    content = edfio.Edf([signal]).to_bytes()
    return content[:offset] + text + content[offset + len(text) :]


@pytest.mark.parametrize(
    ("offset", "text", "warning"),
    [
        (168, b"00.00.00", "start date or time"),
        (176, b"10.15.75", "start date or time"),
        (236, b"-1      ", "all 4 were read"),
        (360, b"-2,5    ", "physical minimum"),
        (376, b"-32768.0", "digital minimum"),
        (184, b"256     ", ""),
        (244, b"1,0     ", ""),
        (352, b"\xb5V\0\0\0\0\0\0", ""),
    ],
)
def test_a_harmless_fault_in_an_edf_header(read, offset, text, warning):
    found = read(edf_with(offset, text), "a.edf")
    np.testing.assert_allclose(found.channels[0].samples, X[:1000], atol=1e-4)
    assert found.channels[0].rate_hz == 250
    assert warning in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("offset", "field"),
    [(244, "record duration"), (368, "physical maximum of signal 1"), (472, "number of samples")],
)
def test_a_damaged_edf_header_names_its_field(read, offset, field):
    with pytest.raises(InputError, match=f"damaged: the {field}"):
        read(edf_with(offset, b"abc     "), "a.edf")


@pytest.mark.parametrize(
    ("record", "signal", "warning"),
    [
        ("w 1 250 100 10:00:00 2006", "16 1000/mV 16 0 0 0 0 II", "base time or date"),
        ("w.mat 1 250 100 05-May-2020 09:49:17", "16 1000/mV 16 0 0 0 0 II", "record name"),
        ("w 1 250,0 100", "16 1000,0/mV 16 0 0 0 0 II", "gain in line 2"),
        ("w 1 250 100", "16 1000.0(0.0)/mV 16 0 0.0 -0.5 0 II", "line 2"),
        ("w 1 250 100.0 25:00:00", "16 1000/mV 16 0 0 0 0 II", "number of samples"),
    ],
)
def test_a_harmless_fault_in_a_wfdb_header(read, tmp_path, record, signal, warning):
    (tmp_path / "w.dat").write_bytes(np.arange(100, dtype="<i2").tobytes())
    found = read(f"{record}\nw.dat {signal}\n", "w.hea")
    assert described(found) == [("II", "mV", 250, 100)]
    assert found.channels[0].samples[99] == 0.099
    assert warning in " ".join(found.warnings)


def test_a_damaged_wfdb_header_names_its_field(read, tmp_path):
    (tmp_path / "w.dat").write_bytes(bytes(200))
    with pytest.raises(InputError, match="damaged: the sampling frequency in line 1"):
        read("w 1 fast 100\nw.dat 16\n", "w.hea")
