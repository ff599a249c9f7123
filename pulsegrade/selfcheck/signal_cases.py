"""Simulated signals whose timing and pressures are known by construction."""

from collections.abc import Mapping
from functools import partial
from math import log, sqrt

import numpy as np

from devices.simulator.deflation import Scenario, simulate_deflation
from devices.simulator.subject import Heart, SimulatedSubject
from processing.dsp.cuffless import calibrate
from processing.dsp.registry import analyze
from processing.dsp.signals import Floats, Signal
from pulsegrade.selfcheck.case import Answers, Case

_SECONDS = 20
_TRANSIT_MS = 62.5
_HEART = Heart(SimulatedSubject(heart_rate_bpm=60))
_ENVELOPE_SD_MMHG = 22


def _time_s(rate_hz: float, seconds: float = _SECONDS) -> Floats:
    return np.arange(round(seconds * rate_hz)) / rate_hz


def _values(
    method: str, rate_hz: float, waves: Mapping[str, Floats], **parameters: float
) -> Answers:
    """`waves` are by role. The answers are the method's values, and its count of each event."""
    channels = [
        Signal(wave, rate_hz, role, "mmHg" * (role == "cuff")) for role, wave in waves.items()
    ]
    roles = {role: role for role in waves}
    findings = analyze(method, channels, roles=roles, parameters=parameters).findings
    counts = {name: len(times) for name, times in findings.events.items()}
    return {**counts, **findings.values, "outcome": "usable" if findings.usable else "unusable"}


def _two_sites(rate_hz: float) -> Answers:
    time_s = _time_s(rate_hz)
    late = 0.6 * _HEART.pulse(time_s - _TRANSIT_MS / 1000) + 3
    return _values("pwv", rate_hz, {"proximal": _HEART.pulse(time_s), "distal": late}, path_mm=500)


def _heart_sounds() -> Answers:
    time_s = _time_s(2000)
    sounds = _HEART.sounds(time_s, 0.7) + np.random.default_rng(0).normal(0, 0.005, len(time_s))
    return _values("heart-sounds", 2000, {"pcg": sounds, "ecg": _HEART.ecg(time_s)})


def _pulse_wave() -> Answers:
    wave = {"pulse": _HEART.pulse(_time_s(500))}
    return _values("pulse-wave", 500, wave, cuff_map_mmhg=95, cuff_dbp_mmhg=75)


def _korotkoff() -> Answers:
    made = simulate_deflation(Scenario(sbp_mmhg=134, dbp_mmhg=86), rate_hz=2500)
    return _values("korotkoff", made.rate_hz, {"sound": made.sound, "cuff": made.cuff_mmhg})


def _oscillometric() -> Answers:
    time_s = _time_s(200, 48)
    ramp = 175 - 3 * time_s
    envelope = 2 * np.exp(-0.5 * ((ramp - 100) / _ENVELOPE_SD_MMHG) ** 2)
    wave = _HEART.pulse(time_s)
    return _values("oscillometric", 200, {"cuff": ramp + envelope * (wave - wave.mean())})


def _velocity_case(rate_hz: float) -> Case:
    return Case(
        f"pwv at {rate_hz} Hz",
        f"A pulse, and a copy delayed by {_TRANSIT_MS} ms, scaled and offset.",
        {"ptt_ms": _TRANSIT_MS},
        partial(_two_sites, rate_hz),
        0.5,
    )


CASES = (
    Case(
        "ecg",
        "20 beats in 20 s.",
        {"r_peaks": 20, "heart_rate_bpm": 60},
        lambda: _values("ecg", 360, {"ecg": _HEART.ecg(_time_s(360))}),
        0.3,
    ),
    *map(_velocity_case, (125, 170, 1000)),
    Case("pwv over a path", "500 mm in 62.5 ms.", {"pwv_m_s": 8}, partial(_two_sites, 500), 0.06),
    Case(
        "pwv without a pulse",
        "A flat line supports no value.",
        {"outcome": "unusable"},
        lambda: _values("pwv", 500, dict.fromkeys(("proximal", "distal"), np.ones(10_000))),
    ),
    Case(
        "heart-sounds",
        "Bursts centred 60 and 371 ms after each R peak.",
        {"rs1_ms": 60, "rs2_ms": 371},
        _heart_sounds,
        3,
    ),
    Case(
        "pulse-wave",
        "A notch 311 ms after the upstroke starts.",
        {"ejection_ms": 311},
        _pulse_wave,
        25,
    ),
    Case(
        "korotkoff",
        "Sounds from 134 down to 86 mmHg, under a cuff that falls 2.6 mmHg a beat.",
        {"sbp_mmhg": 134, "dbp_mmhg": 86},
        _korotkoff,
        3,
    ),
    Case(
        "oscillometric",
        "A Gaussian envelope at 100 mmHg, read at 0.55 and 0.85 of its peak.",
        {
            "map_mmhg": 100,
            "sbp_mmhg": 100 + _ENVELOPE_SD_MMHG * sqrt(-2 * log(0.55)),
            "dbp_mmhg": 100 - _ENVELOPE_SD_MMHG * sqrt(-2 * log(0.85)),
        },
        _oscillometric,
        2,
    ),
    Case(
        "cuffless calibration",
        "Three readings on the line 300 − 0.5 × interval.",
        {"sbp_mmhg": 145},
        lambda: {"sbp_mmhg": calibrate([360, 320, 280], [120, 140, 160]).pressure_mmhg(310)},
    ),
)
