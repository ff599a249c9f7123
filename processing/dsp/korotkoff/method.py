"""The method: from the train of sounds to the two pressures."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from processing.dsp.cuff import Deflation, check_pressures, find_deflations, pace_warnings
from processing.dsp.decimation import decimated
from processing.dsp.ecg import find_r_peaks
from processing.dsp.findings import Findings, RejectedBeat, UnusableError
from processing.dsp.gaps import crosses_gap
from processing.dsp.korotkoff._likeness import has_faint_beats, with_muffled_sounds
from processing.dsp.korotkoff.bursts import find_sounds, span_without_pump
from processing.dsp.korotkoff.rhythm import INFLATING, Train, has_sounds_beyond, without_inflation
from processing.dsp.marks import move_marks
from processing.dsp.method import ChannelRole, Inputs, Method, Parameter
from processing.dsp.rates import mean_rate_bpm, rate_warnings
from processing.dsp.signals import Floats, Signal

_LOWEST_RATE_HZ = 200.0
_SHORTEST_S = 5.0
_SETTLING_S = 0.3
_BELOW_LAST_SOUND_MMHG = 2.0
_OFF_BEAT = 0.25
_UNEVEN_FRACTION = 0.3
_SHARP_FALL = 1.45
_MUFFLING_FALL = 2.5
_SUSPECT_DBP_MMHG = 45.0
_LONG_MUFFLING_MMHG = 18.0
_LONG_MUFFLING_S = 10.0
_GAP = "the sounds pause between SBP and DBP, as in an auscultatory gap"


def _run(inputs: Inputs) -> Findings:
    channel, cuff, ecg = inputs.channels["sound"][0], inputs.channel("cuff"), inputs.channel("ecg")
    if channel.rate_hz < _LOWEST_RATE_HZ or channel.duration_s < _SHORTEST_S:
        raise UnusableError(
            f"the microphone has {channel.duration_s:.1f} s at {channel.rate_hz:g} Hz; Korotkoff "
            f"sounds need {_SHORTEST_S:g} s at {_LOWEST_RATE_HZ:g} Hz or more"
        )
    sound = decimated(channel, 1000)
    r_peaks_s = np.empty(0) if ecg is None else find_r_peaks(ecg).times_s
    r_peaks_s = move_marks(r_peaks_s, "r_peaks", inputs.moved_marks)
    deflations: list[Deflation | None] = [None] if cuff is None else [*find_deflations(cuff)]
    heard, problems = [], []
    for deflation in deflations:
        if deflation is None:
            span_s = span_without_pump(sound)
        else:
            span_s = deflation.start_s + _SETTLING_S, deflation.end_s
        try:
            train = find_sounds(sound, span_s, r_peaks_s, threshold=inputs.number("threshold") or 0)
        except UnusableError as error:
            problems.append(error)
        else:
            heard.append((train, span_s, deflation))
    if not heard:
        raise problems[0]
    train, span_s, deflation = max(heard, key=lambda each: each[0].kept.sum())
    start_unknown = deflation is None and span_s[0] + sound.delay_s <= 0
    train = without_inflation(train) if start_unknown else train
    train, findings = _read_with_muffled_sounds(inputs, sound, train, span_s, deflation)
    warnings = list(findings.warnings)
    if has_faint_beats(train):
        warnings.append("faint bursts in time with the heart were not counted as sounds; listen")
    if INFLATING in train.reasons:
        warnings.append("the first sounds were taken for the inflation's and left out; listen")
    elif start_unknown and _GAP in warnings:
        warnings.append("no pump is heard, so the sounds before the pause may be the inflation's")
    if has_sounds_beyond(train):
        warnings.append("sounds at the heart's pace were left out before SBP or after DBP; listen")
    cycles = np.diff(findings.events["korotkoff"]) / train.period_s
    if not train.follows_ecg and np.mean(np.abs(cycles - 1) > 0.12) > _UNEVEN_FRACTION:
        warnings.append("the rhythm is uneven, so sounds at either end may be missed; add an ECG")
    if len(deflations) > 1:
        warnings.append(f"of {len(deflations)} deflations, the one with the most sounds was used")
    if ecg is not None and not train.follows_ecg:
        warnings.append("the ECG is unusable or out of step; the sounds were found without it")
    if ecg is not None:
        during_s = r_peaks_s[(r_peaks_s > span_s[0]) & (r_peaks_s < span_s[1])]
        sounds_bpm = findings.values["heart_rate_bpm"]
        warnings += rate_warnings(
            {"the sounds": sounds_bpm, "the ECG": mean_rate_bpm(ecg, during_s)}
        )
    events = {**findings.events, **({"r_peaks": r_peaks_s} if train.follows_ecg else {})}
    return replace(findings, events=events, warnings=tuple(warnings))


def _read_with_muffled_sounds(
    inputs: Inputs,
    sound: Signal,
    train: Train,
    span_s: tuple[float, float],
    deflation: Deflation | None,
) -> tuple[Train, Findings]:
    """Faint sounds after the run count where they show phase 4, or where phase 5 is asked for."""
    if (longer := with_muffled_sounds(train)) is not None:
        with suppress(UnusableError):
            findings = _read(inputs, sound, longer, span_s, deflation)
            # Sounds that fade over many beats into faint bursts have no phase 4.
            left_out = train.levels[train.kept & (train.times_s > findings.values["last_sound_s"])]
            at_fall = findings.notes["diastole"] == "phase 4"
            at_fall &= bool(np.all(left_out < 0.65 * np.median(train.levels[train.kept])))
            if at_fall or inputs.parameters["diastole"] == "phase 5":
                return longer, findings
    return train, _read(inputs, sound, train, span_s, deflation)


def _read(
    inputs: Inputs,
    sound: Signal,
    train: Train,
    span_s: tuple[float, float],
    deflation: Deflation | None,
) -> Findings:
    times_s = move_marks(train.times_s[train.kept], "korotkoff", inputs.moved_marks)
    levels, period_s = train.levels[train.kept], train.period_s
    if times_s[0] - span_s[0] < 1.2 * period_s:
        raise UnusableError("there are sounds from the start of the deflation; inflate further")
    run_on = min(span_s[1], sound.duration_s) - times_s[-1] < 1.5 * period_s
    last = _last_sound(times_s, levels, str(inputs.parameters["diastole"]), run_on, deflation)
    ends_s = times_s[[0, last]]
    _check_ends_heard(sound, ends_s, period_s)
    cycles_s = np.diff(times_s)
    cycles_s = cycles_s[(cycles_s < 1.5 * period_s) | (cycles_s == cycles_s.min())]
    values = {
        "first_sound_s": float(ends_s[0]),
        "last_sound_s": float(ends_s[1]),
        "sounds": len(times_s),
        "heart_rate_bpm": float(60 / cycles_s.mean()),
    }
    per_beat = {"time_s": times_s, "level": levels}
    muffled = last < len(times_s) - 1
    warnings = [
        "DBP is taken where the sounds fall sharply (phase 4), not where they end"
    ] * muffled
    if np.diff(times_s[: last + 1]).max() > 3.5 * period_s:
        warnings.append(_GAP)
    end_cycles = np.diff(times_s[: last + 1])[[0, -1]] / period_s
    warnings += [
        f"the {end} sound is not one beat from its neighbour: an ectopic beat or a knock; listen"
        for end, cycles in zip(("first", "last"), end_cycles, strict=True)
        if abs(cycles - 1) > _OFF_BEAT
    ]
    if deflation is None:
        warnings.append("there is no cuff pressure, so only the sounds' times are given")
    else:
        values |= _pressures(deflation, ends_s)
        per_beat["cuff_mmhg"] = deflation.pressure_mmhg(times_s)
        warnings += pace_warnings(values["deflation_mmhg_s"], values["heart_rate_bpm"])
        if values["dbp_mmhg"] < _SUSPECT_DBP_MMHG and not muffled:
            warnings.append("DBP is very low: muffled sounds may have run on below it; listen")
    rejected = map(RejectedBeat, train.times_s[~train.kept].tolist(), train.reasons[~train.kept])
    return Findings(
        values,
        {"korotkoff": times_s},
        per_beat,
        tuple(rejected),
        tuple(warnings),
        notes={"diastole": "phase 4" if muffled else "phase 5"},
    )


def _last_sound(
    times_s: Floats, levels: Floats, rule: str, run_on: bool, deflation: Deflation | None
) -> int:
    """The index of the sound that gives DBP."""
    fall = None if rule == "phase 5" else _sharp_fall(levels)
    if fall is not None:
        if deflation is None:
            lingers = times_s[-1] - times_s[fall] > _LONG_MUFFLING_S and _is_step(levels, fall)
        else:
            fall_mmhg, end_mmhg = deflation.pressure_mmhg(times_s[[fall, -1]])
            lingers = end_mmhg < min(_SUSPECT_DBP_MMHG, fall_mmhg - _LONG_MUFFLING_MMHG)
        if rule == "phase 4" or lingers or (run_on and fall < len(levels) - 4):
            return fall
    if run_on:
        raise UnusableError("the sounds go on to the end of the deflation; deflate further")
    if rule == "phase 4":
        raise UnusableError("the sounds show no sharp fall, so there is no phase 4")
    return len(times_s) - 1


def _sharp_fall(levels: Floats) -> int | None:
    """The last loud sound before the steepest fall from which the sounds do not recover."""
    steady = np.log(median_filter(levels, 3, mode="mirror"))
    falls = np.full(len(levels), -np.inf)
    for last in range(2, len(levels) - 2):
        before, after = steady[max(last - 3, 0) : last + 1], steady[last + 1 :]
        fall, next_level = before.mean() - after[:4].mean(), after[:4].mean()
        if fall >= np.log(_SHARP_FALL) and np.percentile(after, 90) < before.mean():
            # Of two falls, prefer the one that ends at the level where the sounds then stay.
            falls[last] = fall - 0.5 * max(next_level - np.median(after), 0)
    return int(falls.argmax()) if np.isfinite(falls).any() else None


def _is_step(levels: Floats, fall: int) -> bool:
    """Muffled sounds stay at one low level; a chance dip or a slow fading does not."""
    before = np.median(levels[max(fall - 7, 0) : fall + 1])
    early, late = map(np.median, np.array_split(levels[fall + 1 :], 2))
    return bool(before > _MUFFLING_FALL * early and before / early > early / late)


def _check_ends_heard(sound: Signal, ends_s: Floats, period_s: float) -> None:
    """The beat before the first sound and the beat after the last must be heard to be silent."""
    beats_s = ends_s + period_s * np.array([-1, 1])
    hidden = crosses_gap(sound, beats_s - 0.15 * period_s, beats_s + 0.15 * period_s)
    if hidden.any():
        end = "first" if hidden[0] else "last"
        raise UnusableError(f"a gap or excluded stretch may hide the {end} sound")


def _pressures(deflation: Deflation, ends_s: Floats) -> dict[str, float]:
    if crosses_gap(deflation.cuff, ends_s, ends_s).any():
        raise UnusableError("the cuff pressure is missing at the first or the last sound")
    first_mmhg, last_mmhg = deflation.pressure_mmhg(ends_s).tolist()
    check_pressures(first_mmhg, last_mmhg - _BELOW_LAST_SOUND_MMHG)
    return {
        "sbp_mmhg": first_mmhg,
        "dbp_mmhg": last_mmhg - _BELOW_LAST_SOUND_MMHG,
        "deflation_mmhg_s": (first_mmhg - last_mmhg) / float(np.ptp(ends_s)),
    }


METHOD = Method(
    name="korotkoff",
    version="3",
    title="Korotkoff sounds: SBP and DBP",
    measures=("sbp", "dbp"),
    roles=(
        ChannelRole("sound"),
        ChannelRole("cuff", required=False),
        ChannelRole("ecg", required=False),
    ),
    run=_run,
    parameters=(
        Parameter("diastole", "DBP at", "automatic", ("automatic", "phase 4", "phase 5")),
        Parameter("threshold", "Threshold, times the peaks of the noise", 1.5, (), 1.1, 20),
    ),
    event_roles={"korotkoff": "sound", "r_peaks": "ecg"},
)
