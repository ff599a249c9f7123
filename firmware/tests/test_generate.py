from dataclasses import replace
from typing import Any

import pytest

from common.errors import InputError
from devices.wire.loader import builtin_profiles
from firmware.tools.generate import check_buildable
from hardware.tools.board import read_board


@pytest.mark.parametrize(
    ("name", "change", "first_channel", "complaint"),
    [
        ("multi-sensor", {"baud": 460800}, {}, "baud rate"),
        ("piezo-probe", {"rate_hz": 500}, {}, "1000 Hz"),
        ("chest-patch", {"rate_hz": 800.5}, {}, "whole number"),
        ("korotkoff-daq", {"wire": "text"}, {}, "framed format"),
        ("dual-tonometer", {}, {"every": 2}, "one `every`"),
        ("dual-tonometer", {}, {"word": "f32"}, "suit each other for carotid"),
        ("chest-patch", {}, {"bits": 10}, "suit each other for ecg"),
        ("chest-patch", {}, {"name": "lead_ii"}, "board.toml must wire"),
    ],
)
def test_a_profile_that_the_firmware_cannot_serve_is_refused(
    name: str, change: dict[str, Any], first_channel: dict[str, Any], complaint: str
) -> None:
    profile = builtin_profiles()[name]
    channels = (replace(profile.channels[0], **first_channel), *profile.channels[1:])
    with pytest.raises(InputError, match=complaint):
        check_buildable(replace(profile, channels=channels, **change), read_board().channels[name])
