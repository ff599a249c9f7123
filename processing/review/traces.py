"""What the review page draws and plays, cut from a channel. Times are event times."""

import io
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import resample, welch

from common.errors import InputError
from processing.dsp.decimation import bridged
from processing.dsp.filters import high_pass
from processing.dsp.signals import Floats, Signal

Samples = NDArray[np.float32]

BLOCK = 128
MAX_BEATS = 40
LONGEST_SOUND_S = 60.0
LOWEST_SOUND_RATE_HZ = 200.0
_PLAYBACK_HZ = 16_000
_LONGEST_FILTERED_S = 120.0
_RUMBLE_HZ = 20.0


@dataclass(frozen=True, eq=False)
class Trace:
    label: str
    unit: str
    source: str
    rate_hz: float
    delay_s: float
    samples: Samples
    extremes: Samples
    """The lowest and the highest of each `BLOCK` samples, in two rows."""

    @property
    def end_s(self) -> float:
        return len(self.samples) / self.rate_hz - self.delay_s

    def indices(self, start_s: float, end_s: float) -> tuple[int, int]:
        """With one extra sample at each end, so that a line reaches the edges."""
        first = math.floor((start_s + self.delay_s) * self.rate_hz)
        stop = math.ceil((end_s + self.delay_s) * self.rate_hz) + 1
        return min(max(first, 0), len(self.samples)), min(max(stop, 0), len(self.samples))

    def cut(self, start_s: float, end_s: float) -> Signal:
        part = Signal(np.array(self.samples[slice(*self.indices(start_s, end_s))]), self.rate_hz)
        if np.isfinite(part.samples).sum() < 16:
            raise InputError(f"{self.label} has too few samples in view.")
        return part


def extremes(lows: Samples, highs: Samples, size: int) -> Samples:
    """The minimum and maximum of each `size` values, or NaN where all are missing."""
    starts = np.arange(0, len(lows), size)
    return np.array([np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)])


def without_rumble(trace: Trace, start_s: float, end_s: float) -> Trace:
    """The view and a beat around it, high-passed; a long view or a slow channel stays as it is."""
    if end_s - start_s > _LONGEST_FILTERED_S or trace.rate_hz < LOWEST_SOUND_RATE_HZ:
        return trace
    first, stop = trace.indices(start_s - 2, end_s + 2)
    part = Signal(np.array(trace.samples[first:stop]), trace.rate_hz)
    samples = high_pass(part, _RUMBLE_HZ, order=4).samples.astype(np.float32)
    delay_s = trace.delay_s - first / trace.rate_hz
    blocks = extremes(samples, samples, BLOCK)
    return replace(trace, samples=samples, extremes=blocks, delay_s=delay_s)


