"""Decoding a simulated `multi-sensor` stream: how many times faster than life, in CPU time."""

import sys
import time

from devices.simulator.device import SimulatedDevice
from devices.simulator.sources import SubjectSource
from devices.simulator.subject import SimulatedSubject
from devices.wire.codecs import make_decoder
from devices.wire.framed import DeviceCommand
from devices.wire.links import READ_TIMEOUT_S
from devices.wire.loader import load_profile

SECONDS = 60
TARGET = 100


def main() -> int:
    profile = load_profile("multi-sensor")
    device = SimulatedDevice(profile, SubjectSource(profile, SimulatedSubject()))
    device.obey(DeviceCommand.START)
    stream = device.run_until(SECONDS)
    a_read = round(len(stream) / SECONDS * READ_TIMEOUT_S)
    speeds = []
    for name, size in {"as the port delivers it": a_read, "in 64 KB pieces": 1 << 16}.items():
        decoder = make_decoder(profile)
        started = time.process_time()
        for start in range(0, len(stream), size):
            decoder.feed(stream[start : start + size])
        speeds.append(SECONDS / (time.process_time() - started))
        assert decoder.end_tick == SECONDS * profile.rate_hz and not decoder.health.lost_frames
        print(f"{name}: {speeds[-1]:.0f} times real time (target {TARGET})")
    return int(min(speeds) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
