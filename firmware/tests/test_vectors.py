"""The Python side of vectors.txt."""

from pathlib import Path

import pytest

from devices.wire.codecs import make_decoder
from devices.wire.framed import DeviceCommand, Flag, FramedEncoder, encode_command, sawtooth_codes
from firmware.tools.generate import configurations

LINES = [line.split() for line in Path(__file__).with_name("vectors.txt").read_text().splitlines()]


def vectors(kind: str) -> pytest.MarkDecorator:
    rows = [
        pytest.param(line[1], [*map(int, line[2:-1])], bytes.fromhex(line[-1]), id=line[1])
        for line in LINES
        if line[:1] == [kind]
    ]
    assert rows
    return pytest.mark.parametrize(("name", "numbers", "data"), rows)


def second_frame_encoder(name: str, flags: int = 0) -> FramedEncoder:
    """The chest patch's vectors have a low battery."""
    encoder = FramedEncoder(configurations()[name], flags | Flag.BATTERY_LOW * ("chest" in name))
    encoder.sequence = 1
    return encoder


@vectors("command")
def test_commands(name: str, numbers: list[int], data: bytes) -> None:
    assert encode_command(DeviceCommand[name.upper()]) == data


@vectors("samples")
def test_samples(name: str, numbers: list[int], data: bytes) -> None:
    profile = configurations()[name]
    blocks = make_decoder(profile).feed(10 * data if profile.wire == "fixed" else data)
    assert [{*codes} for codes in blocks[0].codes] == [{number} for number in numbers]
    if profile.wire == "framed":
        assert second_frame_encoder(name).samples(profile.ticks_per_frame, blocks[0].codes) == data


@vectors("sawtooth")
def test_sawtooth(name: str, numbers: list[int], data: bytes) -> None:
    profile = configurations()[name]
    tick = profile.ticks_per_frame
    encoder = second_frame_encoder(name, Flag.SAWTOOTH)
    assert encoder.samples(tick, sawtooth_codes(profile, tick)) == data
    decoder = make_decoder(profile)
    decoder.feed(data)
    assert (decoder.health.sawtooth_frames, decoder.health.sawtooth_errors) == (1, 0)


@vectors("status")
def test_status(name: str, numbers: list[int], data: bytes) -> None:
    sequence, tick, low, *fields = numbers
    encoder = FramedEncoder(configurations()[name], low)
    encoder.sequence = sequence
    assert encoder.status(tick, *fields) == data
    decoder = make_decoder(configurations()[name])
    decoder.feed(data)
    health = decoder.health
    assert [health.battery_low, health.battery_mv, health.lead_off, health.overruns] == numbers[2:]


@vectors("identity")
def test_identity(name: str, numbers: list[int], data: bytes) -> None:
    decoder = make_decoder(configurations()[name])
    decoder.feed(data)
    assert decoder.health.identity == f"pulsegrade-firmware 1.0 {name}"