def outline(trace: Trace, start_s: float, end_s: float, columns: int) -> dict[str, Any]:
    """The samples or, if there are too many, the minimum and maximum of each pixel column."""
    first, stop = trace.indices(start_s, end_s)
    size = math.ceil((stop - first) / columns)
    if size <= 4:
        values, step = trace.samples[first:stop], 1.0
    else:
        size = size if size < BLOCK else BLOCK * math.ceil(size / BLOCK)
        first -= first % size  # columns keep their samples while the view pans
        if size < BLOCK:
            pairs = extremes(trace.samples[first:stop], trace.samples[first:stop], size)
        else:
            lows, highs = trace.extremes[:, first // BLOCK : math.ceil(stop / BLOCK)]
            pairs = extremes(lows, highs, size // BLOCK)
        falling = np.diff(pairs[0], append=pairs[0, -1]) < 0  # or a fall would zigzag
        values, step = np.where(falling, pairs[::-1], pairs).T.ravel(), size / 2
    return {
        "start_s": (first + (step - 1) / 2) / trace.rate_hz - trace.delay_s,
        "step_s": step / trace.rate_hz,
        "values": _cells(values),
    }


def overlaid_beats(
    trace: Trace, marks_s: Floats, rejected_s: Floats, start_s: float, end_s: float
) -> dict[str, Any]:
    """Beats from across the view, aligned at their marks, and the accepted beats' median."""
    in_view_s = marks_s[(marks_s >= start_s) & (marks_s <= end_s)]
    if len(marks_s) < 2 or not len(in_view_s) or len(trace.samples) < 2:
        raise InputError("There are no marked beats in view.")
    shown_s = in_view_s[:: math.ceil(len(in_view_s) / MAX_BEATS)]
    cycle_s = float(np.clip(np.median(np.diff(marks_s)), 0.25, 2.0))
    offsets_s = np.linspace(-0.2 * cycle_s, 0.8 * cycle_s, 700)
    positions = (shown_s[:, None] + offsets_s + trace.delay_s) * trace.rate_hz
    before = np.clip(np.floor(positions).astype(int), 0, len(trace.samples) - 2)
    share = positions - before
    beats = trace.samples[before] * (1 - share) + trace.samples[before + 1] * share
    masked = np.ma.masked_invalid(np.where((share < 0) | (share > 1), np.nan, beats))
    masked -= np.ma.median(masked, axis=1)[:, None]
    nearest_s = np.abs(shown_s[:, None] - rejected_s).min(axis=1, initial=np.inf)
    rejected = nearest_s < 0.45 * cycle_s
    typical = np.ma.median(masked if rejected.all() else masked[~rejected], axis=0)
    return {
        "offsets_ms": _cells(1000 * offsets_s),
        "beats": [_cells(beat) for beat in masked.filled(np.nan)],
        "rejected": rejected.tolist(),
        "median": _cells(typical.filled(np.nan)),
        "in_view": len(in_view_s),
    }


def spectrum(trace: Trace, start_s: float, end_s: float) -> dict[str, Any]:
    """Welch's power density from the start of the view, keeping the peaks where bins crowd."""
    part = bridged(trace.cut(start_s, min(end_s, start_s + _LONGEST_FILTERED_S)))
    size = min(len(part.samples), max(round(4 * part.rate_hz), 16))
    frequencies_hz, power = welch(part.samples, part.rate_hz, nperseg=size)
    bins = np.unique(np.geomspace(1, len(power) - 1, 800).astype(int))
    peaks = np.maximum.reduceat(power, bins)
    return {
        "frequencies_hz": _cells(frequencies_hz[bins]),
        "power_db": _cells(10 * np.log10(np.maximum(peaks, max(1e-14 * peaks.max(), 1e-30)))),
        "duration_s": part.duration_s,
    }


def sound_wav(trace: Trace, start_s: float, end_s: float) -> bytes:
    """The start of the view above 20 Hz, at full volume and at a rate that browsers play."""
    if trace.rate_hz < LOWEST_SOUND_RATE_HZ:
        raise InputError(f"{trace.label} is sampled too slowly to be heard.")
    part = trace.cut(start_s, min(end_s, start_s + LONGEST_SOUND_S))
    audible = np.nan_to_num(high_pass(part, _RUMBLE_HZ).samples)
    played = resample(audible, max(round(part.duration_s * _PLAYBACK_HZ), 1))
    # One knock must not make the heart inaudible, nor rounding error a flat line loud.
    loud = max(np.percentile(np.abs(played), 99.9), 1e-7 * np.nanmax(np.abs(part.samples)), 1e-30)
    file = io.BytesIO()
    soundfile.write(file, np.clip(0.8 * played / loud, -1, 1), _PLAYBACK_HZ, format="WAV")
    return file.getvalue()


def _cells(values: NDArray[np.floating]) -> list[float | None]:
    """Rounded to about a hundred-thousandth of their range, which halves the text."""
    numbers = np.asarray(values, dtype=np.float64)
    known = numbers[np.isfinite(numbers)]
    if len(known) and np.ptp(known) > 0:
        numbers = numbers.round(5 - math.floor(math.log10(np.ptp(known))))
    return [cell if math.isfinite(cell) else None for cell in numbers.tolist()]
