"""What a device sends: its channels, their rates and the layout of its bytes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

Floats = NDArray[np.float64]

WORDS = ("u8", "i8", "u16", "i16", "u24", "i24", "u32", "i32", "f32")
SENSORS = ("ecg", "microphone", "tonometer", "ppg", "graphene", "piezo", "cuff", "battery")
WIRES = ("framed", "fixed", "text")
CHECKSUM_BYTES = {"none": 0, "sum8": 1, "xor8": 1, "crc16": 2}
TIME_UNITS = ("none", "samples", "s", "ms", "us")


def method_roles() -> dict[str, tuple[str, ...]]:
    """The installed methods, and the roles that a profile's channels can take in each."""
    # Looked up by name, like a plug-in: the methods are slow to import, and lie in a higher app.
    methods = resolve_name("processing.dsp.registry:METHODS")
    return {name: tuple(role.name for role in each.roles) for name, each in methods.items()}


@dataclass(frozen=True)
class Channel:
    """One converter. Its value in `unit` is (code - zero) * scale."""

    name: str
    sensor: str
    unit: str = ""
    word: str = "f32"
    bits: int | None = None
    """The converter's resolution, where it is less than the word's."""
    every: int = 1
    """The channel is sampled on ticks that are a multiple of this."""
    zero: float = 0.0
    scale: float = 1.0
    delay_ms: float = 0.0
    """How late the analog front end delivers the signal."""
    low_below: float | None = None
    """In `unit`: a battery under this is low, and a signal with less swing is too small."""

    @property
    def word_bytes(self) -> int:
        return int(self.word[1:]) // 8

    @property
    def resolution_bits(self) -> int:
        return self.bits or 8 * self.word_bytes

    @property
    def code_range(self) -> tuple[float, float]:
        if self.word == "f32":
            largest = float(np.finfo(np.float32).max)
            return -largest, largest
        count = 1 << self.resolution_bits
        return (-count // 2, count // 2 - 1) if self.word[0] == "i" else (0, count - 1)

    def to_values(self, codes: Floats) -> Floats:
        return (codes - self.zero) * self.scale


@dataclass(frozen=True)
class FramedLayout:
    """Pulsegrade's own framing."""

    id: int
    ticks_per_frame: int


@dataclass(frozen=True)
class FixedLayout:
    """Sync bytes, a counter, one word a channel for each tick, and a checksum."""

    ticks_per_frame: int = 1
    sync: str = ""
    """In hexadecimal."""
    counter_bytes: int = 0
    checksum: str = "none"
    byte_order: str = "little"

    @property
    def is_bare(self) -> bool:
        """Nothing in the bytes says where a frame begins."""
        return not self.sync and self.checksum == "none"


@dataclass(frozen=True)
class TextLayout:
    """One line a tick: an optional time, then one number a channel."""

    time_unit: str = "none"
    start: str = ""
    """A line that makes the device start sending."""
    stop: str = ""


@dataclass(frozen=True)
class Profile:
    name: str
    title: str
    method: str
    rate_hz: float
    """Ticks a second: the rate of the fastest channel."""
    wire: str
    channels: tuple[Channel, ...]
    baud: int = 115200
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The channels that fill each role of `method`."""
    framed: FramedLayout | None = None
    fixed: FixedLayout | None = None
    text: TextLayout | None = None

    @property
    def cycle_ticks(self) -> int:
        """After this many ticks all channels are sampled together again."""
        return math.lcm(*(channel.every for channel in self.channels))

    @property
    def ticks_per_frame(self) -> int:
        return getattr(getattr(self, self.wire), "ticks_per_frame", 1)

    def channel_rate_hz(self, channel: Channel) -> float:
        return self.rate_hz / channel.every

    def on_wire(self, wire: str | None) -> "Profile":
        """The same device speaking another of its formats; None keeps the usual one."""
        if wire is None:
            return self
        spoken = [name for name in WIRES if getattr(self, name)]
        if wire not in spoken:
            raise InputError(f"{self.name} has no {wire} format; it has {', '.join(spoken)}")
        return replace(self, wire=wire)

    def with_delays(self, delays_ms: Mapping[str, float]) -> "Profile":
        """Put one unit's measured delays, by channel name, in place of the profile's."""
        measured = {name.casefold(): float(delay) for name, delay in delays_ms.items()}
        channels = tuple(
            replace(channel, delay_ms=measured.get(channel.name.casefold(), channel.delay_ms))
            for channel in self.channels
        )
        return replace(self, channels=channels)
