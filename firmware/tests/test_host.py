"""The host port, under the sanitizers, read by `pulsegrade capture`."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from devices.wire.profile import Floats
from firmware.tests import rig
from firmware.tools.generate import configurations
from processing.dsp.piezo import integrate_piezo
from processing.dsp.signals import Signal

PIEZO_UNIT = 8  # PG_PIEZO_UNIT
FRAMED = [name for name, profile in configurations().items() if profile.wire == "framed"]


@pytest.mark.parametrize("name", FRAMED)
def test_every_profile_arrives_intact(name: str, tmp_path: Path) -> None:
    profile = configurations()[name]
    fed = rig.random_codes(profile, 1009)
    rig.write_samples(tmp_path, fed)
    with rig.on_host(name, tmp_path, speed=10) as port:
        rig.assert_intact(rig.capture(port, profile, 3, tmp_path / "out.bdf"), fed, profile)


def test_the_published_four_site_format_arrives_intact(tmp_path: Path) -> None:
    # This format streams from power-up and has no counter, so the aortic channel counts instead.
    profile = configurations()["four-site-pcg"]
    fed = (np.arange(480)[:, None] + [0, 700, 1400, 2100, 2800]).astype(float)
    rig.write_samples(tmp_path, fed)
    with rig.on_host(profile.name, tmp_path) as port:
        received = rig.capture(port, profile, 1, tmp_path / "out.edf")
    rig.assert_intact(received, np.roll(fed, -int(received[0][0]), axis=0), profile)


def integrated_on_device(derivative: Floats, folder: Path) -> Floats:
    profile = configurations()["piezo-probe"]
    raw = derivative + profile.channels[0].zero
    rig.write_samples(folder, np.column_stack([raw, np.zeros_like(raw)]))
    with rig.on_host(profile.name, folder, speed=20) as port:
        _, integral = rig.capture(port, profile, len(raw) / 1000, folder / "out.edf")
    return PIEZO_UNIT * integral[: len(raw)]


def test_the_fixed_point_integrator_matches_python(pulse: CubicSpline, tmp_path: Path) -> None:
    slope = pulse(np.arange(0, 29, 0.001), 1)
    noise = np.random.default_rng(3).normal(0, 2, len(slope))
    derivative = np.round(slope / slope.max() * 4096 / 3.3 + noise)  # 1 V at its peak
    expected = 1000 * integrate_piezo(Signal(derivative, 1000), correct_drift=False).samples
    found = integrated_on_device(derivative, tmp_path)

    # The two may place a reset, which is a step, a sample or two apart.
    near_reset = np.convolve(expected == 0, np.ones(5), "same") > 0
    compared = np.isfinite(expected) & ~near_reset
    compared[-1000:] = False  # The recording's last beat is cut short.
    error = np.abs(found - expected)[compared].max() / np.nanmax(expected)
    print(f"Integrator: at worst {error:.2%} of the pulse's height over {compared.sum()} samples")
    assert compared.mean() > 0.9
    assert error < 0.01


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["tonometer", "empty.bin"], "PROFILE is one of: chest-patch dual-tonometer"),
        (["dual-tonometer", "absent.bin"], "absent.bin: No such file"),
        (["dual-tonometer", "empty.bin"], "no whole tick of 3 channels"),
        (["dual-tonometer", "empty.bin", "fast"], "usage"),
    ],
)
def test_bad_arguments_are_refused(words: list[str], complaint: str, tmp_path: Path) -> None:
    (tmp_path / "empty.bin").touch()
    command = [str(rig.BUILD / "host" / "device"), *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert complaint in done.stderr
