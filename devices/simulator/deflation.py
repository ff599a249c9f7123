"""A simulated cuff measurement: microphone, cuff pressure and ECG, with known pressures.

A beat makes a Korotkoff sound when the cuff is between its diastolic and systolic pressure. The
shapes and the noise are plausible, not fitted to people.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

Floats = NDArray[np.float64]

REST_S = 1.0
INFLATION_MMHG_S = 30.0
RELEASE_S = 2.0
PULSE_ARRIVAL_S = 0.17
ECTOPIC_SBP_DROP_MMHG = 15.0
MUFFLED_LEVEL = 0.2
OSCILLATION_MMHG = 2.0
SYSTOLIC_RATIO, DIASTOLIC_RATIO = 0.55, 0.85
STEP_S = 0.15
STEP_REBOUND = 0.05  # of the step, as the air that it cooled warms again
# Offset from R (s), width (s) and height (mV) of the P, Q, R, S and T waves.
ECG_WAVES = (
    (-0.14, 0.022, 0.12),
    (-0.025, 0.008, -0.1),
    (0.0, 0.009, 1.0),
    (0.026, 0.009, -0.22),
    (0.21, 0.04, 0.28),
)


@dataclass(frozen=True)
class Scenario:
    """The subject and the disturbances. Levels are relative to the loudest sound's peak."""

    sbp_mmhg: float = 120.0
    dbp_mmhg: float = 80.0
    heart_rate_bpm: float = 70.0
    deflation_mmhg_s: float = 3.0
    sound_hz: float = 70.0
    noise: float = 0.01
    inflation: bool = True
    """False starts the recording with the cuff full."""
    pump_noise: float = 0.5
    cadence_rpm: float = 0.0
    pedalling_noise: float = 0.0
    """Sway below 10 Hz; each stroke also knocks in the sounds' band at a twentieth of this."""
    interference: float = 0.0
    """Tones between 830 and 1015 Hz."""
    clip_at: float | None = None
    ectopic_fraction: float = 0.0
    gap_mmhg: tuple[float, float] | None = None
    """An auscultatory gap: no sound between these pressures, the lower first."""
    sounds_to_zero: bool = False
    """Muffled sounds go on below the diastolic pressure, as in exercise."""
    stray_noises: int = 0
    """This many noises come 3 to 6 s before the first sound, and as many after the last."""
    faint_bursts: float = 0.0
    """The fraction of the silent beats that bring a burst at 5-15% of the sounds' level."""
    faint_bursts_on_beat: bool = True
    """False puts the faint bursts anywhere in the cardiac cycle."""
    irregularity: float = 0.0
    """Intervals vary at random by up to this fraction, and a shorter one gives a weaker pulse."""
    step_mmhg: float = 0.0
    """The cuff deflates in steps of this size, at the same mean speed; zero is continuous."""
    inflation_mmhg_s: float = INFLATION_MMHG_S
    measure_on_inflation: bool = False
    """The cuff is released as soon as it is full, so there is no slow deflation."""
    pump_ripple_mmhg: float = 0.0
    """The amplitude of the pump's strokes in the cuff pressure."""
    pump_hz: float = 24.0
    """The strokes' rate with an empty cuff. It falls by a quarter as the cuff fills."""

    def __post_init__(self) -> None:
        if not 0 < self.dbp_mmhg < self.sbp_mmhg <= 300:
            raise InputError(
                f"the pressures are {self.sbp_mmhg:g}/{self.dbp_mmhg:g} mmHg; "
                "DBP must be above zero and below SBP, and SBP at most 300"
            )
        if not 20 <= self.heart_rate_bpm <= 240:
            raise InputError(f"the heart rate is {self.heart_rate_bpm:g} bpm; allowed: 20-240")
        if not 0.5 <= self.deflation_mmhg_s <= 20:
            raise InputError(f"the deflation is {self.deflation_mmhg_s:g} mmHg/s; allowed: 0.5-20")
        if not 1 <= self.inflation_mmhg_s <= 100:
            raise InputError(f"the inflation is {self.inflation_mmhg_s:g} mmHg/s; allowed: 1-100")
        if not 0 <= self.irregularity <= 0.5:
            raise InputError(f"the irregularity is {self.irregularity:g}; allowed: 0-0.5")
        if self.measure_on_inflation and not self.inflation:
            raise InputError("a measurement on inflation needs inflation=True")

    @property
    def map_mmhg(self) -> float:
        return self.dbp_mmhg + (self.sbp_mmhg - self.dbp_mmhg) / 3


