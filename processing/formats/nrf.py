"""nRF Logger's text of the four-site recorder's Bluetooth notifications."""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from devices.wire.loader import load_profile
from devices.wire.stream import LONGEST_GAP_S
from processing.dsp.signals import Floats, Signal
from processing.formats.recording import FormatError, RecordingData
from processing.formats.store import Counts, with_gaps
from processing.formats.text import TextFile, clock_seconds

PROFILE = "four-site-pcg"
CATCH_UP_FRAMES = 30
"""A late notification is not a lost one if the link catches up within this many."""

_MARK = "Notification received from"
_NOTIFICATION = re.compile(
    rf"^(.{{0,60}}){_MARK} 6e400003[-\w]*, value: \(0x\) ?([-0-9A-F]*)",
    re.MULTILINE | re.IGNORECASE,
)
_TIME = re.compile(r"\d\d?:\d\d:\d\d[.,]\d+")


def recognises(file: TextFile) -> bool:
    return _MARK in file.head or file.head.startswith(("nRF Connect", "nRF Logger"))


def read(file: TextFile, rate_hz: float | None) -> RecordingData:
    profile = load_profile(PROFILE)
    ticks, width = profile.ticks_per_frame, len(profile.channels)
    size = 2 * ticks * width
    payloads, stamps = bytearray(), []
    for block in file.blocks():
        for prefix, digits in _NOTIFICATION.findall(block):
            whole = re.fullmatch(rf"(?:\w\w-){{{size - 1}}}\w\w", digits)
            payloads += bytes.fromhex(digits.replace("-", "")) if whole else b"\xff" * size
            stamps.append(clock_seconds(time[0]) if (time := _TIME.search(prefix)) else np.nan)
    frames = np.frombuffer(payloads, "<u2").reshape(-1, ticks, width)
    damaged = (frames >> profile.channels[0].resolution_bits).any(axis=(1, 2))
    if damaged.all():
        raise FormatError(f"it holds no {size}-byte notification of the {PROFILE} recorder")
    codes = np.where(damaged[:, None, None], np.nan, frames).reshape(-1, width)
    before, lost = _lost_frames(np.array(stamps), ticks / profile.rate_hz)
    columns = with_gaps(list(codes.T), before * ticks, lost * ticks)
    warnings = [
        f"read as {PROFILE}, whose order of channels is inferred and which counts no frames"
    ]
    if damaged.any():
        warnings.append(f"damaged notifications, shown as gaps: {damaged.sum()}")
    if len(before):
        warnings.append(f"lost notifications, judged from the log's times: {lost.sum()}")
    channels = tuple(
        Signal(c.to_values(column), profile.rate_hz, c.name, c.unit, c.sensor, c.delay_ms / 1000)
        for c, column in zip(profile.channels, columns, strict=True)
    )
    return RecordingData(channels, "nRF Logger", tuple(warnings))


def _lost_frames(stamps_s: Floats, period_s: float) -> tuple[Counts, Counts]:
    """Where notifications fell behind their schedule for good, and by how many."""
    known = np.flatnonzero(np.isfinite(stamps_s))
    lag = np.unwrap(stamps_s[known], period=86400) / period_s - known
    ahead = np.r_[lag, np.full(CATCH_UP_FRAMES, np.inf)]
    least_lag = sliding_window_view(ahead, CATCH_UP_FRAMES).min(axis=1)[: len(lag)]
    jumps = np.minimum(np.diff(least_lag), LONGEST_GAP_S / period_s)
    rows = np.flatnonzero(jumps > 0.7)
    return known[rows + 1], np.round(jumps[rows]).astype(np.int64)
