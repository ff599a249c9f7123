"""Cancelling room noise with a second microphone."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from processing.dsp.decimation import bridged
from processing.dsp.filters import high_pass
from processing.dsp.signals import Signal

_FRAME_S = 0.128
_ADAPTATION_S = 10.0


def without_room_noise(chest: Signal, ambient: Signal) -> Signal:
    """Subtract what the ambient microphone predicts, frequency by frequency.

    The path from room to chest is fitted by least squares over a moving ten seconds. Frames
    count inversely to what is left in them, so heart sounds that leak into the ambient
    microphone do not teach the filter to remove heart sounds.
    """
    from scipy.signal import istft, stft  # slow to import, and few recordings need it

    body, room = (high_pass(bridged(each), 15) for each in (chest, ambient))
    times_s = np.arange(len(body.samples)) / body.rate_hz
    room_times_s = np.arange(len(room.samples)) / room.rate_hz
    aligned = np.interp(times_s, room_times_s, room.samples, right=0.0)
    size = 2 * round(_FRAME_S * body.rate_hz / 2)
    heard, noise = stft(np.array([body.samples, aligned]), nperseg=size)[2]
    span = round(2 * _ADAPTATION_S / _FRAME_S)
    cross, noise_power = heard * noise.conj(), np.abs(noise) ** 2
    left = heard
    for _ in range(2):
        left_power = (np.abs(left) ** 2).sum(axis=0)
        weight = 1 / (left_power + 0.1 * np.median(left_power) + 1e-200)
        power = uniform_filter1d(weight * noise_power, span)
        path = uniform_filter1d(weight * cross, span) / (power + 1e-9 * power.max() + 1e-200)
        left = heard - path * noise
    cleaned = istft(left, nperseg=size)[1][: len(times_s)]
    return replace(chest, samples=np.where(np.isfinite(chest.samples), cleaned, np.nan))