@dataclass(frozen=True, eq=False)
class SimulatedDeflation:
    """Three channels at one rate, and what truly happened in them."""

    rate_hz: float
    sound: Floats
    cuff_mmhg: Floats
    ecg_mv: Floats
    r_peaks_s: Floats
    sounds_s: Floats
    pump_stop_s: float


def cycling(load_w: float) -> Scenario:
    """A young adult on a bicycle ergometer; 0 W is rest."""
    return Scenario(
        sbp_mmhg=120 + 0.38 * load_w,
        dbp_mmhg=80 - 0.04 * load_w,
        heart_rate_bpm=70 + 0.47 * load_w,
        noise=0.01 + load_w / 20_000,
        cadence_rpm=65 if load_w else 0,
        pedalling_noise=load_w / 100,
    )


def simulate_deflation(scenario: Scenario, *, rate_hz: float, seed: int = 0) -> SimulatedDeflation:
    """Inflate to 30 mmHg over SBP, deflate steadily to well under DBP, and release."""
    rng = np.random.default_rng(seed)
    top = scenario.sbp_mmhg + 30
    bottom = 5.0 if scenario.sounds_to_zero else max(scenario.dbp_mmhg - 30, 5.0)
    bottom = top if scenario.measure_on_inflation else bottom
    pump_stop_s = REST_S + top / scenario.inflation_mmhg_s if scenario.inflation else 0.0
    release_s = pump_stop_s + (top - bottom) / scenario.deflation_mmhg_s
    time_s = np.arange(round((release_s + RELEASE_S) * rate_hz)) / rate_hz
    corners = [(pump_stop_s, top), (release_s, bottom), (release_s + RELEASE_S / 2, 0.0)]
    if scenario.inflation:
        corners.insert(0, (REST_S, 0.0))
    ramp = np.interp(time_s, *np.transpose(corners))
    if scenario.step_mmhg:
        falling = (time_s > pump_stop_s) & (time_s < release_s)
        ramp[falling] = top - _stepwise_fall(scenario, time_s[falling] - pump_stop_s)

    sound = _disturbances(scenario, time_s, pump_stop_s, rng)
    cuff = ramp + rng.normal(0, 0.03, len(time_s)) + _pump_ripple(scenario, time_s, pump_stop_s)
    ecg = rng.normal(0, 0.01, len(time_s))
    r_peaks_s, ectopic = _beats(scenario, time_s[-1], rng)
    filling = np.diff(r_peaks_s, prepend=r_peaks_s[0] - 1) * scenario.heart_rate_bpm / 60
    strengths = np.where(ectopic, 0.6, np.sqrt(filling) if scenario.irregularity else 1.0)
    sounds_s, silent_s = [], []
    for r_s, early, strength in zip(r_peaks_s, ectopic, strengths, strict=True):
        near = slice(*np.searchsorted(time_s, [r_s - 0.3, r_s + 1.2]))
        ecg[near] += _ecg_beat(time_s[near] - r_s, wide=early)
        pressure = float(np.interp(r_s + PULSE_ARRIVAL_S, time_s, ramp))
        # The artery opens later in the upstroke under a fuller cuff.
        depth = (pressure - scenario.dbp_mmhg) / (scenario.sbp_mmhg - scenario.dbp_mmhg)
        arrival_s = r_s + PULSE_ARRIVAL_S + 0.08 * float(np.clip(depth, 0, 1))
        since_s = time_s[near] - arrival_s
        cuff[near] += _oscillation(scenario, pressure) * _pulse(since_s) * strength
        level = _loudness(scenario, pressure + early * ECTOPIC_SBP_DROP_MMHG, pressure)
        if level and pump_stop_s < arrival_s < release_s:
            pitch_hz = scenario.sound_hz * rng.uniform(0.9, 1.1) * (0.7 if depth < 0.1 else 1)
            sound[near] += level * rng.uniform(0.8, 1.0) * _tap(since_s, pitch_hz)
            sounds_s.append(arrival_s)
        elif pump_stop_s < arrival_s < release_s:
            silent_s.append(arrival_s)
    _add_false_sounds(sound, time_s, scenario, sounds_s, silent_s, rng)
    if scenario.clip_at is not None:
        sound = np.clip(sound, -scenario.clip_at, scenario.clip_at)
    return SimulatedDeflation(rate_hz, sound, cuff, ecg, r_peaks_s, np.array(sounds_s), pump_stop_s)


