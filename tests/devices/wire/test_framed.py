import numpy as np
from numpy.testing import assert_array_equal

from devices.wire.framed import (
    DeviceCommand,
    Flag,
    FramedDecoder,
    FramedEncoder,
    encode_command,
    sawtooth_codes,
    take_commands,
)
from devices.wire.loader import load_profile
from devices.wire.stream import BREAK_NOTE
from tests.devices.streams import decode, own_profile, random_frames

TONOMETER = load_profile("dual-tonometer")
FLAT = [np.zeros(7), np.zeros(7), np.zeros(28)]


def frames_at(*ticks):
    encoder = FramedEncoder(TONOMETER)
    return [encoder.samples(tick, FLAT) for tick in ticks]


def bitwise_crc32(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF


def test_a_frame_has_the_documented_bytes():
    profile = own_profile("framed", {"id": 200, "ticks_per_frame": 2}, ("i24", "u16"))
    frame = FramedEncoder(profile, Flag.SIMULATED).samples(258, [[-2, 1], [3, 0xABCD]])
    body = bytes.fromhex("01 C8 01 04 0000 02010000 0A00 FEFFFF 010000 0300 CDAB")
    assert frame == b"\xa5\x5a" + body + bitwise_crc32(body).to_bytes(4, "little")


def test_every_single_bit_error_is_caught():
    frames, codes = random_frames(TONOMETER, 14)
    for bit in range(8 * len(frames[1])):
        broken = bytearray(frames[1])
        broken[bit // 8] ^= 1 << bit % 8
        (carotid, _, _), health = decode(TONOMETER, b"".join([frames[0], broken, *frames[2:]]))
        assert np.isnan(carotid[7:14]).all() and health.lost_frames == 1
        assert_array_equal(carotid[14:], codes[0][14:])


def test_the_counter_may_wrap():
    (_, _, ecg), health = decode(TONOMETER, *frames_at(2**32 - 28, 2**32, 2**32 + 56))
    assert (len(ecg), health.lost_frames, health.notes) == (4 * 28, 1, [])


def test_a_repeated_frame_counts_once():
    first, second = frames_at(0, 28)
    assert len(decode(TONOMETER, first, first, second)[0][2]) == 56


def test_a_restart_or_an_absurd_jump_leaves_a_short_noted_gap():
    for ticks in ((2800, 0), (0, 2**31)):
        (_, _, ecg), health = decode(TONOMETER, *frames_at(*ticks))
        assert np.isnan(ecg).sum() == 24 * 28 and health.notes == [BREAK_NOTE]


def test_after_a_pause_the_counter_is_believed_only_if_it_kept_time():
    for next_tick, gap_ticks, notes in ((6832, 6804, []), (28, 243 * 28, [BREAK_NOTE])):
        decoder = FramedDecoder(TONOMETER)
        before, after = frames_at(0, next_tick)
        decoder.feed(before)
        decoder.interrupt(10.0)
        assert decoder.feed(after)[0].start_tick == 28 + gap_ticks
        assert decoder.health.notes == notes


def test_status_and_identity_are_read():
    encoder = FramedEncoder(TONOMETER, Flag.BATTERY_LOW)
    _, health = decode(TONOMETER, encoder.status(0, 2850, 0b100, 3), encoder.identity(0, "rig\n2"))
    assert (health.battery_mv, health.lead_off, health.overruns) == (2850, 4, 3)
    assert health.battery_low and health.identity == "rig2"


def test_another_profiles_frames_are_named_and_not_decoded():
    _, health = decode(load_profile("chest-patch"), *frames_at(0))
    assert health.frames == 0 and "profile 2" in health.foreign


def test_the_sawtooth_is_checked_and_never_becomes_signal():
    encoder = FramedEncoder(TONOMETER, Flag.SAWTOOTH)
    pattern = sawtooth_codes(TONOMETER, 0)
    assert list(pattern[0][:2]) == [-(2**23), -(2**23) + 65537]
    assert list(pattern[2][:2]) == [64 * 17, 65 * 17]
    good = encoder.samples(0, pattern)
    channels, health = decode(TONOMETER, good)
    assert health.link_test_passed and not len(channels[0])
    wrong = sawtooth_codes(TONOMETER, 28)
    wrong[1][3] += 1
    _, health = decode(TONOMETER, good, encoder.samples(28, wrong))
    assert health.sawtooth_errors == 1 and not health.link_test_passed


def test_commands_are_found_among_noise_and_across_reads():
    assert encode_command(DeviceCommand.START) == bytes.fromhex("A5 5A 10 EF")
    buffer = bytearray.fromhex("00 A5 A5 5A 13 EC A5 5A 10 00 A5 5A")
    assert take_commands(buffer) == [DeviceCommand.IDENTIFY]
    buffer += bytes.fromhex("11 EE")
    assert take_commands(buffer) == [DeviceCommand.STOP]
    assert take_commands(buffer) == []
