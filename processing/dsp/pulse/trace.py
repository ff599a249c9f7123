"""Preparing an arterial pulse from any sensor for the timing of its beats."""

from dataclasses import dataclass, replace

import numpy as np

from processing.dsp import filters
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import bridged, runs, stretches
from processing.dsp.method import Parameter
from processing.dsp.screening import check_recorded
from processing.dsp.shapes import robust_sd
from processing.dsp.signals import Floats, Signal

RATE_HZ = 500.0
FINEST_SIGMA_S = 0.006
COARSE_SIGMA_S = 0.025
AS_RECORDED = "as-recorded"
SENSOR = Parameter(
    "sensor",
    "Kind of sensor",
    AS_RECORDED,
    choices=(AS_RECORDED, "tonometer", "ppg", "graphene", "piezo", "microphone"),
)

_LOWEST_RATE_HZ = 40.0
_SHORTEST_S = 4.0
_WANDER_HZ = 0.5
_NOISE_ABOVE_HZ = 20.0
_NOISE_FRACTION = 0.49  # of white noise's SD, smoothed at the finest sigma, lies above 20 Hz
_CLIPPED_FRACTION = 0.05
_MICROPHONE_QUALITY = 30.0


@dataclass(frozen=True, eq=False)
class PulseTrace:
    """A pulse at `RATE_HZ`: upright, and free of baseline wander."""

    signal: Signal
    title: str
    """How messages speak of it, such as "the distal pulse"."""
    inverted: bool
    noise: float
    """The SD of the noise after smoothing at `FINEST_SIGMA_S`, in the signal's unit."""
    clipped: bool
    remark: str = ""
    """What was assumed of its sensor, as the rest of a sentence that starts with `title`."""

    @property
    def warnings(self) -> tuple[str, ...]:
        troubles = {
            "is inverted; it was turned upright": self.inverted,
            "is flat at its top or bottom; if it is clipped, lower the gain": self.clipped,
            self.remark: bool(self.remark),
        }
        return tuple(f"{self.title} {text}" for text, found in troubles.items() if found)

    def turned_over(self) -> "PulseTrace":
        signal = replace(self.signal, samples=-self.signal.samples)
        return replace(self, signal=signal, inverted=not self.inverted)

    def noise_at(self, sigma_s: float) -> float:
        return self.noise * float(np.sqrt(FINEST_SIGMA_S / sigma_s))


def with_sensor(signal: Signal, sensor: object) -> Signal:
    """Apply the `SENSOR` parameter."""
    return signal if sensor == AS_RECORDED else replace(signal, sensor=str(sensor))


def prepare_pulse(pulse: Signal, title: str = "the pulse") -> PulseTrace:
    """Condition a pulse as its sensor needs; raise `UnusableError` if it cannot contain beats."""
    check_recorded(pulse, title, lowest_rate_hz=_LOWEST_RATE_HZ, shortest_s=_SHORTEST_S)
    even = filters.resampled(pulse, RATE_HZ)
    if pulse.sensor == "microphone":
        _check_microphone(even, pulse.rate_hz, title)
        even = filters.notch(filters.band_pass(even, 4.0, 20.0), 8.0, quality=8.0)
    else:
        even = _integral(even) if pulse.sensor == "piezo" else even
        even = filters.without_wander(even, _WANDER_HZ)
    if len(_finite(filters.smoothed(even, FINEST_SIGMA_S))) < 2 * RATE_HZ:
        raise UnusableError(f"{title} is broken by too many gaps to show a whole beat")
    clipped = is_clipped(pulse, 1) or is_clipped(pulse, -1)
    trace = PulseTrace(even, title, False, _noise(even), clipped)
    return trace.turned_over() if looks_inverted(even) else trace


def is_clipped(pulse: Signal, sign: int) -> bool:
    """Whether the signal comes to rest at its top (+1) or its bottom (-1) again and again."""
    samples = sign * _finite(pulse.samples)
    resting = samples == samples.max()
    held = runs(resting[1:] & resting[:-1])
    return bool(resting.mean() > _CLIPPED_FRACTION and len(held) > len(samples) / pulse.rate_hz / 4)


def _check_microphone(sound: Signal, recorded_rate_hz: float, title: str) -> None:
    if recorded_rate_hz < 100:
        raise UnusableError(f"{title} comes from a microphone, which needs at least 100 Hz")
    pulse_power, noise_power = (
        np.nansum(filters.band_pass(sound, *band_hz, order=4).samples ** 2)
        for band_hz in ((0.5, 22.0), (25.5, 47.0))
    )
    if pulse_power <= _MICROPHONE_QUALITY * noise_power:
        raise UnusableError(
            f"{title} has a microphone quality of {pulse_power / (noise_power or 1):.1f}; it must "
            f"be above {_MICROPHONE_QUALITY:g}: place the microphone over the artery"
        )


def _integral(derivative: Signal) -> Signal:
    joined = bridged(derivative, derivative.duration_s)
    samples = np.full(len(joined.samples), np.nan)
    for stretch in stretches(joined):
        slope = joined.samples[stretch]
        samples[stretch] = np.cumsum(slope - slope.mean()) - (slope - slope.mean()) / 2
    samples[np.isnan(derivative.samples)] = np.nan
    return replace(derivative, samples=samples / derivative.rate_hz)


def looks_inverted(pulse: Signal) -> bool:
    """A pulse rises faster than it falls, and its peaks are narrower than its troughs."""
    slope = _finite(filters.smoothed(pulse, COARSE_SIGMA_S, derivative=1))
    if pulse.sensor == "microphone" or not len(slope):  # a microphone's wave has no fixed form
        return False
    return _asymmetry(slope) + 0.25 * _asymmetry(_finite(pulse.samples)) < -0.05


def _asymmetry(values: Floats) -> float:
    """From -1 to 1; the median over pieces of about 3 s, so that a flush cannot decide it."""
    count = max(1, round(len(values) / (3 * RATE_HZ)))
    pieces = values[: len(values) // count * count].reshape(count, -1)
    low, high = np.percentile(pieces[:, ::4], (3, 97), axis=1) - pieces.mean(axis=1)
    lively = high - low > 0.2 * np.percentile(high - low, 75)
    return float(np.median((high + low)[lively] / (high - low)[lively])) if lively.any() else 0.0


def _noise(pulse: Signal) -> float:
    fine = replace(pulse, samples=filters.smoothed(pulse, FINEST_SIGMA_S))
    above = _finite(filters.high_pass(fine, _NOISE_ABOVE_HZ, order=4).samples)
    return robust_sd(above) / _NOISE_FRACTION


def _finite(samples: Floats) -> Floats:
    return samples[np.isfinite(samples)]
