"""Reads board.toml: the pins, the connectors and what feeds each channel."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from hardware.tools.netlist import HARDWARE


@dataclass(frozen=True)
class Pin:
    pin: str
    function: str
    pull: str = "none"


@dataclass(frozen=True)
class Wiring:
    input: str
    index: int
    front_end: str = ""
    note: str = ""


@dataclass(frozen=True)
class Board:
    pins: Mapping[str, Pin]
    connectors: Mapping[str, list[str]]
    channels: Mapping[str, Mapping[str, Wiring]]
    """By profile, then by channel."""


@cache
def read_board() -> Board:
    data = tomllib.loads((HARDWARE / "board.toml").read_text(encoding="utf-8"))
    return Board(
        {signal: Pin(**fields) for signal, fields in data["pins"].items()},
        data["connectors"],
        {
            profile: {name: Wiring(**fields) for name, fields in channels.items()}
            for profile, channels in data["channels"].items()
        },
    )
