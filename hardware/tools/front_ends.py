"""What each front end must do.

Expected values are the prototype's published figures, or the textbook formula on the part
values where that is written out. None comes from the simulation.
"""

from dataclasses import dataclass, replace
from functools import cache
from math import pi, sqrt

from hardware.tools import delay
from hardware.tools import measures as m
from hardware.tools.netlist import Netlist, read_netlist
from hardware.tools.spice import Response, builds_within_tolerance, sweep

BUILDS = 100


@dataclass(frozen=True)
class Requirement:
    name: str
    measure: m.Measure
    expected: float
    within: float = 0.02
    """As a fraction of `expected`, for nominal parts."""


@dataclass(frozen=True, eq=False)
class FrontEnd:
    name: str
    netlist: Netlist
    signal: delay.SignalKind
    input_unit: str
    largest_input: float | None
    """The peak that must pass unclipped in every build; None where no amplifier is in the path."""
    requirements: tuple[Requirement, ...]
    switching: tuple[str, ...] = ()

    @property
    def clipping_input(self) -> m.Measure:
        return m.clipping_input(self.signal.band_hz, self.switching)


@cache
def nominal(front_end: FrontEnd) -> Response:
    return sweep(front_end.netlist)[0]


@cache
def builds(front_end: FrontEnd) -> list[Response]:
    return sweep(front_end.netlist, builds_within_tolerance(front_end.netlist, BUILDS))


def _front_end(
    name: str, signal: delay.SignalKind, largest: float | None, unit: str, *needs: Requirement
) -> FrontEnd:
    return FrontEnd(name, read_netlist(name), signal, unit, largest, needs)


def _variant(base: FrontEnd, parameter: str, value: float, *needs: Requirement) -> FrontEnd:
    netlist = base.netlist.with_parameter(parameter, value)
    return replace(
        base, name=f"{base.name}, {parameter}={value}", netlist=netlist, requirements=needs
    )


def _rc_hz(ohms: float, farads: float) -> float:
    return 1 / (2 * pi * ohms * farads)


def _second_order(source: str, target: str, f0_hz: float, q: float) -> list[Requirement]:
    return [
        Requirement("Second-order low-pass f0, Hz", m.natural_hz(source, target), f0_hz),
        Requirement("Second-order low-pass Q", m.quality_factor(source, target), q),
    ]


_PULSE_FILTER = (
    Requirement("High-pass, Hz", m.high_pass_hz("tia", "hp3", pass_hz=10), 0.1),
    Requirement("Third order: dB at 0.01 Hz", m.level_db("tia", "hp3", 0.01, pass_hz=10), -60),
    Requirement("Low-pass, Hz", m.low_pass_hz("hp3", "out", pass_hz=1), 482, within=0.03),
)

