"""Has the device send its sawtooth, and checks every sample."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from devices.capture.journal import Header, Journal
from devices.capture.recorder import Recorder
from devices.wire.links import Link
from devices.wire.profile import Profile


@dataclass(frozen=True)
class LinkTest:
    passed: bool
    frames: int
    lost_frames: int
    wrong_samples: int


def check_link(
    connect: Callable[[], Link], profile: Profile, seconds: float, patience_s: float
) -> LinkTest:
    header = Header(profile, datetime.now().astimezone(), seconds)
    recorder = Recorder(connect, header, sawtooth=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        Journal.create(Path(folder, "link-test"), header) as journal,
    ):
        recorder.run(journal, patience_s)
    health = recorder.decoder.health
    lasted = recorder.decoder.end_tick >= seconds * profile.rate_hz
    passed = lasted and health.link_test_passed
    return LinkTest(passed, health.sawtooth_frames, health.lost_frames, health.sawtooth_errors)
