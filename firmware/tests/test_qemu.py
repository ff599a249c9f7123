"""The ARM images in QEMU. Nothing here depends on the emulator's wall-clock rate."""

import re
import time
from pathlib import Path

import numpy as np
import serial
from scipy.interpolate import CubicSpline

from devices.wire.framed import DeviceCommand, FramedDecoder, encode_command
from devices.wire.stream import Health
from firmware.tests import rig
from firmware.tools.generate import configurations

TRANSIT_MS = 67.3  # no whole number of samples
HPA_PER_MMHG = 1.33322


def test_a_pulse_and_its_delayed_copy_give_the_transit_time(
    pulse: CubicSpline, tmp_path: Path
) -> None:
    profile = configurations()["dual-tonometer"]
    times_s = np.arange(1, 18, 1 / profile.rate_hz)
    fed = rig.random_codes(profile, len(times_s))
    for column, lag_s in enumerate((0, TRANSIT_MS / 1000)):
        fed[:, column] = np.round(4096 * (1013 + HPA_PER_MMHG * pulse(times_s - lag_s)))
    rig.write_samples(tmp_path, fed)
    recording = tmp_path / "out.edf"
    with rig.in_qemu("qemu/dual-tonometer", tmp_path) as port:
        received = rig.capture(port, profile, 15, recording)
    rig.assert_intact(received, fed, profile)

    result = rig.pulsegrade("analyze", recording, "--method", "pwv", "--path-mm", 500)
    assert result["usable"], result["reason"]
    found_ms = result["values"]["ptt_ms"]
    print(f"QEMU: {sum(map(len, received))} samples intact; {found_ms:.2f} ms for {TRANSIT_MS} ms")
    assert abs(found_ms - TRANSIT_MS) < 1


def test_the_fastest_profile_records_and_passes_the_link_test(tmp_path: Path) -> None:
    profile = configurations()["multi-sensor"]
    fed = rig.random_codes(profile, 1009)
    rig.write_samples(tmp_path, fed)
    with rig.in_qemu("qemu/multi-sensor", tmp_path) as port:
        rig.assert_intact(rig.capture(port, profile, 1, tmp_path / "out.bdf"), fed, profile)
        device = ["--port", port, "--profile", profile.name]
        assert rig.pulsegrade("capture", *device, "--link-test", "--seconds", 0.5)["passed"]


def probe(name: str, folder: Path) -> tuple[Health, dict[tuple[str, int], int]]:
    """Start the board's own sample source, with no sensors there.

    Returns its status, and the bits written to each register that QEMU only stubs.
    """
    log, logged = folder / "stubs.log", "unimp,trace:nvic_sysreg_write"
    decoder = FramedDecoder(configurations()[name])
    with (
        rig.in_qemu(f"probe/{name}", folder, "-d", logged, "-D", str(log)) as port,
        serial.Serial(port, timeout=0.5) as link,
    ):
        deadline = time.monotonic() + 60
        while (
            not (decoder.health.identity and decoder.health.lead_off)
            and time.monotonic() < deadline
        ):
            link.write(encode_command(DeviceCommand.START) + encode_command(DeviceCommand.IDENTIFY))
            decoder.feed(link.read(4096))
    assert decoder.health.identity.endswith(name)
    pattern = r"(\w+): unimplemented device write \(size 4, offset (\w+), value (\w+)\)"
    writes: dict[tuple[str, int], int] = {}
    # QEMU puts both of these at 0x40003000, and logs the wrong one.
    for device, offset, value in re.findall(pattern, log.read_text().replace("I2S2ext", "IWDG")):
        key = (device, int(offset, 16))
        writes[key] = writes.get(key, 0) | int(value, 16)  # Stubs read as 0, so bits are gathered.
    return decoder.health, writes


def test_the_board_image_sets_up_its_pins_dma_and_watchdog(tmp_path: Path) -> None:
    health, writes = probe("dual-tonometer", tmp_path)
    assert (health.lead_off, health.simulated) == (0b011, False)
    assert writes["GPIOA", 0x00] == 0b11  # PA0 is analog
    assert writes["GPIOB", 0x20] == 0x7700_0000  # PB6 and PB7 are USART1's
    assert writes["GPIOB", 0x24] == 0x5550_0000  # PB13 to PB15 are SPI2's
    assert writes["DMA2", 0x14] == 1  # one ADC input
    assert writes["DMA2", 0x18] == 0x4001_204C  # ADC1's data register
    assert writes["DMA2", 0x1C] >> 14 == 0x2000_0000 >> 14  # within the 16 KB of RAM
    assert writes["IWDG", 0x08] == 2000
    assert "addr 0xd08 data 0x8000000 " in (tmp_path / "stubs.log").read_text()  # VTOR


def test_the_board_image_reports_a_missing_converter(tmp_path: Path) -> None:
    health, _ = probe("multi-sensor", tmp_path)
    assert (health.lead_off, health.frames) == (0b1_1111_1111, 0)
