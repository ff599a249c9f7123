"""Runs the firmware on a pseudo-terminal, and `pulsegrade` against it."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from devices.capture.journal import JournalDecoder
from devices.wire.profile import Floats, Profile

BUILD = Path(__file__).resolve().parents[1] / "build"


@contextmanager
def _running(command: Sequence[str | Path], folder: Path) -> Iterator[str]:
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            assert process.stdout
            line = process.stdout.readline()
            port = re.search(r"/dev/\S+", line)
            assert port, f"{command[0]} named no pseudo-terminal: {line}"
            yield port[0]
            assert process.poll() is None, f"the firmware ended: {process.stdout.read()}"
        finally:
            process.terminate()


def on_host(name: str, folder: Path, speed: float = 1) -> AbstractContextManager[str]:
    return _running([BUILD / "host" / "device", name, "samples.bin", str(speed)], folder)


def in_qemu(image: str, folder: Path, *options: str) -> AbstractContextManager[str]:
    machine = ["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-semihosting"]
    kernel = ["-serial", "pty", "-kernel", str(BUILD / f"{image}.elf")]
    return _running(["qemu-system-arm", *machine, *kernel, *options], folder)


def write_samples(folder: Path, codes: Floats) -> None:
    """`codes` has a row for each tick and a column for each channel."""
    codes.astype("<i4").tofile(folder / "samples.bin")


def pulsegrade(*words: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "pulsegrade", *map(str, words), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def capture(port: str, profile: Profile, seconds: float, out: Path) -> list[Floats]:
    """Run `pulsegrade capture`, and return each channel's codes as they were received."""
    device = ["--port", port, "--profile", profile.name, "--wire", profile.wire]
    summary = pulsegrade("capture", *device, "--seconds", seconds, "--out", out)
    assert (summary["lost_frames"], summary["gaps"], summary["overruns"]) == (0, 0, 0)
    assert summary["seconds"] >= seconds
    assert summary["simulated"] or profile.wire == "fixed"
    blocks = list(JournalDecoder().read(Path(summary["journal"])))
    return [np.concatenate(parts) for parts in zip(*(b.codes for b in blocks), strict=True)]


def assert_intact(received: list[Floats], fed: Floats, profile: Profile) -> None:
    """Every sample is the one that was fed on its tick. The fed ticks repeat."""
    assert len(received[0])
    for column, channel in enumerate(profile.channels):
        if channel.name != "integrated":
            ticks = channel.every * np.arange(len(received[column]))
            expected = fed[ticks % len(fed), column]
            np.testing.assert_array_equal(received[column], expected, err_msg=channel.name)


def random_codes(profile: Profile, ticks: int) -> Floats:
    lowest, highest = np.array([channel.code_range for channel in profile.channels], int).T
    codes = np.random.default_rng(7).integers(lowest, highest + 1, (ticks, len(lowest)))
    codes[0], codes[profile.cycle_ticks] = lowest, highest
    return codes.astype(float)
