"""Profiles, streams and journals for the tests of wire formats, the simulator and capture."""

from datetime import UTC, datetime

import numpy as np

from devices.capture.journal import Header, Journal
from devices.simulator.device import SimulatedDevice
from devices.simulator.sources import SubjectSource
from devices.simulator.subject import SimulatedSubject
from devices.wire.codecs import make_decoder, make_encoder
from devices.wire.framed import DeviceCommand
from devices.wire.loader import profile_from_dict

STARTED = datetime(2026, 3, 4, 9, 30, tzinfo=UTC)


def own_profile(wire, layout, words=("i16", "i16"), rate_hz=250):
    channels = [{"name": f"ppg{n}", "sensor": "ppg", "word": word} for n, word in enumerate(words)]
    basics = {"name": "own", "title": "Own", "method": "pwv", "rate_hz": rate_hz, "wire": wire}
    return profile_from_dict(basics | {wire: layout, "channels": channels})


def random_frames(profile, count, seed=0):
    """Encoded frames that use each converter's whole range, and each channel's codes."""
    random, ticks = np.random.default_rng(seed), profile.ticks_per_frame
    codes = []
    for channel in profile.channels:
        lowest, highest = (-9999, 9999) if channel.word == "f32" else channel.code_range
        shape = (count, ticks // channel.every)
        codes.append(random.integers(lowest, highest, shape, endpoint=True).astype(float))
    encoder = make_encoder(profile)
    frames = [encoder.samples(n * ticks, [rows[n] for rows in codes]) for n in range(count)]
    return frames, [rows.ravel() for rows in codes]


def lay_out(profile, blocks):
    """Each channel on the timeline, with NaN in gaps."""
    ticks = blocks[-1].end_tick if blocks else 0
    channels = [np.full(ticks // channel.every, np.nan) for channel in profile.channels]
    for block in blocks:
        for channel, whole, codes in zip(profile.channels, channels, block.codes, strict=True):
            whole[block.start_tick // channel.every : block.end_tick // channel.every] = codes
    return channels


def decode(profile, *pieces):
    decoder = make_decoder(profile)
    blocks = [block for piece in pieces for block in decoder.feed(piece)]
    return lay_out(profile, blocks), decoder.health


def simulated_device(profile, drop_rate=0.0, **subject):
    return SimulatedDevice(
        profile, SubjectSource(profile, SimulatedSubject(**subject)), drop_rate=drop_rate
    )


def simulated_bytes(profile, seconds, command=DeviceCommand.START, **options):
    device = simulated_device(profile, **options)
    device.obey(command)
    return device.run_until(seconds)


def write_journal(path, profile, *pieces, **header):
    """A finished journal. A piece that is a number is a pause of that many seconds."""
    with Journal.create(path, Header(profile, STARTED, **header)) as journal:
        for piece in pieces:
            journal.data(piece) if isinstance(piece, bytes) else journal.pause(piece)
        journal.end()
    return path
