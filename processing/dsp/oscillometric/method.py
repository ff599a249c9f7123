"""The method: from the envelope of the pulses to the three pressures."""

from dataclasses import replace

import numpy as np

from processing.dsp.cuff import check_pressures, pace_warnings
from processing.dsp.findings import Findings, UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.oscillometric._pulses import NO_PULSE, find_pulses
from processing.dsp.oscillometric._ramps import INFLATION, Ramp, find_ramps
from processing.dsp.signals import Floats, Signal

_PEAK_RANGE_MMHG = (0.15, 15.0)
_COARSE_FRACTION = 0.15  # of the largest oscillation
_SMOOTHING_MMHG = (3.0, 8.0)
_SMOOTHING_PER_SCATTER_MMHG = 70.0
_CUBIC_FROM_NEIGHBOURS = np.array([-1, 4, 0, 4, -1]) / 6
_UNEVEN_HEIGHTS = 0.07
_MAX_SCATTER = 0.25
_LONGEST_HOLE_MMHG = 12.0


def _run(inputs: Inputs) -> Findings:
    channel = inputs.channels["cuff"][0]
    if channel.rate_hz < 20:
        raise UnusableError(f"the rate is {channel.rate_hz:g} Hz; cuff oscillations need 20 Hz")
    ramps, problems = find_ramps(channel), []
    for ramp in ramps:
        try:
            findings = _measure(ramp, inputs)
        except UnusableError as error:
            problems.append(error)
            continue
        if len(ramps) == 1:
            return findings
        warning = (
            f"the recording has {len(ramps)} slow deflations or inflations; the longest usable "
            f"one, the {ramp.kind} from {ramp.span.start_s:.0f} s, was used"
        )
        return replace(findings, warnings=(*findings.warnings, warning))
    raise problems[0]


def _measure(ramp: Ramp, inputs: Inputs) -> Findings:
    pulses = find_pulses(ramp, inputs.moved_marks)
    scatter = _scatter(pulses.heights_mmhg)
    scatter = max(scatter, _UNEVEN_HEIGHTS) if pulses.is_irregular else scatter
    if scatter > _MAX_SCATTER:
        raise UnusableError(NO_PULSE)
    values = _read_envelope(ramp, pulses.cuff_mmhg, pulses.heights_mmhg, scatter, inputs)
    check_pressures(values["sbp_mmhg"], values["dbp_mmhg"])
    order = np.argsort(pulses.cuff_mmhg)
    limits_mmhg = np.array([values["dbp_mmhg"], values["sbp_mmhg"]])
    passing_s = np.interp(limits_mmhg, pulses.cuff_mmhg[order], pulses.times_s[order])
    if crosses_gap(ramp.span.cuff, passing_s - 0.5, passing_s + 0.5).any():
        raise UnusableError("a gap or excluded stretch hides SBP or DBP")
    pace = float(np.ptp(limits_mmhg) / np.ptp(passing_s))
    warnings = [*pulses.warnings, *pace_warnings(pace, pulses.heart_rate_bpm)]
    if scatter >= _UNEVEN_HEIGHTS:
        warnings.append(
            "the pulses are uneven in rhythm or height, so the pressures are less certain; "
            "repeat the measurement"
        )
    step_mmhg = _resolution_mmhg(inputs.channels["cuff"][0], ramp.span.cuff)
    if step_mmhg > _COARSE_FRACTION * values["oscillation_mmhg"]:
        warnings.append(
            f"the pressure is stored in steps of {step_mmhg:.2g} mmHg, which is coarse beside the "
            "pulse, so the pressures may be far out"
        )
    pace_name = "inflation_mmhg_s" if ramp.kind == INFLATION else "deflation_mmhg_s"
    return Findings(
        values | {"heart_rate_bpm": pulses.heart_rate_bpm, pace_name: pace},
        {"oscillations": pulses.times_s},
        {
            "time_s": pulses.times_s,
            "cuff_mmhg": pulses.cuff_mmhg,
            "height_mmhg": pulses.heights_mmhg,
        },
        pulses.rejected,
        tuple(warnings),
        notes={"measured_during": ramp.kind},
    )


def _scatter(heights_mmhg: Floats) -> float:
    """The SD of the taller pulses about the envelope, as a fraction of their height."""
    expected = np.convolve(heights_mmhg, _CUBIC_FROM_NEIGHBOURS, mode="valid")
    tall = expected >= 0.4 * expected.max()
    errors = heights_mmhg[2:-2][tall] / expected[tall] - 1
    return float(np.sqrt(np.mean(errors**2) / (1 + np.sum(_CUBIC_FROM_NEIGHBOURS**2))))


def _resolution_mmhg(channel: Signal, cuff: Signal) -> float:
    levels = np.unique(channel.samples[np.isfinite(channel.samples)])
    return float(np.diff(levels).min() * np.nanmax(cuff.samples) / levels[-1])


def _read_envelope(
    ramp: Ramp, cuff_mmhg: Floats, heights_mmhg: Floats, scatter: float, inputs: Inputs
) -> dict[str, float]:
    levels_mmhg, level_of = np.unique(cuff_mmhg, return_inverse=True)
    means_mmhg = np.bincount(level_of, heights_mmhg) / np.bincount(level_of)
    grid = np.arange(levels_mmhg[0], levels_mmhg[-1], 0.1)
    smoothing_mmhg = np.clip(_SMOOTHING_PER_SCATTER_MMHG * scatter, *_SMOOTHING_MMHG)
    weights = np.exp(-0.5 * ((grid[:, None] - grid[::5]) / smoothing_mmhg) ** 2)
    envelope = weights @ np.interp(grid[::5], levels_mmhg, means_mmhg) / weights.sum(axis=1)
    if not len(grid) or not _PEAK_RANGE_MMHG[0] < envelope.max() < _PEAK_RANGE_MMHG[1]:
        raise UnusableError(NO_PULSE)
    top = int(envelope.argmax())
    fraction = envelope / envelope[top]
    above = grid[top:][fraction[top:] <= inputs.number("systolic_ratio")]
    below = grid[:top][fraction[:top] <= inputs.number("diastolic_ratio")]
    if not len(above):
        raise UnusableError("the pulse is still strong at the highest pressure; inflate further")
    if not len(below):
        advice = "start from an empty cuff" if ramp.kind == INFLATION else "deflate further"
        raise UnusableError(f"the pulse is still strong at the lowest pressure; {advice}")
    between = grid[(grid >= below[-1]) & (grid <= above[0])]
    if np.abs(between[:, None] - cuff_mmhg).min(axis=1).max() > _LONGEST_HOLE_MMHG:
        raise UnusableError("too many beats are missing between SBP and DBP; measure again")
    return {
        "sbp_mmhg": float(above[0]),
        "dbp_mmhg": float(below[-1]),
        "map_mmhg": float(grid[top]),
        "oscillation_mmhg": float(envelope[top]),
    }


METHOD = Method(
    name="oscillometric",
    version="3",
    title="Oscillometric blood pressure",
    measures=("sbp", "dbp", "map"),
    roles=(ChannelRole("cuff"),),
    run=_run,
    parameters=(
        Parameter("systolic_ratio", "Envelope at SBP, of its peak", 0.55, (), 0.2, 0.95),
        Parameter("diastolic_ratio", "Envelope at DBP, of its peak", 0.85, (), 0.2, 0.95),
    ),
    event_roles={"oscillations": "cuff"},
)
