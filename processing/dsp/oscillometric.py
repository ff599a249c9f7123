"""Blood pressure from the cuff's own oscillations, by the maximum amplitude rule.

Mean pressure lies at the peak of the envelope; SBP and DBP lie where it has fallen to set
fractions of that peak. The deflation must be continuous.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import correlate, find_peaks

from processing.dsp.cuff import Deflation, check_pressures, find_deflations, pace_warnings
from processing.dsp.decimation import bridged
from processing.dsp.filters import band_pass, low_pass
from processing.dsp.findings import Findings, RejectedBeat, UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.shapes import robust_sd
from processing.dsp.signals import Floats, Signal

_MIN_BEATS = 8
_MIN_PEAK_MMHG = 0.15
_MIN_RHYTHM = 0.3
_OUTLIER_SD = 5.0
_MIN_STEP_MMHG = 1.0
_LONGEST_STEP_S = 3.5
_COARSE_SHARE = 0.15  # of the largest oscillation
_SMOOTHING_MMHG = 3.0
_LONGEST_HOLE_MMHG = 12.0
_NO_PULSE = "the cuff shows no regular pulse; check its fit and keep the arm still"


@dataclass(frozen=True, eq=False)
class _Pulses:
    times_s: Floats
    heights_mmhg: Floats
    cycles_s: Floats
    rejected: tuple[RejectedBeat, ...]


def _run(inputs: Inputs) -> Findings:
    channel = inputs.channels["cuff"][0]
    if channel.rate_hz < 20:
        raise UnusableError(f"the rate is {channel.rate_hz:g} Hz; cuff oscillations need 20 Hz")
    deflations = find_deflations(channel)
    deflation = max(deflations, key=lambda each: each.end_s - each.start_s)
    pulses = _find_pulses(deflation, inputs)
    cuff_mmhg = deflation.pressure_mmhg(pulses.times_s)
    values = _read_envelope(cuff_mmhg, pulses.heights_mmhg, inputs)
    check_pressures(values["sbp_mmhg"], values["dbp_mmhg"])
    passing_s = np.interp([-values["sbp_mmhg"], -values["dbp_mmhg"]], -cuff_mmhg, pulses.times_s)
    if crosses_gap(deflation.cuff, passing_s - 0.5, passing_s + 0.5).any():
        raise UnusableError("a gap or excluded stretch hides SBP or DBP")
    strong = pulses.heights_mmhg > 0.5 * values["oscillation_mmhg"]
    rate_bpm = float(60 / np.median(pulses.cycles_s[strong]))
    pace = float((values["sbp_mmhg"] - values["dbp_mmhg"]) / np.ptp(passing_s))
    warnings = pace_warnings(pace, rate_bpm)
    step_mmhg = _resolution_mmhg(channel, deflation.cuff)
    if step_mmhg > _COARSE_SHARE * values["oscillation_mmhg"]:
        warnings.append(
            f"the pressure is stored in steps of {step_mmhg:.2g} mmHg, which is coarse beside the "
            "pulse, so the pressures may be far out"
        )
    if len(deflations) > 1:
        warnings.append(f"the recording holds {len(deflations)} deflations; the longest was used")
    return Findings(
        values | {"heart_rate_bpm": rate_bpm, "deflation_mmhg_s": pace},
        {"oscillations": pulses.times_s},
        {"time_s": pulses.times_s, "cuff_mmhg": cuff_mmhg, "height_mmhg": pulses.heights_mmhg},
        pulses.rejected,
        tuple(warnings),
    )


def _find_pulses(deflation: Deflation, inputs: Inputs) -> _Pulses:
    cuff = deflation.cuff
    first, stop = (
        round((time_s + cuff.delay_s) * cuff.rate_hz)
        for time_s in (deflation.start_s + 0.5, deflation.end_s)
    )
    falling = replace(cuff, samples=bridged(cuff).samples[first:stop])
    _check_continuous(falling)
    wave = band_pass(falling, 0.5, 6)
    period = _period_samples(wave)
    tops = find_peaks(wave.samples, distance=0.65 * period)[0]
    if len(tops) < _MIN_BEATS + 2:
        raise UnusableError(f"the deflation holds under {_MIN_BEATS} beats; deflate more slowly")
    offset_s = first / cuff.rate_hz - cuff.delay_s
    tops_s = move_marks(tops / cuff.rate_hz + offset_s, "oscillations", inputs.moved_marks)
    tops = np.clip(np.round((tops_s - offset_s) * cuff.rate_hz).astype(int), 1, stop - first - 1)
    starts = np.maximum(tops - round(0.45 * period), 0)
    feet = np.array([a + wave.samples[a:b].argmin() for a, b in zip(starts, tops, strict=True)])
    # Heights come from the unfiltered fall, over the line from foot to foot.
    pressure = low_pass(falling, 10).samples
    heights = (pressure[tops] - np.interp(tops, feet, pressure[feet]))[:-1]
    feet_s = feet / cuff.rate_hz + offset_s
    usual = median_filter(heights, 5, mode="mirror")
    allowed = np.clip(_OUTLIER_SD * robust_sd(heights - usual), 0.15 * usual, 0.3 * usual)
    reasons = np.select(
        [
            crosses_gap(cuff, feet_s[:-1], feet_s[1:]),
            np.abs(heights - usual) > allowed + 0.08 * usual.max(),
        ],
        ["a gap or excluded stretch", "movement or an ectopic beat: unlike its neighbours' height"],
        "",
    )
    kept, times_s = reasons == "", tops_s[:-1]
    if kept.sum() < max(_MIN_BEATS, len(kept) / 2):
        raise UnusableError(_NO_PULSE)
    rejected = tuple(map(RejectedBeat, times_s[~kept].tolist(), reasons[~kept].tolist()))
    return _Pulses(times_s[kept], heights[kept], np.diff(tops_s)[kept], rejected)


def _check_continuous(falling: Signal) -> None:
    """A pulse rises at least as fast as it falls; a valve that opens in steps only falls."""
    pressure, span = low_pass(falling, 10).samples, round(0.1 * falling.rate_hz)
    changes = pressure[span:] - pressure[:-span]
    pieces = np.array_split(changes, max(int(falling.duration_s / _LONGEST_STEP_S), 1))
    falls, rises = np.array([(p.mean() - p.min(), p.max() - p.mean()) for p in pieces]).T
    if np.mean(falls > np.maximum(_MIN_STEP_MMHG, 1.5 * rises)) > 0.5:
        raise UnusableError("the cuff deflates in steps; this method needs a continuous deflation")


def _resolution_mmhg(channel: Signal, cuff: Signal) -> float:
    levels = np.unique(channel.samples[np.isfinite(channel.samples)])
    return float(np.diff(levels).min() * np.nanmax(cuff.samples) / levels[-1])


def _period_samples(wave: Signal) -> int:
    limit = np.percentile(np.abs(wave.samples), 90)
    tamed = np.clip(wave.samples, -limit, limit)
    likeness = correlate(tamed, tamed)[len(tamed) - 1 :][: round(2 * wave.rate_hz)]
    lags = find_peaks(likeness, height=_MIN_RHYTHM * likeness[0])[0]
    lags = lags[lags >= 0.27 * wave.rate_hz]
    if not len(lags):
        raise UnusableError(_NO_PULSE)
    return int(lags[np.argmax(likeness[lags] > 0.7 * likeness[lags].max())])


def _read_envelope(cuff_mmhg: Floats, heights_mmhg: Floats, inputs: Inputs) -> dict[str, float]:
    grid = np.arange(cuff_mmhg.min(), cuff_mmhg.max(), 0.1)
    order = np.argsort(cuff_mmhg)
    weights = np.exp(-0.5 * ((grid[:, None] - grid[::5]) / _SMOOTHING_MMHG) ** 2)
    joined = np.interp(grid[::5], cuff_mmhg[order], heights_mmhg[order])
    envelope = weights @ joined / weights.sum(axis=1)
    if not len(grid) or envelope.max() < _MIN_PEAK_MMHG:
        raise UnusableError(_NO_PULSE)
    top = int(envelope.argmax())
    share = envelope / envelope[top]
    above = grid[top:][share[top:] <= inputs.number("systolic_ratio")]
    below = grid[:top][share[:top] <= inputs.number("diastolic_ratio")]
    if not len(above):
        raise UnusableError("the pulse is already strong when deflation starts; inflate further")
    if not len(below):
        raise UnusableError("the pulse is still strong when deflation ends; deflate further")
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
    version="2",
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