def _stepwise_fall(scenario: Scenario, since_s: Floats) -> Floats:
    steps, held_s = np.divmod(since_s, scenario.step_mmhg / scenario.deflation_mmhg_s)
    opened = np.minimum(held_s / STEP_S, 1)
    rebound = STEP_REBOUND * opened * np.exp(-held_s / 0.4)
    return scenario.step_mmhg * (steps + opened + rebound)


def _pump_ripple(scenario: Scenario, time_s: Floats, pump_stop_s: float) -> Floats:
    pumping = (time_s > REST_S) & (time_s < pump_stop_s)
    phase = 2 * np.pi * scenario.pump_hz * time_s * (1 - time_s / max(8 * pump_stop_s, 1))
    return scenario.pump_ripple_mmhg * pumping * (np.sin(phase) + 0.3 * np.sin(2 * phase))


def _add_false_sounds(
    sound: Floats,
    time_s: Floats,
    scenario: Scenario,
    sounds_s: list[float],
    silent_s: list[float],
    rng: np.random.Generator,
) -> None:
    """Add the faint bursts and the stray noises, in place."""
    for at_s in silent_s if scenario.faint_bursts else ():
        if rng.random() < scenario.faint_bursts:
            shift_s = 0 if scenario.faint_bursts_on_beat else rng.uniform(-30, 30)
            since_s = time_s - at_s - shift_s / scenario.heart_rate_bpm
            near = np.abs(since_s) < 0.1
            pitch_hz = scenario.sound_hz * rng.uniform(0.5, 1.1)
            sound[near] += rng.uniform(0.05, 0.15) * _tap(since_s[near], pitch_hz)
    if not sounds_s:
        return
    for end_s, direction in ((sounds_s[0], -1), (sounds_s[-1], 1)) * scenario.stray_noises:
        since_s = time_s - end_s - direction * rng.uniform(3, 6)
        near = np.abs(since_s) < 0.3
        bell = np.exp(-0.5 * (since_s[near] / rng.uniform(0.005, 0.07)) ** 2)
        pitches_hz = 30 * 5 ** rng.random() * rng.uniform(0.7, 1.4, (6, 1))
        noise = np.sin(2 * np.pi * (pitches_hz * since_s[near] + rng.random((6, 1)))).sum(axis=0)
        sound[near] += rng.uniform(0.3, 1.5) * bell * noise / 3


def _beats(
    scenario: Scenario, duration_s: float, rng: np.random.Generator
) -> tuple[Floats, NDArray[np.bool_]]:
    period_s = 60 / scenario.heart_rate_bpm
    count = int(duration_s / period_s) + 5
    breathing = 0.03 * np.sin(2 * np.pi * 0.25 * period_s * np.arange(count))
    intervals_s = period_s * (1 + breathing + rng.normal(0, 0.01, count))
    if scenario.irregularity:
        intervals_s *= 1 + scenario.irregularity * rng.uniform(-1, 1, count)
    times_s = np.cumsum(intervals_s) - rng.uniform(0, period_s)
    ectopic = rng.random(count) < scenario.ectopic_fraction
    times_s[ectopic] -= 0.3 * period_s
    inside = (times_s > 0) & (times_s < duration_s)
    return times_s[inside], ectopic[inside]


