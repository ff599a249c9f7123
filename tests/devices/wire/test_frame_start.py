"""Opening a stream of bare frames at any moment, behind a model of an FTDI adapter."""

from itertools import pairwise

import numpy as np
import pytest

from devices.wire._frame_start import SILENCE_S, find_frame_start
from devices.wire.loader import load_profile

PROFILE = load_profile("four-site-pcg")
FRAME_BYTES, PERIOD_S, BYTE_S = 240, 0.06, 10 / 250_000
PACKET_BYTES, LATENCY_S = 62, 0.016


def ftdi_packets(period_s=PERIOD_S):
    """(time, bytes): 62 bytes go at once, and fewer wait until 16 ms after the last packet.

    Each byte's value is its place in the frame.
    """
    packets, held, timer_s = [], [], LATENCY_S
    for frame in range(round(2 / period_s)):
        for place in range(FRAME_BYTES):
            time_s = frame * period_s + place * BYTE_S
            while timer_s <= time_s:
                packets += [(timer_s, bytes(held))] if held else []
                held, timer_s = [], timer_s + LATENCY_S
            held.append(place)
            if len(held) == PACKET_BYTES:
                packets.append((time_s, bytes(held)))
                held, timer_s = [], time_s + LATENCY_S
    return packets


class Port:
    def __init__(self, packets, opened_s):
        self.now_s = opened_s
        self.waiting = [packet for packet in packets if packet[0] >= opened_s]

    def read(self):
        if self.waiting and self.waiting[0][0] <= self.now_s + SILENCE_S:
            self.now_s, data = self.waiting.pop(0)
            return data
        self.now_s += SILENCE_S
        return b""

    def open(self):
        kept, is_aligned = find_frame_start(self.read, lambda: self.now_s, PROFILE)
        return kept + b"".join(data for _, data in self.waiting), is_aligned


def test_the_model_pauses_inside_a_frame_for_longer_than_15_ms():
    packets = ftdi_packets()
    pauses_s = [b[0] - a[0] for a, b in pairwise(packets) if b[1][0]]
    assert max(pauses_s) == pytest.approx(LATENCY_S)


def test_every_opening_begins_with_a_whole_frame():
    packets = ftdi_packets()
    for opened_s in np.linspace(0.5, 0.5 + PERIOD_S, 200):
        stream, is_aligned = Port(packets, opened_s).open()
        assert (stream[:FRAME_BYTES], is_aligned) == (bytes(range(FRAME_BYTES)), True), opened_s


def test_a_device_that_starts_later_loses_nothing():
    packets = [(time_s + 0.25, data) for time_s, data in ftdi_packets()]
    assert Port(packets, 0).open() == (b"".join(data for _, data in packets), True)


def test_a_stream_without_silences_is_marked_as_uncertain():
    stream, is_aligned = Port(ftdi_packets(period_s=0.012), 0.1).open()
    assert stream and not is_aligned
