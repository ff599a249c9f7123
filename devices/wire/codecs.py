"""The decoder, encoder and commands of whichever format a profile speaks."""

from collections.abc import Sequence
from typing import Protocol

from devices.wire.fixed import FixedDecoder, FixedFrame
from devices.wire.framed import DeviceCommand, FramedDecoder, FramedEncoder, encode_command
from devices.wire.profile import Floats, Profile
from devices.wire.stream import Decoder
from devices.wire.text import TextDecoder, TextEncoder


class Encoder(Protocol):
    def samples(self, tick: int, codes: Sequence[Floats]) -> bytes: ...


def make_decoder(profile: Profile) -> Decoder:
    if profile.wire == "framed":
        return FramedDecoder(profile)
    return FixedDecoder(profile) if profile.wire == "fixed" else TextDecoder(profile)


def make_encoder(profile: Profile) -> Encoder:
    if profile.wire == "framed":
        return FramedEncoder(profile)
    return FixedFrame(profile) if profile.wire == "fixed" else TextEncoder(profile)


def command_bytes(profile: Profile, command: DeviceCommand) -> bytes:
    """What to send for a command; nothing where the format does not have it."""
    if profile.wire == "framed":
        return encode_command(command)
    if profile.wire == "text" and profile.text:
        line = {DeviceCommand.START: profile.text.start, DeviceCommand.STOP: profile.text.stop}.get(
            command
        )
        return f"{line}\n".encode() if line else b""
    return b""
