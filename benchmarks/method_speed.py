"""Every method's speed on one core, its growth with length, and the memory for a day's ECG."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

from devices.simulator.deflation import Scenario, simulate_deflation
from devices.simulator.subject import Heart, SimulatedSubject
from processing.dsp.pwv_live import BUFFER_S, live_pwv
from processing.dsp.registry import analyze
from processing.dsp.signals import Signal

HEART = Heart(SimulatedSubject())
DAY_RATE_HZ = 500


def channel(name: str, rate_hz: float, seconds: float, sensor: str = "") -> Signal:
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    if name == "ecg":
        wave = HEART.ecg(time_s)
    elif name == "piezo":
        wave = HEART.pulse_slope(time_s)
    elif name in ("carotid", "femoral"):
        wave = HEART.pulse(time_s - 0.067 * (name == "femoral"))
    else:
        wave = HEART.sounds(time_s, 0.8)
    noise = np.random.default_rng(len(name)).normal(0, 0.02, len(wave))
    return Signal(wave + noise, rate_hz, name, sensor=sensor)


def cases(seconds: float) -> list[tuple[str, str, list[Signal], dict[str, str]]]:
    ecg = channel("ecg", 2000, seconds)
    slow, fast = (
        [channel(site, hz, seconds) for site in ("carotid", "femoral")] for hz in (170, 2000)
    )
    valves = ("aortic", "pulmonary", "tricuspid", "mitral")
    four, four_fast = ([channel(site, hz, seconds) for site in valves] for hz in (400, 2000))
    return [
        ("ecg", "2000 Hz", [ecg], {}),
        ("pwv", "170 Hz", slow, {}),
        ("pwv", "2000 Hz", fast, {}),
        ("pwv", "2000 Hz, cross-correlation", fast, {"foot": "cross-correlation"}),
        ("pwv", "2000 Hz, upstrokes", fast, {"foot": "upstroke-correlation"}),
        ("pwv", "2000 Hz, microphones", fast, {"sensor": "microphone"}),
        ("pwv", "two steps", [*slow, ecg], {"steps": "two"}),
        ("pulse-wave", "piezo, 1000 Hz, ECG", [channel("piezo", 1000, seconds, "piezo"), ecg], {}),
        ("heart-sounds", "4000 Hz, no ECG", [channel("chest", 4000, seconds)], {}),
        ("heart-sounds", "four sites at 400 Hz, ECG", [*four, ecg], {}),
        ("heart-sounds", "four sites at 2000 Hz, ECG", [*four_fast, ecg], {}),
    ]


def real_time_factor(method: str, channels: list[Signal], parameters: dict[str, str]) -> float:
    spent_s = []
    for _ in range(3):  # the first run may compile
        start = time.process_time()
        findings = analyze(method, channels, parameters=parameters).findings
        spent_s.append(time.process_time() - start)
        if not findings.usable:
            raise SystemExit(f"{method} did no work: {findings.reason}")
    return channels[0].duration_s / min(spent_s)


def speeds() -> None:
    print("Times faster than real time on simulated signals, for 1 and 10 minutes; target 500")
    for method, title, channels, parameters in cases(60):
        longer = [replace(each, samples=np.tile(each.samples, 10)) for each in channels]
        short, long = (real_time_factor(method, each, parameters) for each in (channels, longer))
        print(f"  {method:<14}{title:<28}{short:>9,.0f}{long:>10,.0f}")
    deflation = simulate_deflation(Scenario(), rate_hz=2500)
    cuff = [Signal(deflation.sound, 2500, "sound"), Signal(deflation.cuff_mmhg, 2500, "cuff")]
    for method in ("korotkoff", "oscillometric"):
        factor = real_time_factor(method, cuff, {})
        print(f"  {method:<14}{'2500 Hz, one deflation':<28}{factor:>9,.0f}")
    sites = [channel(site, 170, BUFFER_S) for site in ("carotid", "femoral")]
    start = time.process_time()
    live_pwv(*sites)
    print(f"One update of the live PWV: {1000 * (time.process_time() - start):.0f} ms")


def write_day(folder: Path) -> Path:
    """Half an hour of MIT-BIH record 115, 48 times over, with a gap in each."""
    lead = wfdb.rdrecord("../shared/data/ecg/115", channels=[0], sampto=360 * 1800).p_signal[:, 0]
    codes = np.round(1000 * resample_poly(lead, DAY_RATE_HZ, 360)).astype("<i2")
    codes[:DAY_RATE_HZ] = -32768
    with (folder / "day.dat").open("wb") as stream:
        stream.writelines([codes.tobytes()] * 48)
    header = folder / "day.hea"
    header.write_text(
        f"day 1 {DAY_RATE_HZ} {48 * len(codes)}\nday.dat 16 1000/mV 16 0 0 0 0 MLII\n"
    )
    return header


def day_of_ecg() -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        words = ["analyze", str(write_day(Path(folder))), "--method", "ecg", "--json"]
        command = subprocess.Popen([sys.executable, "-m", "pulsegrade", *words], stdout=output)
        usage = os.wait4(command.pid, 0)[2]
        output.seek(0)
        beats = json.load(output)["values"]["beats"]
    print(
        f"`analyze` on 24 h of ECG at 500 Hz, {beats:,} beats: "
        f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB at most (target 1000), "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU"
    )


if __name__ == "__main__":
    day_of_ecg()  # first, since a child's peak memory starts from its parent's
    speeds()
