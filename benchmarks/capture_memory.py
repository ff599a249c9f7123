"""Memory over an hour of simulated `multi-sensor` signal, played as fast as it is taken.

One process records it, feeds the live page's window and writes the file, as the embedded server
does. Its peak after an hour is compared with its peak after doing the same for five minutes.
"""

import resource
import sys
import tempfile
from datetime import datetime
from pathlib import Path

from devices.capture.edf import write_edf
from devices.capture.journal import Header, Journal, JournalDecoder
from devices.capture.recorder import Recorder
from devices.simulator.device import SimulatedDevice
from devices.simulator.player import SimulatedLink
from devices.simulator.sources import SubjectSource
from devices.simulator.subject import SimulatedSubject
from devices.wire.loader import load_profile
from processing.live.window import Window

PROFILE = load_profile("multi-sensor")
TARGET_GROWTH_MB = 5


class HurriedLink(SimulatedLink):
    """Half a second of signal a read, without waiting for it."""

    elapsed_s = 0.0

    def read(self) -> bytes:
        self.elapsed_s += 0.5
        return self._device.run_until(self.elapsed_s)


def peak_mb_after(minutes: int, folder: Path) -> float:
    batch = SubjectSource(PROFILE, SimulatedSubject())
    looped: dict[int, list] = {}
    device = SimulatedDevice(
        PROFILE, lambda tick, ticks: looped.get(ticks) or looped.setdefault(ticks, batch(0, ticks))
    )
    header = Header(PROFILE, datetime.now().astimezone(), 60 * minutes)
    path = folder / f"{minutes}.pgcap"
    with Journal.create(path, header) as journal:
        Recorder(lambda: HurriedLink(device), header).run(journal)
    window = Window(PROFILE)
    for block in JournalDecoder().read(path):
        window.add(block)
    survey = write_edf(path, path.with_suffix(".bdf"))
    assert survey.duration_s == 60 * minutes and not survey.gaps
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{minutes} minutes, {path.stat().st_size / 1e6:.0f} MB received: peak {peak_mb:.1f} MB")
    return peak_mb


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        short, long = (peak_mb_after(minutes, Path(folder)) for minutes in (5, 60))
    print(f"growth {long - short:.1f} MB (target under {TARGET_GROWTH_MB})")
    return int(long - short >= TARGET_GROWTH_MB)


if __name__ == "__main__":
    sys.exit(main())
