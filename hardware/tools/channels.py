"""Each profile channel's delay, from its front end and its converter."""

from collections.abc import Iterator
from dataclasses import dataclass

from devices.wire.loader import builtin_profiles
from devices.wire.profile import Channel, Profile
from hardware.tools.board import Wiring, read_board
from hardware.tools.front_ends import FRONT_ENDS, FrontEnd, nominal

ADS1299_DELAY_TICKS = 1.5
"""Its filter is three moving averages of one tick each."""


@dataclass(frozen=True)
class WiredChannel:
    profile: Profile
    channel: Channel
    wiring: Wiring

    @property
    def front_end(self) -> FrontEnd | None:
        name = self.wiring.front_end
        return {front_end.name: front_end for front_end in FRONT_ENDS}[name] if name else None

    @property
    def simulated_delay_ms(self) -> float:
        front_end = self.front_end
        analog_ms = front_end.signal.delay_ms(nominal(front_end)) if front_end else 0.0
        ticks = ADS1299_DELAY_TICKS if self.wiring.input == "ADS1299" else 0.0
        return analog_ms + 1000 * ticks / self.profile.rate_hz


def wired_channels() -> Iterator[WiredChannel]:
    for name, profile in builtin_profiles().items():
        for channel in profile.channels:
            yield WiredChannel(profile, channel, read_board().channels[name][channel.name])
