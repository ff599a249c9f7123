"""What the live page shows. Each web process decodes the stored chunks for itself.

A monitor is only a cache: after a restart, or in another process, it is built again from chunk 0.
"""

import threading
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from typing import Any

from django.utils import timezone

from devices.capture.journal import JournalDecoder
from processing.live import signal_quality
from processing.live.analysis import analysis_settings
from processing.live.chunks import chunks_from
from processing.live.figures import LiveValues, live_figures
from processing.live.window import Window
from processing.models import Capture

SILENT_AFTER_S = 2.0
_MAX_MONITORS = 32


class Monitor:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._decoder = JournalDecoder()
        self._window: Window | None = None
        self._next_chunk = 0
        self._samples_at: datetime | None = None

    def _catch_up(self, capture: Capture) -> Window | None:
        for chunk in chunks_from(capture, self._next_chunk):
            blocks = self._decoder.feed(bytes(chunk.data))
            self._next_chunk = chunk.number + 1
            if self._window is None and (header := self._decoder.header):
                self._window = Window(header.profile.with_delays(capture.delays_ms))
            for block in blocks:
                assert self._window
                self._window.add(block)
                self._samples_at = chunk.received_at
        return self._window

    def _is_silent(self) -> bool:
        last = self._samples_at
        return last is None or (timezone.now() - last).total_seconds() > SILENT_AFTER_S

    def traces(self, capture: Capture, from_bin: int) -> dict[str, Any]:
        """The outline from `from_bin` on, with the lights and the link's health."""
        with self._lock:
            window, health = self._catch_up(capture), self._decoder.health
            state = {"open": capture.is_open, "silent": self._is_silent(), "hint": health.foreign}
            if window is None:
                return state
            shown = signal_quality.channel_lights(window, health)
            if capture.is_open and state["silent"]:
                shown = dict.fromkeys(shown, signal_quality.NO_SIGNAL)
            channels = [
                {"name": channel.name, "unit": channel.unit, "light": shown[channel.name]}
                for channel in window.profile.channels
                if channel.name in shown
            ]
            return state | {
                **vars(window.outline(from_bin)),
                "channels": channels,
                "seconds": window.end_tick / window.profile.rate_hz,
                "battery": asdict(signal_quality.battery(window, health)),
                "lost_frames": health.lost_frames,
                "simulated": health.simulated,
                "notes": list(health.notes),
            }

    def figures(self, capture: Capture) -> LiveValues:
        """Nothing while no signal arrives: an old value must not stay green."""
        with self._lock:
            window = self._catch_up(capture)
            if window is None or self._is_silent():
                return LiveValues()
            signals = window.signals()
        session, chosen = capture.session, analysis_settings(capture, window.profile)
        path_mm = session.subject.path_mm(session.protocol.definition.path_rule)
        return live_figures(signals, chosen.method, chosen.roles, path_mm)


@lru_cache(maxsize=_MAX_MONITORS)
def monitor_for(key: str) -> Monitor:
    return Monitor()
