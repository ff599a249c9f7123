"""Judging each burst against the level and the shape of the run of sounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.dsp.korotkoff.rhythm import ISOLATED, MIN_SOUNDS, Train
from processing.dsp.signals import Floats, Signal

Indices = NDArray[np.intp]

FAINT = "too faint beside the other sounds"
_UNLIKE = "unlike the other sounds in pitch or length"
# Levels, as fractions of the run's usual level.
_CLEAR, _PROBABLE, _FAINTEST = 0.27, 0.17, 0.12
_OVER_FAINT_BURSTS = 1.5
_FADING = (0.65, 1.05)  # of the neighbouring sound's level
_OCTAVES_OF_PITCH = 0.9
_OCTAVES_OF_LENGTH = 0.8
_NEIGHBOUR_OCTAVES = (0.5, 0.4, 1.2)  # of pitch, length and level
_REACH_S = 0.15
_SILENCE_CYCLES = 2.45
_SHORT_SILENCE_CYCLES = 3.3
_MIN_MUFFLED_SOUNDS = 8


@dataclass(frozen=True, eq=False)
class BurstShapes:
    """One value for each burst. Pitch and length are in octaves, from an arbitrary origin."""

    level: Floats
    """In the widest band."""
    pitch: Floats
    length: Floats

    def are_alike(self, bursts: Indices, run: Indices) -> NDArray[np.bool_]:
        """Whether each burst resembles the whole run or, as its sounds change, its nearest part."""
        nearest = run[np.argsort(np.abs(run - bursts[0]))[:3]]
        alike = np.zeros(len(bursts), dtype=bool)
        for model in (run, nearest):
            pitch, length = (
                abs(x[bursts] - np.median(x[model])) for x in (self.pitch, self.length)
            )
            alike |= (pitch < _OCTAVES_OF_PITCH) & (length < _OCTAVES_OF_LENGTH)
        return alike


def burst_shapes(
    levels: Sequence[Signal], bands_hz: Sequence[tuple[float, float]], peaks: Indices
) -> BurstShapes:
    """`levels` has the widest band first, then the narrow ones."""
    reach = round(_REACH_S * levels[0].rate_hz)
    around = peaks[:, None] + np.arange(-reach, reach + 1)
    backgrounds = np.array([np.median(level.samples[::5]) for level in levels])
    power = np.array([level.samples.take(around, mode="clip") for level in levels]) ** 2
    tops = power[:, :, reach * 3 // 4 : reach * 5 // 4 + 1].max(axis=2)
    own = np.maximum(tops - backgrounds[:, None] ** 2, 1e-6 * tops) + 1e-300
    pitch = np.log2(bands_hz[1:]).mean(axis=1) @ own[1:] / own[1:].sum(axis=0)
    length = (power[0] > tops[0, :, None] - 0.7 * own[0, :, None]).sum(axis=1)
    return BurstShapes(np.sqrt(tops[0]), pitch, np.log2(np.maximum(length, 1)))


def judge_sounds(train: Train, shapes: BurstShapes) -> Train | None:
    """Reject the faint bursts and isolated noises that keep the rhythm; None if no run is left."""
    members = np.flatnonzero(train.kept)
    relative = np.minimum(_relative(train.levels, train), _relative(shapes.level, train))
    clear = members[relative[members] >= _CLEAR]
    if len(clear) < MIN_SOUNDS - 1:
        return None
    silences = np.diff(train.times_s[clear]) > _SILENCE_CYCLES * train.period_s
    groups = np.split(clear, np.flatnonzero(silences) + 1)
    main = max(groups, key=lambda group: np.minimum(relative[group], 1).sum())
    run = np.concatenate(
        [each for each in groups if each is main or _continues_run(each, main, train, shapes)]
    )
    reasons = np.where(train.kept, ISOLATED, train.reasons)
    reasons[relative < _CLEAR] = FAINT
    for direction in (-1, 1):
        run = run[::direction]
        while len(run) > MIN_SOUNDS and not shapes.are_alike(run[-1:], run[:-1])[0]:
            if (
                _is_next_beat(train, run[-2], run[-1])
                and relative[run[-1]] < 1.5 * relative[run[-2]]
            ):
                break  # the first and the last sounds do differ from the rest, but are not louder
            reasons[run[-1]], run = _UNLIKE, run[:-1]
        beyond = np.arange(len(relative))[run[-1] :: direction][1:]
        run = np.sort(np.append(run, _fading_sounds(run, beyond, relative, train, shapes)))
    inside = members[(members > run[0]) & (members < run[-1])]
    reasons[np.append(run, inside[relative[inside] >= 0.8 * _CLEAR])] = ""
    return replace(train, reasons=reasons) if len(run) >= MIN_SOUNDS else None


def _relative(levels: Floats, train: Train) -> Floats:
    """Levels over the run's usual one, which neither faint bursts nor a few loud noises can set."""
    own, times_s = levels[train.kept], train.times_s[train.kept]
    lasting = sliding_window_view(own, MIN_SOUNDS).min(axis=1)
    spans_s = np.ptp(sliding_window_view(times_s, MIN_SOUNDS), axis=1)
    loud = lasting[spans_s <= max(1.2 * MIN_SOUNDS * train.period_s, spans_s.min())].max()
    return levels / np.median(own[(own >= 0.4 * loud) & (own <= 2.5 * loud)])


