"""What can be read off a simulated response. Each function returns a measure to apply to one."""

from collections.abc import Callable

import numpy as np

from hardware.tools.spice import Floats, Response

Measure = Callable[[Response], float]


def gain(source: str, target: str, at_hz: float) -> Measure:
    """Negative where the stage inverts."""

    def measure(response: Response) -> float:
        transfer = response.transfer(source, target, at_hz)
        return float(np.copysign(np.abs(transfer), transfer.real))

    return measure


def size(source: str, target: str, at_hz: float) -> Measure:
    return lambda response: abs(gain(source, target, at_hz)(response))


def phase_delay_ms(source: str, target: str, at_hz: float) -> Measure:
    def measure(response: Response) -> float:
        lag = -np.angle(response.transfer(source, target, at_hz))
        return float(1000 * lag / (2 * np.pi * at_hz))

    return measure


def level_db(source: str, target: str, at_hz: float, *, pass_hz: float) -> Measure:
    def measure(response: Response) -> float:
        there, passband = np.abs(response.transfer(source, target, np.array([at_hz, pass_hz])))
        return float(20 * np.log10(there / passband))

    return measure


def low_pass_hz(source: str, target: str, *, pass_hz: float) -> Measure:
    return _half_power_hz(source, target, pass_hz, 1e5)


def high_pass_hz(source: str, target: str, *, pass_hz: float) -> Measure:
    return _half_power_hz(source, target, pass_hz, 1e-3)


def natural_hz(source: str, target: str) -> Measure:
    """Where a second-order low-pass lags by 90 degrees."""

    def measure(response: Response) -> float:
        grid_hz = np.geomspace(1, 1e4, 400)
        phase = np.unwrap(np.angle(response.transfer(source, target, grid_hz)))
        lag = np.round(phase[0] / np.pi) * np.pi - phase
        return _first_crossing_hz(grid_hz, lag, np.pi / 2)

    return measure


def quality_factor(source: str, target: str) -> Measure:
    """A second-order low-pass's gain at its natural frequency, over its gain well below."""

    def measure(response: Response) -> float:
        at_hz = natural_hz(source, target)(response)
        return 10 ** (level_db(source, target, at_hz, pass_hz=1)(response) / 20)

    return measure


def resting_v(net: str) -> Measure:
    return lambda response: response.resting_v[net]


def current_ma(resistor: str) -> Measure:
    def measure(response: Response) -> float:
        part = response.netlist.parts[resistor]
        high, low = (response.resting_v[net] for net in part.nets)
        return 1000 * (high - low) / response.values.get(resistor, part.magnitude)

    return measure


def clipping_input(band_hz: tuple[float, float], switching: tuple[str, ...]) -> Measure:
    """The smallest sine amplitude in the band that drives an amplifier to the end of its swing.

    The `switching` amplifiers are meant to saturate and are left out.
    """

    def measure(response: Response) -> float:
        netlist, limits = response.netlist, []
        in_band = response.frequencies_hz.clip(*band_hz) == response.frequencies_hz
        for part in netlist.parts.values():
            if part.kind != "U" or part.reference in switching or part.nets[2] == "mid":
                continue
            output = part.nets[2]
            rest_v = response.resting_v[output]
            room_v = min(rest_v, netlist.supply_v - rest_v) - netlist.rail_margin_v(part)
            limits.append(room_v / max(np.abs(response.gains[output][in_band]).max(), 1e-12))
        return float(min(limits))

    return measure


def _half_power_hz(source: str, target: str, pass_hz: float, stop_hz: float) -> Measure:
    def measure(response: Response) -> float:
        grid_hz = np.geomspace(pass_hz, stop_hz, 400)
        sizes = np.abs(response.transfer(source, target, grid_hz))
        return _first_crossing_hz(grid_hz, sizes[0] / sizes, np.sqrt(2))

    return measure


def _first_crossing_hz(grid_hz: Floats, rising: Floats, level: float) -> float:
    after = int(np.argmax(rising >= level))
    if after == 0:
        return float("nan")
    around = slice(after - 1, after + 1)
    return float(np.interp(level, rising[around], grid_hz[around]))
