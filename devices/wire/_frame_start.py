"""Finding where a frame begins in a stream that marks its frames only by silence."""

import math
from collections.abc import Callable

from devices.wire.fixed import FixedFrame
from devices.wire.profile import Profile

SILENCE_S = 0.025
"""An FTDI adapter holds back the last part of a frame for 16 ms, so a silence must be longer."""
_MIN_PATIENCE_S = 0.5
_PATIENCE_FRAMES = 6


def find_frame_start(
    read: Callable[[], bytes], now_s: Callable[[], float], profile: Profile
) -> tuple[bytes, bool]:
    """Return the bytes to keep, and whether they are known to begin a frame.

    `read` returns as soon as any bytes arrive, or else returns none after `SILENCE_S`.
    """
    frame_bytes, period_s = FixedFrame(profile).size, profile.ticks_per_frame / profile.rate_hz
    silences_when_idle = math.ceil(period_s / SILENCE_S) + 1
    deadline_s = now_s() + max(_MIN_PATIENCE_S, _PATIENCE_FRAMES * period_s)
    burst, silences, follows_silence = b"", 0, False
    while now_s() < deadline_s:
        if piece := read():
            burst, silences = burst + piece, 0
            continue
        if burst and follows_silence and len(burst) % frame_bytes == 0:
            return burst, True
        burst, silences, follows_silence = b"", silences + 1, True
        if silences > silences_when_idle:
            return b"", True  # the device is not sending yet, so its first byte begins a frame
    return burst, False