def _is_next_beat(train: Train, one: int, other: int) -> bool:
    return bool(abs(train.times_s[one] - train.times_s[other]) < 1.5 * train.period_s)


def _continues_run(group: Indices, main: Indices, train: Train, shapes: BurstShapes) -> bool:
    """Whether bursts beyond a silence are more sounds, as across an auscultatory gap.

    The fewer they are, the more exactly they must match the run's shape, pace and phase.
    """
    if not 2 <= len(group) <= MIN_SOUNDS:
        return len(group) > MIN_SOUNDS
    times_s, is_before = train.times_s, group[0] < main[0]
    near_s, far_s = times_s[[group[-1], main[0]] if is_before else [main[-1], group[0]]]
    cycles = np.diff(times_s[main]) / train.period_s
    period_s = train.period_s * cycles.sum() / max(np.round(cycles).sum(), 1)
    silence = (far_s - near_s) / period_s
    # An auscultatory gap lies in the upper part of the sounds, so many more follow it.
    if not is_before and silence > _SHORT_SILENCE_CYCLES and len(main) > 2 * len(group):
        return False
    not_louder = np.median(shapes.level[group]) < 2 * np.median(shapes.level[main])
    if not (not_louder and shapes.are_alike(group, main).mean() > 0.6):
        return False
    if silence < _SHORT_SILENCE_CYCLES and np.mean(np.abs(cycles - 1) > 0.15) > 0.1:
        return True  # in an uneven rhythm, a beat or two may be silent and the phase is lost
    # Sounds on successive beats resemble each other closely; chance noises do not.
    traits = np.array([shapes.pitch[group], shapes.length[group], np.log2(shapes.level[group])])
    steady = bool(np.all(np.abs(np.diff(traits)).T < _NEIGHBOUR_OCTAVES))
    if train.follows_ecg:
        return steady or len(group) > 2
    slack = max(0.035 * len(group), 2 * float(np.median(np.abs(cycles - 1))))
    cycles = np.diff(times_s[group]) / period_s
    on_beat = bool(np.all(np.abs(cycles - np.round(cycles)) < slack))
    in_phase = abs(silence - round(silence)) < slack * (1 + 0.1 * silence)
    needed = 2 if len(group) == 2 else 1
    return on_beat and int(in_phase) + int(steady) >= needed


def _fading_sounds(
    run: Indices, beyond: Indices, relative: Floats, train: Train, shapes: BurstShapes
) -> Indices:
    """The quiet sounds with which a run fades at its last element. `beyond` runs outwards.

    True sounds fade step by step, whereas faint bursts stay at one low level.
    """
    faint = relative[beyond][relative[beyond] < _CLEAR]
    floor = 0.0
    if len(faint) >= MIN_SOUNDS and np.mean(np.diff(faint) < 0) < 0.85:
        floor = float(np.percentile(faint[1:], 75))
    sounds = [run[-1]]
    for burst in beyond[train.kept[beyond]]:
        level, step = relative[burst], relative[burst] / relative[sounds[-1]]
        fades = level >= _PROBABLE or _FADING[0] < step < _FADING[1]
        fades &= max(_FAINTEST, _OVER_FAINT_BURSTS * floor) < level < 1.5 * _CLEAR
        alike = shapes.are_alike(np.array([burst]), run)[0]
        if not (fades and alike and _is_next_beat(train, sounds[-1], burst)):
            break
        sounds.append(burst)
    return np.array(sounds[1:], dtype=np.intp)


def _faint_beyond(train: Train) -> tuple[Indices, Indices]:
    """The faint bursts before and after the sounds."""
    first, last = np.flatnonzero(train.kept)[[0, -1]]
    faint = np.flatnonzero(train.reasons == FAINT)
    return faint[faint < first], faint[faint > last]


def has_faint_beats(train: Train) -> bool:
    """Whether faint bursts carry the rhythm on, beat after beat, from either end of the sounds."""
    before, after = _faint_beyond(train)
    first, last = np.flatnonzero(train.kept)[[0, -1]]
    for bursts in (np.append(before[-2:], first), np.append(last, after[:2])):
        cycles = np.diff(train.times_s[bursts]) / train.period_s
        if len(cycles) == 2 and np.all(np.abs(cycles - 1) < 0.2):
            return True
    return False


def with_muffled_sounds(train: Train) -> Train | None:
    """The train with the muffled sounds that follow it, as in exercise; None if there are none.

    Bursts that are also heard above systolic pressure are no muffled sounds.
    """
    before, after = _faint_beyond(train)
    after = after[train.in_rhythm[after]]
    if len(after) < _MIN_MUFFLED_SOUNDS:
        return None
    level = np.median(train.levels[after])
    if np.sum(train.in_rhythm[before] & (train.levels[before] > 0.7 * level)) > 2:
        return None
    later = train.in_rhythm & (np.arange(len(train.levels)) > np.argmax(train.kept))
    return replace(train, reasons=np.where(later, "", train.reasons))
