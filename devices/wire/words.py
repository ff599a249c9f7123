"""Where each channel's words lie in a payload, and their packing and unpacking."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from devices.wire.profile import Channel, Floats

Bytes = NDArray[np.uint8]


class Payload:
    """The samples of one frame: channel after channel, or interleaved tick after tick."""

    def __init__(
        self, channels: Sequence[Channel], ticks: int, *, interleaved: bool, big_endian: bool
    ) -> None:
        counts = [ticks // channel.every for channel in channels]
        widths = np.repeat([channel.word_bytes for channel in channels], counts)
        if interleaved:
            tick_bytes = np.cumsum([0, *(channel.word_bytes for channel in channels)])
            starts = np.add.outer(tick_bytes[:-1], tick_bytes[-1] * np.arange(ticks)).ravel()
        else:
            starts = np.cumsum(widths) - widths
        self.size = int(widths.sum())
        # Each word is gathered into the top of 32 bits; a shift then extends its sign.
        significance = np.arange(4) - (4 - widths[:, None])
        self._used = significance >= 0
        place = widths[:, None] - 1 - significance if big_endian else significance
        self._index = starts[:, None] + np.where(self._used, place, 0)
        self._shift = 8 * (4 - widths)
        kinds = np.repeat([channel.word[0] for channel in channels], counts)
        self._mask = np.where(kinds == "u", (1 << 8 * widths) - 1, -1)
        self._floats = np.flatnonzero(kinds == "f")
        ranges = np.repeat([channel.code_range for channel in channels], counts, axis=0)
        self._lowest, self._highest = ranges.T
        edges = np.cumsum([0, *counts]).tolist()
        self._columns = list(map(slice, edges, edges[1:]))

    def unpack(self, payloads: bytes | bytearray) -> Floats:
        """One row of codes for each payload."""
        rows = np.frombuffer(payloads, np.uint8).reshape(-1, self.size)
        words = rows.take(self._index.ravel(), axis=1).view("<i4")
        codes = ((words >> self._shift) & self._mask).astype(np.float64)
        if self._floats.size:
            with np.errstate(invalid="ignore"):
                codes[:, self._floats] = words.view("<f4")[:, self._floats]
        return codes

    def in_range(self, rows: Floats) -> bool:
        return bool(((rows >= self._lowest) & (rows <= self._highest)).all())

    def split(self, rows: Floats) -> tuple[Floats, ...]:
        """Rows of codes as one array a channel."""
        return tuple(rows[:, columns].ravel() for columns in self._columns)

    def pack(self, codes: Sequence[Floats]) -> bytes:
        row = np.concatenate(codes).astype(np.float64)
        if row.shape != self._shift.shape or not self.in_range(row):
            raise ValueError("the codes do not fit one frame of this profile")
        whole = row.copy()
        whole[self._floats] = row[self._floats].astype("<f4").view("<i4")
        words = (whole.astype(np.int64) << self._shift).astype("<u4")
        payload = np.zeros(self.size, np.uint8)
        payload[self._index[self._used]] = words.view(np.uint8).reshape(-1, 4)[self._used]
        return payload.tobytes()
