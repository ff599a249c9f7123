"""Plain columns. Expected values are by construction."""

import numpy as np
import pytest

from common.errors import InputError
from processing.formats import MissingRateError, read_recording, text
from studies.tables import xlsx_bytes

ECG = np.round(np.sin(np.arange(50)), 3)
ABP = np.round(90 + 10 * np.cos(np.arange(50)), 2)
BODY = "".join(f"{n / 125:.3f},{ECG[n]},{ABP[n]}\n" for n in range(50))
PLAIN = "time_s,ecg_mV,abp\n" + BODY


def timed(times, places):
    return "time_s,x\n" + "".join(f"{time:.{places}f},{n}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        BODY,
        "0,1,2\n" + BODY,
        "time_s,ecg_mV,abp\ns,-,-\n" + BODY,
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r").encode("utf-8-sig"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", " ").replace(".", ","),
        PLAIN.replace(",", "   "),
        "# " + PLAIN.replace(",", "\t"),
        PLAIN.replace("\n", ",\n") + ",,,\n",
        PLAIN.replace("\n", "\n\n"),
        "Export\nRows,50\n\n" + PLAIN,
        "'Elapsed time','ecg','abp'\n'seconds','mV','mmHg'\n" + BODY,
        "\n".join(",".join(f'"{c}"' for c in line.split(",")) for line in PLAIN.splitlines()),
        ",t (ms),ecg,abp,note\n"
        + "".join(f"{n},{8 * n},{ECG[n]},{ABP[n]},ok\n" for n in range(50)),
        "ecg,abp,Time\n" + "".join(f"{ECG[n]},{ABP[n]},10:00:00.{8 * n:03}\n" for n in range(50)),
        "# fs = 125 Hz\necg,abp\n" + "".join(f"{e},{a}\n" for e, a in zip(ECG, ABP, strict=True)),
        PLAIN + "0.400,0.1",
        xlsx_bytes(
            {"a": (["time_s", "ecg", "abp"], zip(np.arange(50) / 125, ECG, ABP, strict=True))}
        ),
    ],
    ids=lambda content: repr(content[:25]),
)
def test_spellings(read, content, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 300)
    ecg, abp = read(content).channels
    assert ecg.rate_hz == 125
    np.testing.assert_array_equal(ecg.samples, ECG)
    np.testing.assert_array_equal(abp.samples, ABP)


@pytest.mark.parametrize(
    "content",
    [
        "1\n2\n1\n",
        "ecg,abp\n1,2\n3,1\n2,2\n",
        "time,x\n0,1\n8,3\n16,1\n",
        "sample,x\n0,1\n1,3\n2,1\n",
    ],
)
def test_a_missing_rate_is_asked_for(read, content):
    with pytest.raises(MissingRateError, match=r"^signal\.csv: .*give the rate"):
        read(content)
    assert read(content, rate_hz=250).channels[-1].rate_hz == 250


def test_the_files_own_rate_wins_and_that_is_said(read):
    recording = read(PLAIN, rate_hz=500)
    assert recording.channels[0].rate_hz == 125
    assert "not the 500 Hz given" in recording.warnings[0]


def test_one_column_with_decimal_commas(read):
    (channel,) = read("ecg\n0,5\n-1,25\n2\n0,75\n", rate_hz=100).channels
    assert list(channel.samples) == [0.5, -1.25, 2, 0.75]


@pytest.mark.parametrize(
    ("rate_hz", "places"),
    [
        (124.945, 4),
        (360, 3),
        (800, 3),
        (680, 3),
        (990, 3),
        (2000, 3),
        (2500, 3),
        (170, 2),
        (8000, 4),
    ],
)
def test_rounded_times_give_the_true_rate_and_no_gap(read, rate_hz, places):
    recording = read(timed(np.arange(5000) / rate_hz, places))
    assert recording.channels[0].rate_hz == pytest.approx(rate_hz, rel=2e-5)
    np.testing.assert_array_equal(recording.channels[0].samples, np.arange(5000))
    assert not recording.warnings


@pytest.mark.parametrize(("rate_hz", "places"), [(1000, 3), (124.945, 4), (360, 4)])
@pytest.mark.parametrize("lost", [[700], range(900, 1400), [5, 9, 40, 41, 300, 310, 1800, 1900]])
def test_missing_rows_become_gaps_in_their_place(read, rate_hz, places, lost):
    recording = read(timed(np.delete(np.arange(3000), list(lost)) / rate_hz + 60, places))
    assert recording.channels[0].rate_hz == pytest.approx(rate_hz, rel=2e-5)
    assert list(np.flatnonzero(np.isnan(recording.channels[0].samples))) == list(lost)
    assert "gap" in recording.warnings[0]


def test_uneven_times_are_interpolated(read):
    times = np.cumsum(np.where(np.arange(400) < 200, 0.008, 0.01))
    recording = read("time_s,x\n" + "".join(f"{t:.6f},{3 * t:.6f}\n" for t in times))
    (ramp,) = recording.channels
    np.testing.assert_allclose(np.diff(ramp.samples) * ramp.rate_hz, 3, rtol=1e-3)
    assert "interpolated" in recording.warnings[0]


def test_empty_cells_are_gaps_and_a_sparse_column_is_a_slower_channel(read):
    rows = [f"{'' if n == 9 else n % 7},{'' if n % 4 else n}" for n in range(80)]
    fast, slow = read("ecg,carotid\n" + "\n".join(rows), rate_hz=680).channels
    assert list(np.flatnonzero(np.isnan(fast.samples))) == [9]
    assert (slow.rate_hz, list(slow.samples)) == (170, list(range(0, 80, 4)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time_s,ecg\n", "no columns of numbers"),
        (PLAIN.replace(f",{ABP[20]}", ",oops"), "row 22, column abp: 'oops' is not a number"),
        (PLAIN.replace(f",{ABP[0]}\n", ",oops\n"), "row 2, column 3"),
        (PLAIN.replace(f",{ABP[20]}", ""), "row 22: it has 2 cells"),
        (PLAIN.replace(f",{ABP[20]}", ",1,5"), "row 22: it has 4 cells"),
        (PLAIN + BODY, "time goes back from 0.392 to 0"),
        (PLAIN + "9e8,1,1\n", "gaps span"),
        (("1," * 600 + "1\n") * 3, "channels and the limit is 512"),
        ("1," * 200_000, "one sample a line"),
        (bytes(range(256)), "not a recording"),
    ],
    ids=lambda value: repr(value[-20:]),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=rf"^signal\.csv.*{message}"):
        read(content, rate_hz=125)


@pytest.mark.parametrize("title", ["Patient: Jo Doe\n", "Name,Jo Doe\n"])
@pytest.mark.parametrize("body", ["1.5\n2.5\n1.5\n", "1.5,2\n2.5,1\n1.5,2\n"])
def test_a_name_above_the_numbers_is_flagged_and_never_kept(read, title, body):
    recording = read(title + body, rate_hz=100)
    assert recording.identifying
    assert len(recording.channels) == body.count(",") // 3 + 1
    assert "Doe" not in repr(recording)


def test_several_files_keep_their_order_and_say_their_source(tmp_path):
    for name in ("femoral", "carotid"):
        (tmp_path / f"{name}.csv").write_text(PLAIN)
    channels = read_recording([tmp_path / "femoral.csv", tmp_path / "carotid.csv"]).channels
    assert [c.label for c in channels[1:3]] == ["femoral:abp", "carotid:ecg_mV"]
