"""Candidate QRS complexes and what can be measured of each, at a rate near 120 Hz."""

from dataclasses import dataclass

import numpy as np

from processing.dsp._filter_design import butterworth
from processing.dsp.compiled import kernel
from processing.dsp.gaps import bridged
from processing.dsp.signals import Floats, Signal

_WORKING_RATE_HZ = 110.0  # at least
_PIECE = 2**16  # samples
_OVERLAP_S = 3.0
_BAND_HZ = (6.0, 24.0)
_ENERGY_WINDOW_S = 0.09
_CANDIDATE_REACH_S = 0.1
_FLANK_S = 0.22
_SLOPE_REACH_S = 0.05


@dataclass(frozen=True, eq=False)
class Candidates:
    """The local maxima of the energy in the QRS band."""

    times_s: Floats
    heights: Floats
    """RMS in the QRS band."""
    floors: Floats
    """The RMS that the band falls to on either side."""
    slopes: Floats
    """The steepest step in the band: low for a T wave."""


def slowed(ecg: Signal) -> Signal:
    """Means of blocks of samples. Each lies in its block's middle, which `delay_s` accounts for."""
    factor = max(1, int(ecg.rate_hz / _WORKING_RATE_HZ))
    early_s = (factor - 1) / 2 / ecg.rate_hz
    return Signal(_block_means(ecg.samples, factor), ecg.rate_hz / factor, delay_s=-early_s)


def find_candidates(slow: Signal) -> Candidates:
    """Works in overlapping pieces, to keep the memory for a day's recording small."""
    pieces = [_piece(slow, start) for start in range(0, len(slow.samples), _PIECE)]
    peaks, heights, floors, slopes = map(np.concatenate, zip(*pieces, strict=True))
    return Candidates(peaks / slow.rate_hz - slow.delay_s, heights, floors, slopes)


def _piece(slow: Signal, start: int) -> tuple[np.ndarray, Floats, Floats, Floats]:
    rate_hz = slow.rate_hz
    overlap = round(_OVERLAP_S * rate_hz)
    first = max(start - overlap, 0)
    part = Signal(slow.samples[first : start + _PIECE + overlap].copy(), rate_hz)
    band = bridged(part, part.duration_s).samples
    _filter_both_ways(band, butterworth(*_BAND_HZ, rate_hz, 2))
    energy = _moving_energy(band, _ENERGY_WINDOW_S * rate_hz)
    peaks = _local_maxima(energy, round(_CANDIDATE_REACH_S * rate_hz))
    own = (first + peaks >= start) & (first + peaks < start + _PIECE)
    peaks = peaks[own & np.isfinite(slow.samples[first + peaks])]
    floors, slopes = _describe(
        band, energy, peaks, round(_FLANK_S * rate_hz), round(_SLOPE_REACH_S * rate_hz)
    )
    return first + peaks, np.sqrt(energy[peaks]), floors, slopes


@kernel
def _block_means(samples: Floats, factor: int) -> Floats:
    means = np.empty(len(samples) // factor)
    for start in range(0, len(means), 512):  # in pieces that stay in the processor's cache
        piece = means[start : start + 512]
        piece[:] = 0.0
        for offset in range(factor):
            shifted = samples[start * factor + offset :: factor]
            for block in range(len(piece)):
                piece[block] += shifted[block] * (1 / factor)
    return means


@kernel
def _filter_both_ways(samples: Floats, sections: Floats) -> None:
    """Two band-pass sections in place, forwards and then backwards.

    This is the detector's slowest loop. The direct form shortens the chain of operations that each
    sample must wait for, and the general filter's padding and copies are not needed.
    """
    gain = sections[0, 0] * sections[1, 0]
    a1, a2, c1, c2 = sections[0, 4], sections[0, 5], sections[1, 4], sections[1, 5]
    for view in (samples[::1], samples[::-1]):
        x1 = x2 = view[0]
        y1 = y2 = z1 = z2 = 0.0
        for index in range(len(view)):
            x = view[index]
            # The tiny term keeps a flat stretch out of slow subnormal numbers.
            y = (x - x2 + 1e-100 - a2 * y2) - a1 * y1
            z = (y - y2 + 1e-100 - c2 * z2) - c1 * z1
            view[index] = gain * z
            x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1


@kernel
def _moving_energy(band: Floats, width: float) -> Floats:
    """The mean square under a raised cosine that is `width` samples wide at half height."""
    reach = int(width)
    weights = (1 + np.cos(np.pi * np.arange(-reach, reach + 1) / width)) / (2 * width)
    energy = np.empty(len(band))
    squares = np.zeros(1024 + 2 * reach)
    for start in range(0, len(band), 1024):  # in pieces that stay in the processor's cache
        piece = energy[start : start + 1024]
        source = band[max(start - reach, 0) : start + 1024 + reach]
        squares[:] = 0.0
        target = squares[max(reach - start, 0) :]
        for index in range(len(source)):
            target[index] = source[index] ** 2
        centre = squares[reach:]
        for index in range(len(piece)):
            piece[index] = weights[reach] * centre[index]
        for tap in range(reach):  # the weights are symmetric
            before, after, weight = squares[tap:], squares[2 * reach - tap :], weights[tap]
            for index in range(len(piece)):
                piece[index] += weight * (before[index] + after[index])
    return energy


@kernel
def _local_maxima(energy: Floats, reach: int) -> np.ndarray:
    peaks = np.empty(len(energy) // reach + 2, np.int64)
    count = 0
    for index in range(1, len(energy) - 1):
        if (energy[index] > energy[index - 1]) & (energy[index] >= energy[index + 1]):
            if count and index - peaks[count - 1] <= reach:
                if energy[index] > energy[peaks[count - 1]]:
                    peaks[count - 1] = index
            else:
                peaks[count] = index
                count += 1
    return peaks[:count]


@kernel
def _describe(
    band: Floats, energy: Floats, peaks: np.ndarray, flank: int, reach: int
) -> tuple[Floats, Floats]:
    floors, slopes = np.empty(len(peaks)), np.empty(len(peaks))
    for row, peak in enumerate(peaks):
        before = after = energy[peak]
        for value in energy[max(peak - flank, 0) : peak]:
            before = min(before, value)
        for value in energy[peak : peak + flank + 1]:
            after = min(after, value)
        floors[row] = (np.sqrt(before) + np.sqrt(after)) / 2
        near = band[max(peak - reach, 0) : peak + reach + 1]
        steepest = 0.0
        for index in range(1, len(near)):
            steepest = max(steepest, abs(near[index] - near[index - 1]))
        slopes[row] = steepest
    return floors, slopes
