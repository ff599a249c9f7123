"""Transit time and piezo recovery on real arterial pulses, with the truth made by construction."""

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.accuracy.records import DATA
from processing.dsp.piezo import integrate_piezo
from processing.dsp.pulse.feet import pulse_feet
from processing.dsp.registry import analyze
from processing.dsp.signals import Floats, Signal
from processing.formats import read_recording

PULSES = ("03700181", "3975656_0013", "3975656_0015", "mixedsignals")
RATES_HZ = (125, 170, 1000)
FEET = ("tangent", "second-derivative", "cross-correlation", "upstroke-correlation")
CLEAN_FROM_S = 30  # the flushes end before it
TRIALS = 10
RANDOM = np.random.default_rng(2024)


def real_pulse(name: str) -> CubicSpline:
    pulse = read_recording(DATA / "arterial" / f"{name}.csv").channels[1]
    known = np.flatnonzero(np.isfinite(pulse.samples))
    return CubicSpline(known / pulse.rate_hz, pulse.samples[known], extrapolate=False)


def height(samples: Floats, rate_hz: float) -> float:
    """The median swing within 1.2 s, which spans one whole beat."""
    width = round(1.2 * rate_hz)
    return float(
        np.nanmedian(np.ptp(samples[: len(samples) // width * width].reshape(-1, width), axis=1))
    )


def disturbed(samples: Floats, rate_hz: float) -> Floats:
    """White noise with an SD of 5 % of the height, and breathing-rate wander of ± half of it."""
    phase = (
        2
        * np.pi
        * (RANDOM.uniform(0.1, 0.35) * np.arange(len(samples)) / rate_hz + RANDOM.random())
    )
    trouble = RANDOM.normal(0, 0.05, len(samples)) + 0.5 * np.sin(phase)
    return samples + height(samples, rate_hz) * trouble


def transit_ms(first: Floats, second: Floats, rate_hz: float, foot: str = "tangent") -> float:
    sites = [Signal(first, rate_hz, "site1"), Signal(second, rate_hz, "site2")]
    return analyze("pwv", sites, parameters={"foot": foot}).findings.values.get("ptt_ms", np.nan)


def error_ms(pulse: CubicSpline, rate_hz: int, from_s: float, foot: str, noisy: bool) -> float:
    time_s, delay_ms = np.arange(from_s, 120, 1 / rate_hz), RANDOM.uniform(40, 120)
    first, second = pulse(time_s), 0.6 * pulse(time_s - delay_ms / 1000) + 9
    if noisy:
        first, second = disturbed(first, rate_hz), disturbed(second, rate_hz)
    return transit_ms(first, second, rate_hz, foot) - delay_ms


def known_delays(pulses: list[CubicSpline]) -> None:
    print("A real pulse and its delayed, scaled, offset copy: worst error; target 0.5 ms")
    for foot in FEET:
        errors = [error_ms(pulse, rate, 0, foot, False) for pulse in pulses for rate in RATES_HZ]
        print(f"  {foot:<18} {np.abs(errors).max():.2f} ms")
    print("With noise and wander, independent at each site; target 1 ms")
    cases = [("tangent", seconds, rate) for seconds in (120, 30) for rate in RATES_HZ]
    for foot, seconds, rate in cases + [(foot, 120, 170) for foot in FEET[1:]]:
        found = np.abs(
            [error_ms(pulse, rate, 120 - seconds, foot, True) for pulse in pulses * TRIALS]
        )
        print(
            f"  {foot:<18} {seconds:>3} s at {rate:>4} Hz: mean {np.nanmean(found):.2f} ms, "
            f"worst {np.nanmax(found):.2f} ms; {np.sum(found <= 1)} of {len(found)} within 1 ms, "
            f"{np.isnan(found).sum()} unusable"
        )


def two_sites() -> None:
    print("Two-site recordings, which have no reference: " + ", ".join(FEET))
    for path in sorted((DATA / "two-site").glob("TestData*.csv")):
        first, second = read_recording(path).channels
        found = [transit_ms(first.samples, second.samples, first.rate_hz, foot) for foot in FEET]
        print(f"  {path.stem:<20}", ", ".join(f"{each:.1f} ms" for each in found))
    cycle = np.genfromtxt(DATA / "two-site/adan56_one_cycle.csv", delimiter=",", names=True)
    rate_hz = (len(cycle) - 1) / cycle["time_s"][-1]
    carotid, femoral = (np.tile(cycle[f"{site}_mmHg"][:-1], 120) for site in ("carotid", "femoral"))
    noisy = [
        transit_ms(disturbed(carotid, rate_hz), disturbed(femoral, rate_hz), rate_hz)
        for _ in range(TRIALS)
    ]
    print(
        f"Simulated ADAN56, carotid to femoral (102.0 ms by geometry): "
        f"{transit_ms(carotid, femoral, rate_hz):.1f} ms; "
        f"with noise and wander {np.mean(noisy):.1f} ± {np.std(noisy):.1f} ms"
    )


def piezo_errors(pulse: CubicSpline, rate_hz: int, noise: float) -> Floats:
    """Per beat, the mean absolute error over the height, with both counted from the reset."""
    time_s = np.arange(CLEAN_FROM_S, 119.9, 1 / rate_hz)
    true, slope = pulse(time_s), pulse(time_s, 1)
    peak = np.percentile(slope, 99.5)
    probe = Signal(slope + peak * RANDOM.normal(0.1, noise, len(slope)), rate_hz)
    recovered = integrate_piezo(probe).samples
    feet = np.round(pulse_feet(Signal(true, rate_hz)).times_s * rate_hz).astype(int)
    resets = np.flatnonzero(recovered == 0)
    errors = []
    for foot in feet[(feet > resets[0]) & (feet < resets[-1])]:
        start, stop = resets[np.searchsorted(resets, foot) - 1 :][:2]
        beat = true[start:stop] - true[start]
        errors.append(np.abs(recovered[start:stop] - beat).mean() / np.ptp(beat))
    return 100 * np.array(errors)


def piezo(pulses: list[CubicSpline]) -> None:
    print("Piezo recovery from a derivative with 10 % offset and white noise; target: mean < 2 %")
    for rate_hz, noise in ((1000, 0.05), (1000, 0.1), (125, 0.02), (125, 0.05)):
        errors = [piezo_errors(pulse, rate_hz, noise) for pulse in pulses]
        print(
            f"  {rate_hz:>4} Hz, noise {noise:.0%} of its peak: "
            f"mean {np.concatenate(errors).mean():.2f} %, "
            f"worst recording {max(each.mean() for each in errors):.2f} %, "
            f"worst beat {np.concatenate(errors).max():.1f} %"
        )


def report(splits: list[str], with_peers: bool) -> None:
    print("The following recordings are too few to split, so all count as tuning. No peer")
    real = [real_pulse(name) for name in PULSES]
    known_delays(real)
    two_sites()
    piezo(real)
