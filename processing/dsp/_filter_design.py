"""Filter coefficients. The tests compare each filter with SciPy's.

Importing `scipy.signal` takes far longer than analysing a recording, so the methods avoid it.
"""

from functools import lru_cache

import numpy as np

from processing.dsp.findings import UnusableError
from processing.dsp.signals import Floats

_HIGHEST_CORNER = 0.45  # of the sampling rate


@lru_cache(maxsize=256)
def butterworth(low_hz: float | None, high_hz: float | None, rate_hz: float, order: int) -> Floats:
    """Sections that pass from `low_hz` to `high_hz`; None leaves that side open."""
    highest_hz = _HIGHEST_CORNER * rate_hz
    if low_hz is not None and low_hz >= highest_hz:
        raise UnusableError(
            f"a sampling rate of {rate_hz:g} Hz is too low: the signal lies above {low_hz:g} Hz"
        )
    low, high = np.tan(np.pi * np.array([low_hz or 0, min(high_hz or 0, highest_hz)]) / rate_hz)
    sections = []
    for number in range((order + 1) // 2):
        damping = np.sin(np.pi * (2 * number + 1) / (2 * order))
        is_real = 2 * number + 1 == order
        if low and high:
            width = high - low
            centre = complex(-damping, np.sqrt(1 - damping**2)) * width / 2
            poles = centre + np.array([1, -1]) * np.sqrt(centre**2 - low * high)
            pairs = [(-2 * pole.real, abs(pole) ** 2) for pole in poles]
            pairs = [(width, low * high)] if is_real else pairs
            sections += [_bilinear((0, width, 0), (1, *pair)) for pair in pairs]
        elif is_real:
            corner = low or high
            numerator = (1, -1) if low else (high, high)
            sections.append(np.array([*numerator, 0, 1 + corner, corner - 1, 0]) / (1 + corner))
        else:
            corner = low or high
            denominator = (1, 2 * damping * corner, corner**2)
            sections.append(_bilinear((1, 0, 0) if low else (0, 0, high**2), denominator))
    return np.array(sections)


def _bilinear(numerator: tuple[float, ...], denominator: tuple[float, ...]) -> Floats:
    """The digital section of an analogue one, whose coefficients are those of s², s and 1."""
    powers = np.array([[1.0, -2, 1], [1, 0, -1], [1, 2, 1]])
    section = (np.array([numerator, denominator]) @ powers).ravel()
    return section / section[3]


def notch_section(centre_hz: float, quality: float, rate_hz: float) -> Floats:
    angle = 2 * np.pi * centre_hz / rate_hz
    gain = 1 / (1 + np.tan(angle / quality / 2))
    middle = -2 * gain * np.cos(angle)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def low_pass_taps(count: int, corner: float) -> Floats:
    """A Hamming-windowed sinc. The corner is a fraction of the Nyquist frequency."""
    taps = np.sinc(corner * (np.arange(count) - (count - 1) / 2)) * np.hamming(count)
    return taps / taps.sum()
