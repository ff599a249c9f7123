import numpy as np
import pytest
from numpy.testing import assert_array_equal

from devices.wire.fixed import REALIGNED_NOTE, FixedFrame
from devices.wire.loader import load_profile
from tests.devices.streams import decode, own_profile, random_frames

FOUR_SITE = load_profile("four-site-pcg")
# The bytes and their values are the example published with the prototype.
PACKET = bytes.fromhex("C301 B801 8F01 B301 3106") * 24
VALUES = (451, 440, 399, 435, 1585)
NAN = np.nan


def test_the_published_payload():
    channels, _ = decode(FOUR_SITE, PACKET)
    assert [list(channel) for channel in channels] == [[value] * 24 for value in VALUES]


@pytest.mark.parametrize(
    "middle",
    [b"\xff\xff\x01\x02", PACKET[:101], PACKET[:50] + b"\xff" * 3 + PACKET[50:], PACKET[1:]],
)
def test_bare_frames_find_their_channels_again(middle):
    channels, health = decode(FOUR_SITE, PACKET + middle + PACKET * 3)
    for channel, value in zip(channels, VALUES, strict=True):
        assert set(channel[~np.isnan(channel)]) == {value}
    assert health.lost_frames >= 1 and REALIGNED_NOTE in health.notes


@pytest.mark.parametrize(
    ("checksum", "expected"), [("crc16", "29B1"), ("sum8", "DD"), ("xor8", "31")]
)
def test_checksums_give_their_catalogued_check_values(checksum, expected):
    frame = FixedFrame(own_profile("fixed", {"checksum": checksum, "byte_order": "big"}))
    assert frame.checksum(b"123456789") == bytes.fromhex(expected)


def test_big_endian_words_and_a_wrapping_counter():
    layout = {"sync": "A0", "counter_bytes": 1, "byte_order": "big"}
    profile = own_profile("fixed", layout, ("i24", "f32"))
    stream = bytes.fromhex("A0 FE FFFFFE 3FC00000  A0 01 000102 C0000000")
    (first, second), health = decode(profile, stream)
    assert_array_equal(first, [-2, NAN, NAN, 258])
    assert_array_equal(second, [1.5, NAN, NAN, -2])
    assert health.lost_frames == 2


def test_without_a_counter_a_rejected_frame_still_leaves_its_gap():
    profile = own_profile("fixed", {"sync": "AA55", "checksum": "sum8"})
    frames, codes = random_frames(profile, 3)
    (first, _), _ = decode(profile, frames[0], b"\0" + frames[1][1:], frames[2])
    assert_array_equal(first, [codes[0][0], NAN, codes[0][2]])


@pytest.mark.parametrize(
    "line", [b"1.5,-2\n", b" 1.5 , -2,\r\n", b"1.5\t-2\r", b"1,5;-2\n", b"15e-1  -2.\n"]
)
def test_lines_as_devices_print_them(line):
    channels, _ = decode(own_profile("text", {}, ("f32", "f32")), b"3,4\n", line)
    assert [list(channel) for channel in channels] == [[1.5], [-2]]


@pytest.mark.parametrize("bad", [b"1,nan", b"1", b"1,2,3", b"1,,2", b"1,40000", b"\xff", b"1_0,2"])
def test_an_unreadable_line_is_a_gap(bad):
    (first, _), _ = decode(own_profile("text", {}), b"\n5,6\n" + bad + b"\n7,8\n")
    assert_array_equal(first, [5, NAN, 7])


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ((0, 4, 16, 20), [0, 1, NAN, NAN, 2, 3]),
        ((0, 4, 98, 12, 16), [0, 1, NAN, 3, 4]),
        ((0, 5, 8, 11), [0, 1, 2, 3]),
        ((0, 4, 12, 20, 24), [0, 1, NAN, 2, NAN, 3, 4]),
    ],
    ids=["loss", "damaged time", "jitter", "two losses in a row"],
)
def test_a_time_column_reveals_loss(times, expected):
    lines = "".join(f"\n{time},{number},0" for number, time in enumerate(times)) + "\n"
    (first, _), _ = decode(own_profile("text", {"time_unit": "ms"}), lines.encode())
    assert_array_equal(first, expected)


def test_whole_milliseconds_at_a_higher_rate_are_not_taken_for_loss():
    lines = "".join(f"\n{tick * 2 // 5},{tick},0" for tick in range(50)) + "\n"
    profile = own_profile("text", {"time_unit": "ms"}, rate_hz=2500)
    assert_array_equal(decode(profile, lines.encode())[0][0], range(50))


def test_times_that_contradict_the_rate_are_explained():
    lines = "".join(f"\n{tick * 10},1,2" for tick in range(50)) + "\n"
    _, health = decode(own_profile("text", {"time_unit": "ms"}), lines.encode())
    assert any("do not advance at 250 Hz" in note for note in health.notes)
