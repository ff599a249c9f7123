"""Which bursts of sound belong to the heartbeat."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from processing.dsp.signals import Floats

MIN_SOUNDS = 4
INFLATING = "heard while the cuff was being inflated"
OUT_OF_RHYTHM = "out of rhythm with the other sounds"
ISOLATED = "an isolated noise, apart from the run of sounds"
_LONGEST_PERIOD_S = 2.0
_LONGEST_SILENCE_S = 32.0  # an auscultatory gap of over 60 mmHg in a slow deflation
_LONGEST_SILENCE_BEFORE_PAIR_S = 16.0
_ECG_GATE_S = 0.11


@dataclass(frozen=True, eq=False)
class Train:
    """Bursts in time order; `reasons` is empty for a Korotkoff sound."""

    times_s: Floats
    levels: Floats
    reasons: NDArray[np.object_]
    period_s: float
    follows_ecg: bool
    in_rhythm: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, dtype=bool))
    """The bursts that keep the heart's rhythm, whatever their level and shape."""

    @property
    def kept(self) -> NDArray[np.bool_]:
        return self.reasons == ""


def without_inflation(train: Train) -> Train:
    """For a recording with neither cuff pressure nor a pump's noise to show where deflation starts.

    The artery also sounds while the cuff fills: briefly, early on, and long before the rest.
    """
    times_s = train.times_s[train.kept]
    last = int(np.argmax(np.diff(times_s)))
    silence_s = times_s[last + 1] - times_s[last]
    brief = silence_s > max(3 * (times_s[last] - times_s[0]), 3.5 * train.period_s)
    if not brief or silence_s < 1.5 * times_s[0] or len(times_s) - last <= MIN_SOUNDS:
        return train
    early = train.kept & (train.times_s <= times_s[last])
    return replace(train, reasons=np.where(early, INFLATING, train.reasons))


def has_sounds_beyond(train: Train) -> bool:
    """Whether loud bursts a beat apart were left out: two before the sounds, or three after."""
    first_s, last_s = train.times_s[train.kept][[0, -1]]
    beyond = (train.times_s < first_s) | (train.times_s > last_s)
    loud = train.levels > 0.3 * np.median(train.levels[train.kept])
    times_s = train.times_s[beyond & loud & np.isin(train.reasons, (OUT_OF_RHYTHM, ISOLATED))]
    on_beat = np.abs(np.diff(times_s) / train.period_s - 1) < 0.15
    return bool(np.any(on_beat[:-1] & on_beat[1:]) or np.any(on_beat & (times_s[1:] < first_s)))


def find_train(
    times_s: Floats, levels: Floats, r_peaks_s: Floats, *, clear_level: float
) -> Train | None:
    """None where the bursts keep no rhythm. A few beyond a silence must reach `clear_level`."""
    if len(times_s) < MIN_SOUNDS:
        return None
    reasons = np.full(len(times_s), "", dtype=object)
    # Faint bursts may outnumber the sounds, and a few noises may be far louder than either.
    several = np.sort(levels)[-min(len(levels), 2 * MIN_SOUNDS)]
    loud_level = np.percentile(levels[levels > 0.2 * several], 80, method="lower")
    loud_level = min(loud_level, 1.5 * several) if len(levels) > 2 * MIN_SOUNDS else loud_level
    loud = levels >= min(0.5 * loud_level, np.sort(levels)[-MIN_SOUNDS])
    beats = _beats_by_ecg(times_s, loud, r_peaks_s)
    intervals_s = np.diff(times_s[loud])
    period_s = float(np.median(intervals_s))
    if beats is not None:
        reasons[beats < 0] = "out of step with the ECG"
        period_s = float(np.median(np.diff(r_peaks_s)))
    if period_s > _LONGEST_PERIOD_S:
        return None

    candidates = np.flatnonzero(reasons == "")
    cycles = (times_s[candidates] - times_s[candidates, None]) / period_s
    if beats is not None:
        regular = beats[candidates] - beats[candidates, None] == 1
    else:
        regular = np.abs(cycles - 1) < 0.2
    chains = _chains(regular, cycles, np.minimum(levels[candidates], loud_level))
    if not chains or len(chains[0]) < MIN_SOUNDS - 1:
        return None
    early = (intervals_s > 0.55 * period_s) & (intervals_s < 0.8 * period_s)
    uneven = beats is not None or bool(early.any())
    clear = levels[candidates] >= clear_level
    ectopic = _shows_ectopy(intervals_s if beats is None else np.diff(r_peaks_s), period_s)
    members = candidates[_joined(chains, times_s[candidates], clear, period_s, uneven, ectopic)]
    reasons[np.setdiff1d(candidates, members)] = OUT_OF_RHYTHM
    loud_strays = int(np.sum(loud & (reasons != "")))
    if len(members) < MIN_SOUNDS:
        return None
    if beats is None and not _beyond_chance(times_s[members], period_s, loud_strays):
        return None
    return Train(times_s, levels, reasons, period_s, beats is not None, reasons == "")


