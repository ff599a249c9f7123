"""A front end's delay: how far it moves the mark that the analysis times.

No single group or phase delay says this. A high-pass has a positive group delay, yet it brings
an R peak or a pulse's foot forward. So one simulated beat goes through the simulated response,
and its mark is found before and after, within the signal's band.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hardware.tools.spice import Floats, Response

RATE_HZ = 4000
BEAT_S = np.arange(RATE_HZ) / RATE_HZ
"""One beat at 60 a minute, taken to repeat."""


@dataclass(frozen=True, eq=False)
class SignalKind:
    mark_name: str
    band_hz: tuple[float, float]
    beat: Floats
    find_mark_s: Callable[[Floats], float]

    def delay_ms(self, response: Response) -> float:
        harmonics_hz = np.fft.rfftfreq(len(self.beat), 1 / RATE_HZ).clip(1e-3)
        low_hz, high_hz = self.band_hz
        # Second-order Butterworth edges run forwards and backwards, as in the analysis.
        band = 1 / (1 + (low_hz / harmonics_hz) ** 4) / (1 + (harmonics_hz / high_hz) ** 4)
        before = np.fft.rfft(self.beat) * band
        after = before * response.transfer("in", "out", harmonics_hz)
        return 1000 * (
            self.find_mark_s(np.fft.irfft(after)) - self.find_mark_s(np.fft.irfft(before))
        )

    def group_delay_ms(self, response: Response) -> float:
        """The mean over the band, for comparison with a network analyser."""
        grid_hz = np.geomspace(*self.band_hz, 100)
        phase = np.unwrap(np.angle(response.transfer("in", "out", grid_hz)))
        return float(1000 * (phase[0] - phase[-1]) / (2 * np.pi * np.ptp(grid_hz)))


def _bump(centre_s: float, width_s: float) -> Floats:
    return np.exp(-0.5 * ((BEAT_S - centre_s) / width_s) ** 2)


def _peak_s(wave: Floats) -> float:
    top = int(np.argmax(wave))
    left, centre, right = wave[top - 1 : top + 2]
    return float(top + 0.5 * (left - right) / (left - 2 * centre + right)) / RATE_HZ


def _foot_s(wave: Floats) -> float:
    slope = np.gradient(wave)
    steepest = int(np.argmax(slope))
    floor = wave[steepest - RATE_HZ // 5 : steepest].min()
    return float(steepest - (wave[steepest] - floor) / slope[steepest]) / RATE_HZ


def _centre_s(wave: Floats) -> float:
    return float(np.average(BEAT_S, weights=wave**2))


def _pressure_pulse() -> Floats:
    """Ejection and a reflected wave into a Windkessel: a sharp foot, then a slow run-off."""
    opened = (BEAT_S - 0.3).clip(0) / 0.03
    inflow = opened * np.exp(1 - opened) + 0.3 * _bump(0.43, 0.04) + 0.12 * _bump(0.66, 0.03)
    harmonics_hz = np.fft.rfftfreq(RATE_HZ, 1 / RATE_HZ)
    return np.fft.irfft(np.fft.rfft(inflow) / (1 + 2j * np.pi * harmonics_hz * 0.35))


def _burst(tone_hz: float, width_s: float) -> Floats:
    return _bump(0.5, width_s) * np.sin(2 * np.pi * tone_hz * BEAT_S)


_QRS_AND_T = (
    _bump(0.3, 0.010)
    - 0.12 * _bump(0.275, 0.008)
    - 0.2 * _bump(0.328, 0.009)
    + 0.25 * _bump(0.56, 0.045)
)
# The R-peak detector smooths by 7 ms, which halves 27 Hz.
ECG = SignalKind("R peak", (0.5, 27), _QRS_AND_T, _peak_s)
PULSE = SignalKind("pulse foot", (0.5, 20), _pressure_pulse(), _foot_s)
ARTERY_SOUND = SignalKind("pulse foot", (4, 20), _pressure_pulse(), _foot_s)
HEART_SOUND = SignalKind("centre of a 50 Hz sound", (20, 200), _burst(50, 0.012), _centre_s)
KOROTKOFF_SOUND = SignalKind("centre of an 80 Hz sound", (30, 270), _burst(80, 0.008), _centre_s)
