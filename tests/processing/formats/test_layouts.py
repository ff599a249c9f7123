"""One signal in many layouts gives the same samples at the same times, or a named cause."""

import random

import numpy as np
import pytest

from common.errors import InputError
from tests.processing.formats import layouts
from tests.processing.formats.layouts import BINARY, TEXT, lines, sampled

SIGNAL = sampled()
CELLS = SIGNAL.cells()


def assert_same(recording, signal):
    found = [
        channel
        for channel in recording.channels
        if len(channel.samples) == len(signal.values)
        and np.allclose(channel.samples, signal.values, atol=1e-9, equal_nan=True)
    ]
    assert len(found) == 1, [(c.name, len(c.samples)) for c in recording.channels]
    # The last sample lies within half a millisecond of its true time.
    last = len(signal.values) - 1
    assert last / found[0].rate_hz == pytest.approx(last / signal.rate_hz, abs=5e-4)


def random_signal(draw):
    count = draw.randint(700, 1100)
    starts = draw.sample(range(100, count - 100, 100), draw.randint(0, 3))
    lost = [start + n for start in starts for n in range(draw.randint(1, 60))]
    return sampled(draw.choice([100, 125, 250, 256, 500]), count, lost, draw.getrandbits(16))


@pytest.mark.parametrize("layout", TEXT)
def test_a_signal_with_lost_samples_is_the_same_in_every_text_layout(read, layout):
    draw = random.Random(layout)
    for _ in range(4):
        signal = random_signal(draw)
        text = TEXT[layout](signal).replace("\n", draw.choice(["\n", "\r\n"]))
        recording = read(text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert_same(recording, signal)
        assert not recording.doubts


@pytest.mark.parametrize("layout", BINARY)
def test_a_signal_with_lost_samples_is_the_same_in_every_binary_layout(read, layout, request):
    if "MAT" in layout:  # the others also show that what was read crosses between processes
        request.getfixturevalue("in_process")
    signal = random_signal(random.Random(layout))
    recording = read(BINARY[layout](signal), "signal.bin")
    assert_same(recording, signal)
    assert "ecg" in recording.channels[0].name.lower()


@pytest.mark.parametrize("layout", TEXT)
def test_a_damaged_row_is_named(read, layout):
    rows = TEXT[layout](SIGNAL).split("\n")
    number = random.Random(layout).randint(100, 450)
    rows[number - 1] = "ov?rl0ad"
    with pytest.raises(InputError, match=rf"^signal\.csv, row {number}\b"):
        read("\n".join(rows))


@pytest.mark.parametrize("size", [3, 10, 125])
@pytest.mark.parametrize("inner_step_s", [0, 0.0002])
def test_stamps_that_arrive_in_bursts_are_no_gaps(read, size, inner_step_s):
    signal, late_s = sampled(count=3000), np.random.default_rng(1).uniform(0, 0.004, 3000)
    stamps = ((n // size + 1) * size / 250 + late_s[n // size] for n in range(3000))
    rows = (
        f"{t + n % size * inner_step_s:.4f},{x}"
        for (n, _, x), t in zip(signal.rows, stamps, strict=True)
    )
    (channel,) = read(lines("time_s,ecg", rows)).channels
    np.testing.assert_array_equal(channel.samples, signal.values)
    assert channel.rate_hz == pytest.approx(250, rel=1e-3)


def test_stamps_may_jitter_backwards_but_rows_may_not_be_out_of_order(read):
    jitter_s = np.random.default_rng(2).normal(0, 0.002, 1200)
    rows = [f"{1 + t + jitter_s[n]:.4f},{x}" for n, t, x in SIGNAL.rows]
    assert_same(read(lines("time_s,ecg", rows), rate_hz=250), SIGNAL)
    swapped = [SIGNAL.rows[n ^ 1 if n % 100 < 2 else n] for n in range(1200)]
    with pytest.raises(InputError, match="time goes back"):
        read(lines("time_s,ecg", (f"{t},{x}" for _, t, x in swapped)))


def test_a_rate_that_the_user_gives_is_never_overruled_in_silence(read):
    for layout in TEXT:
        recording = read(TEXT[layout](SIGNAL), rate_hz=300)
        rate_hz = max(channel.rate_hz for channel in recording.channels)
        assert any("300 Hz" in warning for warning in recording.warnings), (layout, rate_hz)


@pytest.mark.parametrize("above", ["1200", "250", "250\n1200", "ecg\nmV\n6000"])
def test_a_count_or_a_rate_above_the_samples_is_no_sample(read, above):
    assert_same(read(lines(above, CELLS), rate_hz=250), SIGNAL)


@pytest.mark.parametrize("above", ["1,2", "Serial,Gain\n1234,24\nECG,PPG"])
def test_numbers_in_the_header_of_two_columns_are_no_samples(read, above):
    recording = read(lines(above, (f"{x},0.5" for x in CELLS)), rate_hz=250)
    assert_same(recording, SIGNAL)
    assert recording.warnings


def test_an_empty_cell_is_a_gap_even_in_the_time_column_or_the_first_row(read):
    rows = (f"{'' if n == 700 else t},{x}" for n, t, x in SIGNAL.rows)
    assert_same(read(lines("time_s,ecg", rows)), sampled(lost=[700]))
    late = sampled(lost=[0, 1])
    for gap in ("", "#N/A", "NaN"):
        assert_same(read(lines("ecg", late.cells(gap)), rate_hz=250), late)


def test_a_row_that_was_sent_twice_is_left_out(read):
    rows = sorted([*SIGNAL.rows, *SIGNAL.rows[700:705]])
    recording = read(lines("time_s,ecg", (f"{t},{x}" for _, t, x in rows)))
    assert_same(recording, SIGNAL)
    assert "repeat the row before them were left out: 5" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (
            lines("a,b", (f"{x},1" if n % 300 != 299 else "" for n, _, x in SIGNAL.rows)),
            "empty lines",
        ),
        (lines("a,b", (f"{x},1" if n != 600 else "a,b" for n, _, x in SIGNAL.rows)), "row 602"),
        (lines(",".join(CELLS[n : n + 10]) for n in range(0, 1200, 10)), "run on from one row"),
        (lines(f"{abs(x) * 90 + 10:.1f}".replace(".", ",") for x in SIGNAL.values), "two columns"),
    ],
    ids=lambda value: value[:12],
)
def test_a_doubtful_reading_is_said_to_be_one(read, content, doubt):
    assert doubt in read(content, rate_hz=250).doubts[0]


def test_rows_that_take_turns_between_channels_are_not_read_as_one_signal(read):
    rows = (f"{t},ECG,{x}\n{t},PPG,{n % 7}" for n, t, x in SIGNAL.rows)
    with pytest.raises(InputError, match="column 2: its rows take turns"):
        read(lines("time,channel,value", rows))


def test_names_and_units_come_from_the_header(read):
    expected = {
        layouts.acqknowledge: ("ECG", "mV"),
        layouts.apple_watch: ("ECG", "µV"),
        layouts.arduino: ("ecg", ""),
        layouts.physionet_text: ("II", "mV"),
        layouts.shimmer: ("ECG LL-RA", "mVolts"),
    }
    for write, described in expected.items():
        assert described in [(each.name, each.unit) for each in read(write(SIGNAL)).channels]
