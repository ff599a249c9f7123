"""The delays come from one simulated beat. How well do they fit real ones?"""

from collections.abc import Callable, Iterator

import numpy as np
import pytest
import wfdb

from hardware.tests.public_data import find_public_data
from hardware.tools import front_ends
from hardware.tools.front_ends import FrontEnd, nominal
from processing.dsp.ecg import RPeaks, find_r_peaks
from processing.dsp.pulse.feet import Feet, pulse_feet
from processing.dsp.signals import Signal


def ecgs() -> Iterator[Signal]:
    """The first minute of each MIT-BIH Arrhythmia record (Moody and Mark 2001, PhysioNet)."""
    folder = find_public_data("ecg") or pytest.skip("../shared/data/ecg is absent")
    for header in sorted(folder.glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")), sampto=60 * 360, channels=[0])
        yield Signal(record.p_signal[:, 0], record.fs)


def pulses() -> Iterator[Signal]:
    """A minute of each usable arterial pressure (MIMIC, MIT Computational Physiology)."""
    folder = find_public_data("arterial") or pytest.skip("../shared/data/arterial is absent")
    for name in ("03700181", "3975656_0013", "3975656_0015", "mixedsignals"):
        table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True)
        yield Signal(table["abp_mmHg"][40 * 125 : 100 * 125], 125)


@pytest.mark.parametrize(
    ("front_end", "signals", "find_marks"),
    [
        (front_ends.CHEST_ECG, ecgs, find_r_peaks),
        (front_ends.FOUR_SITE_ECG, ecgs, find_r_peaks),
        (front_ends.PPG, pulses, pulse_feet),
    ],
    ids=["chest-patch-ecg", "four-site-ecg", "ppg"],
)
def test_the_typical_record_is_delayed_as_stated(
    front_end: FrontEnd,
    signals: Callable[[], Iterator[Signal]],
    find_marks: Callable[[Signal], RPeaks | Feet],
) -> None:
    response, shifts_ms = nominal(front_end), []
    for signal in signals():
        hz = np.fft.rfftfreq(len(signal.samples), 1 / signal.rate_hz).clip(1e-3)
        passed = np.fft.irfft(np.fft.rfft(signal.samples) * response.transfer("in", "out", hz))
        before_s, after_s = (
            find_marks(s).times_s for s in (signal, Signal(passed, signal.rate_hz))
        )
        apart_s = after_s[:, None] - before_s
        shifts_ms.append(1000 * np.median(apart_s[np.abs(apart_s) < 0.05]))
    stated_ms = front_end.signal.delay_ms(response)
    least, median, most = np.percentile(shifts_ms, [0, 50, 100])
    print(f"{front_end.name}: stated {stated_ms:.2f} ms; on {len(shifts_ms)} real records,")
    print(f"median {median:.2f} ms, from {least:.2f} to {most:.2f}")
    assert median == pytest.approx(stated_ms, abs=0.3)