CHEST_ECG = _front_end(
    "chest-patch-ecg", delay.ECG, 1.2e-3, "V",
    Requirement("Instrumentation gain", m.gain("in", "diff", 100), -4.7),
    Requirement("DC servo, Hz", m.high_pass_hz("in", "diff", pass_hz=100), 2),
    Requirement("Second-stage gain", m.gain("diff", "amp", 1), -100),
    Requirement("First-order low-pass, Hz", m.low_pass_hz("diff", "amp", pass_hz=1), 106),
    Requirement("Third-stage gain", m.gain("amp", "out", 1), 1.8),
    *_second_order("amp", "out", 106, 1 / (3 - 1.8)),
    Requirement("Gain at 15 Hz", m.gain("in", "out", 15), 4.7 * 100 * 1.8),
)  # fmt: skip
CHEST_PCG = _front_end(
    "chest-patch-pcg", delay.HEART_SOUND, 0.05, "V",
    *_second_order("in", "lp", 482, 0.5),
    Requirement("Its −3 dB point, Hz", m.low_pass_hz("in", "lp", pass_hz=1), 310),
    Requirement("Carrier trap, Hz", m.low_pass_hz("lp", "rc", pass_hz=1), _rc_hz(100, 47e-9)),
    Requirement("Gain at 30 Hz", m.gain("in", "out", 30), 23),
    Requirement("High-pass, Hz", m.high_pass_hz("rc", "out", pass_hz=30), 1, within=0.1),
    Requirement("Low-pass, Hz", m.low_pass_hz("rc", "out", pass_hz=30), 1000, within=0.1),
)  # fmt: skip
FOUR_SITE_PCG = _front_end(
    "four-site-pcg", delay.HEART_SOUND, 0.1, "V",
    Requirement("First-stage gain", m.gain("in", "amp", 200), -15),
    Requirement("High-pass, Hz", m.high_pass_hz("in", "amp", pass_hz=200), _rc_hz(10e3, 2.2e-6)),
    *_second_order("amp", "lp", 200, 0.70),
    Requirement("Gain at 50 Hz", m.gain("in", "out", 50), 15),
    *(
        Requirement(
            f"Gain at {hz} Hz, which aliases to {400 - hz} Hz",
            m.size("in", "out", hz),
            15 / sqrt(1 + (hz / 200) ** 4),
            within=0.03,
        )
        for hz in (250, 300, 350)
    ),
)  # fmt: skip
FOUR_SITE_ECG = _front_end(
    "four-site-ecg", delay.ECG, 5e-3, "V",
    Requirement("RFI filter, Hz", m.low_pass_hz("in", "inp-inn", pass_hz=1), 3622),
    Requirement("Gain at 10 Hz", m.gain("in", "out", 10), 11.35),
    *_second_order("diff", "out", 124, sqrt(220 / 100) / 2),
)  # fmt: skip
TONOMETER_ECG = _front_end(
    "dual-tonometer-ecg", delay.ECG, 0.9, "V",
    Requirement("Gain at 10 Hz", m.gain("in", "out", 10), 1),
    Requirement("Shift, V", m.resting_v("out"), 1),
    Requirement("Low-pass, Hz", m.low_pass_hz("in", "out", pass_hz=1), 680 / 2),
)  # fmt: skip
MULTI_SENSOR_ECG = _front_end(
    "multi-sensor-ecg", delay.ECG, None, "V",
    Requirement("Gain at 10 Hz", m.gain("in", "out", 10), 1),
    Requirement("Low-pass, Hz", m.low_pass_hz("in", "out", pass_hz=1), _rc_hz(102e3, 1023.5e-12)),
)  # fmt: skip
ARTERY_MICROPHONE = _front_end(
    "artery-microphone", delay.ARTERY_SOUND, 0.1, "V",
    Requirement("Gain at 10 Hz", m.gain("in", "out", 10), 1 + 100 / 10),
    Requirement("High-pass, Hz", m.high_pass_hz("in", "hp", pass_hz=20), 0.27, within=0.04),
    *_second_order("amp", "out", 200, 1 / sqrt(2)),
)  # fmt: skip
PPG = _front_end(
    "ppg", delay.PULSE, 0.05, "µA",
    Requirement("LED current, mA", m.current_ma("R1"), 4),
    Requirement("Gain at 5 Hz, V/µA", m.gain("in", "out", 5), 0.47 * 33),
    *_PULSE_FILTER,
)  # fmt: skip
_SENSOR_BIAS = Requirement("Sensor current, mA", m.current_ma("R1"), 0.5)
_SENSOR_GAIN = Requirement("Gain at 5 Hz, V/Ω", m.gain("in", "out", 5), 0.5e-3 * 33)
GRAPHENE = _front_end("graphene", delay.PULSE, 50, "Ω", _SENSOR_BIAS, _SENSOR_GAIN, *_PULSE_FILTER)
KOROTKOFF = _front_end(
    "korotkoff", delay.KOROTKOFF_SOUND, 0.04, "V",
    Requirement("Gain at 50 Hz", m.gain("in", "out", 50), 30),
    Requirement("Filter, dB at 350 Hz", m.level_db("diff", "out", 350, pass_hz=1), -1, within=0.1),
    # The prototype asks for −40 dB; a third-order Butterworth with that pass band gives −44.3.
    Requirement("Filter, dB at 2.4 kHz", m.level_db("diff", "out", 2400, pass_hz=1), -44.3),
    Requirement("Filter's delay, ms", m.phase_delay_ms("diff", "out", 30), 0.73),
    *_second_order("buf", "out", 438, 1),
)  # fmt: skip
PIEZO_PROBE = replace(
    _front_end(
        "piezo-probe", delay.PULSE, 1.0, "µA",
        Requirement("Gain at 5 Hz, V/µA", m.gain("in", "out", 5), 1),
        Requirement("Shift, V", m.resting_v("out"), 3.3 / 2),
        Requirement("Low-pass, Hz", m.low_pass_hz("in", "out", pass_hz=1), _rc_hz(1e6, 680e-12)),
    ),
    switching=("U2", "U3", "U4"),
)  # fmt: skip

FRONT_ENDS = (
    CHEST_ECG,
    _variant(
        CHEST_ECG, "high_gain", 1, Requirement("Second-stage gain", m.gain("diff", "amp", 1), -125)
    ),
    CHEST_PCG,
    FOUR_SITE_PCG,
    FOUR_SITE_ECG,
    TONOMETER_ECG,
    MULTI_SENSOR_ECG,
    ARTERY_MICROPHONE,
    PPG,
    GRAPHENE,
    _variant(GRAPHENE, "sensor_ohms", 500, _SENSOR_BIAS, _SENSOR_GAIN),
    KOROTKOFF,
    PIEZO_PROBE,
)
