"""How a profile would read some pasted output of a device."""

import re
from dataclasses import dataclass

from common.errors import InputError
from devices.wire.codecs import make_decoder
from devices.wire.profile import Profile
from devices.wire.stream import Health

_SHOWN_SAMPLES = 8


@dataclass(frozen=True)
class Trial:
    health: Health
    values: dict[str, str]
    """Each channel's first values, with their unit."""


def try_profile(profile: Profile, pasted: str) -> Trial:
    decoder = make_decoder(profile)
    blocks = decoder.feed(f"\n{pasted}\n".encode() if profile.wire == "text" else _from_hex(pasted))
    values = {}
    for index, channel in enumerate(profile.channels):
        numbers = [value for block in blocks for value in channel.to_values(block.codes[index])]
        shown = ", ".join(f"{value:.7g}" for value in numbers[:_SHOWN_SAMPLES])
        values[channel.name] = f"{shown} {channel.unit}".strip()
    return Trial(decoder.health, values)


def _from_hex(pasted: str) -> bytes:
    try:
        return bytes.fromhex(re.sub(r"\(0x\)|0[xX]|[-:,]", " ", pasted))
    except ValueError as error:
        raise InputError("Give the sample as pairs of hex digits, as in C3 01 B8 01.") from error