def _loudness(scenario: Scenario, opposing_mmhg: float, cuff_mmhg: float) -> float:
    """A weak beat meets the cuff as if it were fuller: `opposing_mmhg`."""
    in_gap = scenario.gap_mmhg and scenario.gap_mmhg[0] < cuff_mmhg < scenario.gap_mmhg[1]
    if opposing_mmhg > scenario.sbp_mmhg or in_gap:
        return 0.0
    depth = (cuff_mmhg - scenario.dbp_mmhg) / (scenario.sbp_mmhg - scenario.dbp_mmhg)
    if depth < 0:
        fading = 0.6 + 0.4 * cuff_mmhg / scenario.dbp_mmhg
        return MUFFLED_LEVEL * fading if scenario.sounds_to_zero else 0.0
    last = 0.7 if scenario.sounds_to_zero else 0.3
    return float(np.interp(depth, [0, 0.35, 0.6, 1], [last, 1, 0.9, 0.3]))


def _oscillation(scenario: Scenario, cuff_mmhg: float) -> float:
    """Two half-Gaussians that peak at mean pressure and meet the usual ratios at SBP and DBP."""
    above = cuff_mmhg > scenario.map_mmhg
    edge = scenario.sbp_mmhg if above else scenario.dbp_mmhg
    distance = (cuff_mmhg - scenario.map_mmhg) / (edge - scenario.map_mmhg)
    height = OSCILLATION_MMHG * (SYSTOLIC_RATIO if above else DIASTOLIC_RATIO) ** distance**2
    return height * min(cuff_mmhg / 15, 1.0)


def _pulse(since_s: Floats) -> Floats:
    rise = np.maximum(since_s + 0.04, 0) / 0.11
    return rise**2 * np.exp(2 * (1 - rise))


def _tap(since_s: Floats, pitch_hz: float) -> Floats:
    width_s = np.where(since_s < 0, 0.005, 0.016)
    return np.exp(-0.5 * (since_s / width_s) ** 2) * np.cos(2 * np.pi * pitch_hz * since_s)


def _ecg_beat(since_s: Floats, *, wide: bool) -> Floats:
    waves = [(0.0, 0.025, 1.2), (0.2, 0.05, -0.4)] if wide else ECG_WAVES
    return np.sum([mv * np.exp(-0.5 * ((since_s - at) / sd) ** 2) for at, sd, mv in waves], axis=0)


def _disturbances(
    scenario: Scenario, time_s: Floats, pump_stop_s: float, rng: np.random.Generator
) -> Floats:
    def tone(hz: float) -> Floats:
        return np.sin(2 * np.pi * hz * time_s + rng.uniform(0, 2 * np.pi))

    total = rng.normal(0, scenario.noise, len(time_s))
    pumping = (time_s > REST_S) & (time_s < pump_stop_s)
    motor = 0.6 * tone(47) + 0.3 * tone(94) + rng.normal(0, 0.3, len(time_s))
    total += scenario.pump_noise * pumping * motor
    # The front end's low-pass leaves no interference in a recording whose rate is too low for it.
    if scenario.interference and time_s[1] < 1 / 2100:
        total += scenario.interference * (tone(830) + tone(920) + tone(1015)) / 3
    if scenario.cadence_rpm:
        stroke_hz = 2 * scenario.cadence_rpm / 60
        sway = 0.5 * tone(stroke_hz / 2) + 0.35 * tone(stroke_hz) + 0.15 * tone(3 * stroke_hz)
        since_stroke_s = ((time_s * stroke_hz + rng.random()) % 1 - 0.5) / stroke_hz
        knocks = np.exp(-0.5 * (since_stroke_s / 0.025) ** 2) * tone(32)
        total += scenario.pedalling_noise * (sway + knocks / 20)
    return total
