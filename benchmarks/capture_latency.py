"""From sample to screen: simulator, pseudo-terminal, `pulsegrade capture`, server, Chromium.

At each drawing, the age is that of the oldest sample which the drawing adds, so it includes the
wait for its frame to fill. Needs the dev extra and Chromium.
"""

import sys
import tempfile
import threading
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from devices.simulator.ports import Terminal
from devices.wire.loader import load_profile
from tests.browser import chromium, signed_in_page
from tests.devices.streams import simulated_device
from tests.processing.live.station import Station

SECONDS = 30
TARGET_MS = 500
WATCH = """seconds => new Promise((resolve) => {
  const traces = document.getElementById("traces"), drawings = [];
  new MutationObserver(() => {
    const drawnS = Number(traces.dataset.drawnS);
    // By the next animation frame, this one has been painted.
    requestAnimationFrame(() => drawings.push([Date.now() / 1000, drawnS]));
  }).observe(traces, { attributeFilter: ["data-drawn-s"] });
  setTimeout(() => resolve(drawings), 1000 * seconds);
})"""


def main() -> int:
    device, stop = simulated_device(load_profile("dual-tonometer")), threading.Event()
    run_until, tick_zero = device.run_until, [0.0]

    def timed_run(elapsed_s: float) -> bytes:
        tick_zero[0] = time.time() - elapsed_s
        return run_until(elapsed_s)

    device.run_until = timed_run
    with (
        tempfile.TemporaryDirectory() as folder,
        Station(Path(folder)) as station,
        closing(Terminal()) as terminal,
        chromium() as browser,
    ):
        player = threading.Thread(target=terminal.play, args=(device, stop), daemon=True)
        player.start()
        page = signed_in_page(browser, station.address, "technician", station.password, problems=[])
        page.goto("/studies/1/sessions/1/capture/")
        with station.capture(terminal.port):
            page.wait_for_selector("#traces[data-drawn-s]", timeout=120_000)
            drawings, began = page.evaluate(WATCH, SECONDS), tick_zero[0]
        stop.set()
        player.join()
    ages_ms = [
        1000 * (at - began - before_s)
        for (_, before_s), (at, drawn_s) in pairwise(drawings)
        if drawn_s > before_s
    ]
    median, high, worst = np.percentile(ages_ms, [50, 95, 100])
    print(f"{len(ages_ms)} drawings in {SECONDS} s: median {median:.0f} ms, worst {worst:.0f} ms")
    print(f"95th percentile {high:.0f} ms (target under {TARGET_MS})")
    return int(high >= TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
