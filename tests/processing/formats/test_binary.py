"""Binary formats, written here by their libraries, and archives."""

import io
import socket
import zipfile

import edfio
import numpy as np
import pytest
import scipy.io
import soundfile

from common.errors import InputError
from processing.formats import MissingRateError, group_files, limits, read_recording, store

RAMP = np.arange(400.0)
HEADER = "rec 1 100 400\nrec.dat 16 2/mV 16 0 0 0 0 II\n"
DATA = RAMP.astype("<i2").tobytes()


def edf_bytes(annotations=(), prefiltering="delay=1.25ms", **header):
    scale = {"physical_range": (-32768, 32767), "prefiltering": prefiltering}
    signals = [
        edfio.EdfSignal(RAMP, 100, label="ecg", transducer_type="ecg", **scale),
        edfio.EdfSignal(RAMP[::4], 25, label="carotid", **scale),
    ]
    notes = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    return edfio.Edf(signals, annotations=notes, **header).to_bytes()


def sound_bytes(form):
    samples = np.random.default_rng(1).integers(-9000, 9000, (9000, 2), dtype=np.int16)
    soundfile.write(stream := io.BytesIO(), samples, 4000, format=form)
    return samples, stream.getvalue()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def mat_bytes(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """Small files take the paths of large ones: several pieces, kept on disk."""
    monkeypatch.setattr(store, "SAMPLES_A_PIECE", 150)
    monkeypatch.setattr(store, "SAMPLES_IN_MEMORY", 100)


def test_captured_edf_comes_back_with_its_gaps_and_notes(read):
    notes = [(1.0, 0.5, "gap"), (0, None, "simulated"), (0, None, "note: battery low")]
    recording = read(edf_bytes(notes), "a.edf")
    ecg, carotid = recording.channels
    np.testing.assert_array_equal(ecg.samples, np.where((RAMP >= 100) & (RAMP < 150), np.nan, RAMP))
    np.testing.assert_array_equal(carotid.samples, ecg.samples[::4])
    assert (ecg.sensor, ecg.delay_s, carotid.rate_hz) == ("ecg", 0.00125, 25)
    assert (recording.simulated, recording.identifying) == (True, False)
    assert recording.warnings == ("a.edf: battery low",)


def test_names_in_an_edf_are_flagged_and_never_kept(read):
    content = edf_bytes([(0, None, "note: Doe moved")], "", patient=edfio.Patient(name="Doe"))
    recording = read(content, "a.edf")
    assert recording.identifying
    assert "Doe" not in repr(recording)


def test_discontinuous_edf_keeps_its_pause(read):
    content = edf_bytes([(0, None, "x")]).replace(b"EDF+C", b"EDF+D")
    ecg = read(content.replace(b"+3\x14\x14", b"+5\x14\x14"), "a.edf").channels[0]
    np.testing.assert_array_equal(ecg.samples, [*RAMP[:300], *[np.nan] * 200, *RAMP[300:]])
    with pytest.raises(InputError, match="records overlap"):
        read(content.replace(b"+3\x14\x14", b"+1\x14\x14"), "a.edf")


@pytest.mark.parametrize("form", ["WAV", "FLAC"])
def test_sound(read, form):
    samples, content = sound_bytes(form)
    recording = read(content, "misnamed.raw")
    assert (recording.format, recording.channels[1].rate_hz) == (form, 4000)
    np.testing.assert_array_equal(recording.channels[1].samples * 32768, samples[:, 1])


def test_mat(read):
    content = mat_bytes(rec={"fs": 250, "val": np.array([RAMP, -RAMP])})
    assert [(c.rate_hz, c.samples[3]) for c in read(content, "a.mat").channels] == [
        (250, 3),
        (250, -3),
    ]
    assert read(mat_bytes(t=RAMP / 500, ecg=RAMP), "a.mat").channels[0].rate_hz == 500
    with pytest.raises(MissingRateError):
        read(mat_bytes(val=RAMP), "a.mat")


@pytest.mark.parametrize("first_line", ["rec 1 100 400", "rec 1 100"])
def test_wfdb_in_an_archive(read, first_line):
    header = HEADER.replace("rec 1 100 400", first_line)
    members = {"d/rec.hea": header, "d/rec.dat": DATA, "README": "x", "__MACOSX/._rec.hea": "x"}
    (channel,) = read(zipped(members), "a.zip").channels
    np.testing.assert_array_equal(channel.samples, RAMP / 2)


def test_wfdbs_default_rate_is_not_assumed(read, tmp_path):
    (tmp_path / "rec.dat").write_bytes(DATA)
    with pytest.raises(MissingRateError):
        read(HEADER.replace(" 100 400", ""), "rec.hea")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", edf_bytes()[:-10], "claims 4 data records but the file contains 3"),
        ("a.edf", edf_bytes()[:252] + b"9999", "claims 9999 signals"),
        ("a.wav", sound_bytes("WAV")[1][:-10], "claims 36,000 bytes"),
        ("a.flac", sound_bytes("FLAC")[1][:-9000], "claims 9,000 samples"),
        ("a.mat", mat_bytes(val=RAMP)[:-10], "variable val is damaged"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "HDF5 superblock"),
        ("a.wav", sound_bytes("WAV")[1].replace(b"data", b"d,ta"), "No 'data' chunk"),
        ("a.edf", edf_bytes().replace(b"-32768", b"--1768", 1), "physical minimum of signal 1"),
        ("a.zip", zipped({"a.csv": "1"})[:-9], "archive is damaged or cut short"),
        ("rec.hea", "rec/2 1 100 50", "signals or segments in rec.hea"),
        ("a.acq", DATA, "graph header"),
        ("a.dat", DATA, "need their WFDB header"),
        ("rec.hea", HEADER.replace("400", "900000000"), "claims 900,000,000 samples but rec.dat"),
        ("rec.hea", HEADER.replace("400", "9" * 15), "limit"),
        ("rec.hea", HEADER.replace("rec 1", "rec 513"), "limit is 512"),
        ("rec.hea", HEADER.replace("rec.dat", "other.dat"), "needs other.dat"),
        ("rec.hea", "rec/1 1 100 400\nrec 400\n", "has segments itself"),
        ("a.zip", zipped({"../rec.csv": "1"}), "points outside"),
        ("a.zip", zipped({"/rec.csv": "1"}), "points outside"),
        ("a.zip", zipped({"..\\rec.csv": "1"}), "points outside"),
        ("a.zip", zipped({"b.zip": zipped({})}), "inside an archive"),
        ("a.zip", zipped({"b.csv": zipped({"c": "1"})}), "inside an archive"),
        ("a.zip", zipped({"README": "x"}), "no recording"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_file_and_the_cause(read, tmp_path, name, content, message):
    (tmp_path / "rec.dat").write_bytes(DATA)
    with pytest.raises(InputError, match=rf"^{name}: .*{message}"):
        read(content, name)


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_BYTES", "unpacks to 10,000 bytes"), ("MAX_FILES", "limit"), ("MAX_SAMPLES", "samples")],
)
def test_limits_of_an_archive(read, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 1 if limit == "MAX_FILES" else 3000)
    with pytest.raises(InputError, match=message):
        read(zipped({"a.csv": "1\n" * 2500, "b.csv": "2\n" * 2500}), "a.zip", 100)


@pytest.mark.parametrize("form", ["rec 1 100 400\n{}.dat 16\n", "rec/1 1 100 400\n{} 400\n"])
@pytest.mark.parametrize("name", ["../rec", "{outside}/rec", "s3://bucket/rec", "a::rec", "link"])
def test_a_wfdb_header_reaches_nothing_outside_its_folder(tmp_path, monkeypatch, form, name):
    attempts = []
    monkeypatch.setattr(socket, "socket", lambda *args, **kwargs: attempts.append(args))
    monkeypatch.setattr("fsspec.open", lambda *args, **kwargs: attempts.append(args))
    (inside := tmp_path / "inside").mkdir()
    for suffix, content in ((".dat", DATA), (".hea", HEADER.encode())):
        (tmp_path / f"rec{suffix}").write_bytes(content)
        (inside / f"link{suffix}").symlink_to(tmp_path / f"rec{suffix}")
    (inside / "a.hea").write_text(form.format(name.format(outside=tmp_path)))
    with pytest.raises(InputError, match=r"only plain files beside it|link to outside"):
        read_recording(inside / "a.hea")
    assert not attempts


def test_grouping():
    names = ["a.wav", "x.edf", "a.dat", "a.hea", "a.csv", "s1.hea", "data.dat", "all.hea"]
    assert group_files(names[:5]) == [("a.hea", "a.dat", "a.wav"), ("x.edf",), ("a.csv",)]
    headers = {"all.hea": b"all/1 1\ns1 10\n", "s1.hea": b"s1 1\ndata.dat 16\n"}
    assert group_files(names[5:], headers) == [("all.hea", "s1.hea", "data.dat")]