def _shows_ectopy(intervals_s: Floats, period_s: float) -> bool:
    """Whether beats come early, or fall silent, more than once."""
    cycles = intervals_s / period_s
    return bool(np.sum(((cycles > 0.55) & (cycles < 0.8)) | (np.abs(cycles - 2) < 0.15)) > 1)


def _beyond_chance(times_s: Floats, period_s: float, loud_strays: int) -> bool:
    """Among random knocks, too, a few follow each other at about one interval."""
    on_beat = np.abs(np.diff(times_s) / period_s - 1) < 0.15
    return bool(on_beat.mean() >= 0.5 and on_beat.sum() >= MIN_SOUNDS - 1 + loud_strays)


def _beats_by_ecg(
    times_s: Floats, loud: NDArray[np.bool_], r_peaks_s: Floats
) -> NDArray[np.intp] | None:
    """The R peak that each burst follows at the usual lag, or -1; None if the ECG is no guide."""
    if len(r_peaks_s) < MIN_SOUNDS:
        return None
    lags_s = np.arange(0.05, 0.45, 0.02)
    onsets_s = times_s - lags_s[:, None]
    nearest = np.searchsorted((r_peaks_s[1:] + r_peaks_s[:-1]) / 2, onsets_s)
    errors_s = np.abs(onsets_s - r_peaks_s[nearest])
    best = np.minimum(errors_s[:, loud], _ECG_GATE_S).sum(axis=1).argmin()
    period_s = np.median(np.diff(r_peaks_s))
    if np.median(errors_s[best, loud]) > min(0.05, 0.1 * period_s):
        return None
    # Where the ECG has lost beats it would silence true sounds, and so move SBP or DBP.
    if errors_s[best].max() > 1.1 * period_s:
        return None
    return np.where(errors_s[best] <= min(_ECG_GATE_S, 0.3 * period_s), nearest[best], -1)


def _chains(regular: NDArray[np.bool_], cycles: Floats, levels: Floats) -> list[list[int]]:
    """Runs of bursts one beat apart that do not overlap in time, the strongest first."""
    free = np.ones(len(levels), dtype=bool)
    totals, previous = levels.copy(), np.full(len(levels), -1)
    for burst in np.flatnonzero(regular.any(axis=0)):
        earlier = np.flatnonzero(regular[:, burst])
        fits = totals[earlier] - levels[burst] * np.minimum(np.abs(cycles[earlier, burst] - 1), 0.5)
        previous[burst], totals[burst] = earlier[fits.argmax()], levels[burst] + fits.max()
    chains = []
    for last in np.lexsort((-totals, previous < 0)):
        if not free[last]:
            continue
        chain = [int(last)]
        while previous[chain[-1]] >= 0 and free[previous[chain[-1]] : chain[-1]].all():
            chain.append(int(previous[chain[-1]]))
        free[chain[-1] : last + 1] = False
        chains.append(chain[::-1])
    return sorted(chains, key=lambda chain: -levels[chain].sum() * (len(chain) > 2))


def _joined(
    chains: list[list[int]],
    times_s: Floats,
    clear: NDArray[np.bool_],
    period_s: float,
    uneven: bool,
    ectopic: bool,
) -> list[int]:
    """The strongest chain, with those that carry it on past a missed beat or a silence."""
    members = list(chains[0])
    for direction in (-1, 1):
        edge_s = times_s[members[0] if direction < 0 else max(members)]
        for chain in sorted(chains[1:], key=lambda each: direction * each[0]):
            near_s, far_s = times_s[[chain[0], chain[-1]]][::direction]
            cycles = direction * (near_s - edge_s) / period_s
            longest_s = _LONGEST_SILENCE_S if len(chain) > 2 else _LONGEST_SILENCE_BEFORE_PAIR_S
            if not 0.5 < cycles < longest_s / period_s:
                continue
            if len(chain) == 1:
                # An ectopic beat is too weak to sound near SBP, so it does not break a pair.
                skipped = abs(cycles - 2) < 0.12 and (direction > 0 or ectopic)
                joins = (uneven and cycles < 1.5) or skipped
            elif len(chain) == 2:
                on_beat = abs(abs(far_s - near_s) / period_s - 1) < 0.1
                joins = cycles < 3.3 or (direction < 0 and on_beat and bool(clear[chain].all()))
            else:
                joins = cycles < 3.3 or len(chain) > 5 or clear[chain].mean() > 0.5
            if joins:
                members += chain
                edge_s = far_s
    # A lone sound inside the train, such as an early beat's, is a sound all the same.
    first, last = min(members), max(members)
    lone = [chain[0] for chain in chains if len(chain) == 1 and first < chain[0] < last]
    apart = [i for i in lone if np.abs(times_s[members] - times_s[i]).min() > 0.55 * period_s]
    return sorted(members + apart)
