"""The parts of a recording in which the cuff passes slowly through the arterial pressures."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from processing.dsp.cuff import Deflation, find_deflations
from processing.dsp.decimation import bridged
from processing.dsp.findings import UnusableError
from processing.dsp.gaps import runs
from processing.dsp.signals import Floats, Signal

DEFLATION, STEPWISE, INFLATION = "deflation", "stepwise deflation", "inflation"

_SHORTEST_INFLATION_S = 11.0  # a hand bulb, or a pump that only fills the cuff, is quicker
_SETTLING_S = 0.5
_SIGMAS_S = (0.015, 0.022, 0.033, 0.05, 0.07)
_RIPPLE_FRACTION = 0.012  # of the largest oscillations
_MIN_STEPS = 4
_MIN_STEP_MMHG = 1.2
_LONGEST_STEP_S = 1.0


@dataclass(frozen=True, eq=False)
class Ramp:
    kind: str
    span: Deflation
    """Its start, its end and the pressure's trend, whichever way the cuff moves."""
    pressure: Signal
    """The ramp alone, smoothed as far as its noise needs."""
    valve_open: NDArray[np.bool_]
    """For each sample, whether it lies in a step of a stepwise deflation."""


def find_ramps(channel: Signal) -> list[Ramp]:
    """Every slow deflation and inflation, the longest first; `UnusableError` if there is none."""
    ramps = []
    with suppress(UnusableError):
        backwards = replace(channel, samples=channel.samples[::-1], delay_s=0.0)
        spans = (_forwards(each, channel) for each in find_deflations(backwards))
        ramps += [_ramp(INFLATION, x) for x in spans if x.end_s - x.start_s > _SHORTEST_INFLATION_S]
    try:
        ramps += [_deflation(each) for each in find_deflations(channel)]
    except UnusableError:
        if not ramps:
            raise
    return sorted(ramps, key=lambda ramp: -ramp.pressure.duration_s)


def _forwards(backwards: Deflation, channel: Signal) -> Deflation:
    """An inflation is found as the deflation of the reversed recording."""
    cuff, last_s = backwards.cuff, (len(channel.samples) - 1) / channel.rate_hz - channel.delay_s
    first_s = last_s - (len(cuff.samples) - 1) / cuff.rate_hz
    return Deflation(
        replace(cuff, samples=cuff.samples[::-1], delay_s=-first_s),
        backwards.trend_mmhg[::-1],
        last_s - backwards.end_s,
        last_s - backwards.start_s - _SETTLING_S,
    )


def _deflation(span: Deflation) -> Ramp:
    steady = _ramp(DEFLATION, span)
    if not _valve_openings(steady.pressure).any():
        return steady
    # The last steps can look like the release, so the steps are followed down to the bottom.
    rate_hz = span.cuff.rate_hz
    after = span.trend_mmhg[round((span.end_s + span.cuff.delay_s) * rate_hz) :]
    after = after[: np.argmax(np.append(after, np.inf) > after[0] + 5)]
    extra_s = np.argmax(after < after.min() + 1) / rate_hz
    for ramp in (_ramp(STEPWISE, replace(span, end_s=span.end_s + extra_s)), steady):
        if (valve_open := _valve_openings(ramp.pressure)).any():
            break
    return replace(ramp, kind=STEPWISE, valve_open=valve_open)


def _ramp(kind: str, span: Deflation) -> Ramp:
    cuff = span.cuff
    first, stop = (
        round((time_s + cuff.delay_s) * cuff.rate_hz)
        for time_s in (span.start_s + _SETTLING_S, span.end_s)
    )
    samples = _without_ripple(bridged(cuff).samples[first:stop], cuff.rate_hz)
    pressure = replace(cuff, samples=samples, delay_s=cuff.delay_s - first / cuff.rate_hz)
    return Ramp(kind, span, pressure, np.zeros(len(samples), dtype=bool))


def smoothed_ramp(samples: Floats, sigma: float) -> Floats:
    """Gaussian smoothing, which does not ring after a step, with the slope kept at the ends."""
    line = np.linspace(samples[0], samples[-1], len(samples))
    return gaussian_filter1d(samples - line, sigma) + line


def _without_ripple(samples: Floats, rate_hz: float) -> Floats:
    """Smooth just enough to make a pump's ripple, or other noise, small beside the pulse."""

    def by_second(narrow_s: float, wide_s: float) -> Floats:
        band = smoothed_ramp(samples, narrow_s * rate_hz) - smoothed_ramp(samples, wide_s * rate_hz)
        return band[: len(band) // round(rate_hz) * round(rate_hz)].reshape(-1, round(rate_hz))

    pulse_mmhg = np.percentile(np.ptp(by_second(0.06, 0.4), axis=1), 85)
    for sigma_s in _SIGMAS_S:
        ripple = np.median(np.abs(by_second(sigma_s, 1.4 * sigma_s)), axis=1)
        if np.percentile(ripple, 30) < _RIPPLE_FRACTION * pulse_mmhg:
            break
    return smoothed_ramp(samples, sigma_s * rate_hz)


def _valve_openings(pressure: Signal) -> NDArray[np.bool_]:
    """The samples in which the cuff steps down; none unless steps make up most of its fall."""
    samples, rate_hz = pressure.samples, pressure.rate_hz
    valve_open = np.zeros(len(samples), dtype=bool)
    lowest = np.minimum.accumulate(samples)
    fall_mmhg = lowest[0] - lowest[-1]
    pace = fall_mmhg / pressure.duration_s
    slope = np.gradient(samples) * rate_hz
    quick = runs(slope < -max(1.5 * pace, 3.0)) - (0, 1)
    sizes = lowest[quick[:, 0]] - lowest[quick[:, 1]]
    brief = np.diff(quick)[:, 0] < _LONGEST_STEP_S * rate_hz
    is_step = (sizes > _MIN_STEP_MMHG) & brief
    # The release is one long fall, which counts neither for steps nor against them.
    fall_mmhg -= sizes[~brief & (quick[:, 0] > 0.8 * len(samples))].sum()
    if is_step.sum() < _MIN_STEPS or sizes[is_step].sum() < 0.6 * fall_mmhg:
        return valve_open
    # A tall pulse also falls quickly, but only after rising as far.
    span = round(0.3 * rate_hz)
    rises = maximum_filter1d(samples[span:] - samples[:-span], 2 * round(rate_hz)) + 0.3 * pace
    if np.mean(sizes[is_step] > 1.5 * rises.take(quick[is_step, 0], mode="clip")) < 0.3:
        return valve_open
    margin = round(0.03 * rate_hz)
    for start, stop in quick[sizes > _MIN_STEP_MMHG]:
        # The fall of a pulse may run into the step; the step itself is the steepest part.
        steep = start + np.flatnonzero(
            slope[start : stop + 1] < 0.15 * slope[start : stop + 1].min()
        )
        valve_open[max(steep[0] - margin, 0) : stop + margin + 1] = True
    return valve_open
