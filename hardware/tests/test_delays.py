from collections.abc import Callable

import numpy as np
import pytest

from hardware.tools import delay, front_ends
from hardware.tools.channels import WiredChannel, wired_channels
from hardware.tools.front_ends import FRONT_ENDS, FrontEnd, builds, nominal
from hardware.tools.spice import Response, transient
from processing.dsp.ecg import RPeaks, find_r_peaks
from processing.dsp.pulse.feet import Feet, pulse_feet
from processing.dsp.signals import Signal

CHANNELS = list(wired_channels())
ON_THE_ADC = [c for c in CHANNELS if c.wiring.input == "ADC" and c.front_end]


def name(wired: WiredChannel) -> str:
    return f"{wired.profile.name}.{wired.channel.name}"


@pytest.mark.parametrize("wired", CHANNELS, ids=name)
def test_the_profile_carries_the_simulated_delay(wired: WiredChannel) -> None:
    assert wired.channel.delay_ms == pytest.approx(wired.simulated_delay_ms, abs=0.02), (
        f"set delay_ms = {wired.simulated_delay_ms:.2f} for {wired.channel.name} "
        f"in devices/wire/profiles/{wired.profile.name}.toml"
    )


@pytest.mark.parametrize("wired", ON_THE_ADC, ids=name)
def test_the_profile_spans_the_front_ends_supply(wired: WiredChannel) -> None:
    assert wired.front_end
    span_v = wired.channel.scale * 2**wired.channel.resolution_bits
    assert span_v == pytest.approx(wired.front_end.netlist.supply_v)


@pytest.mark.parametrize("front_end", FRONT_ENDS, ids=lambda f: f.name)
def test_part_tolerances_move_a_delay_by_under_0_3_ms(front_end: FrontEnd) -> None:
    delays_ms = np.array([front_end.signal.delay_ms(response) for response in builds(front_end)])
    assert np.ptp(delays_ms) > 0
    assert np.abs(delays_ms - front_end.signal.delay_ms(nominal(front_end))).max() < 0.3


def test_graphene_can_take_a_ppg_channel() -> None:
    ppg, graphene = (f.signal.delay_ms(nominal(f)) for f in (front_ends.PPG, front_ends.GRAPHENE))
    assert graphene == pytest.approx(ppg, abs=0.02)


@pytest.mark.parametrize(
    "kind", [delay.ECG, delay.PULSE, delay.ARTERY_SOUND, delay.HEART_SOUND, delay.KOROTKOFF_SOUND]
)
def test_a_pure_delay_is_measured_as_itself(kind: delay.SignalKind) -> None:
    hz = np.geomspace(1e-3, 2000, 5000)
    gains = {"in": np.ones(len(hz), complex), "out": np.exp(-2j * np.pi * hz * 1.37e-3)}
    response = Response(front_ends.PPG.netlist, {}, hz, {}, gains)
    assert kind.delay_ms(response) == pytest.approx(1.37, abs=0.01)
    assert kind.group_delay_ms(response) == pytest.approx(1.37, abs=0.01)


@pytest.mark.parametrize(
    ("front_end", "peak", "find_marks"),
    [
        (front_ends.CHEST_ECG, 1e-3, find_r_peaks),
        (front_ends.FOUR_SITE_ECG, 1e-3, find_r_peaks),
        (front_ends.PPG, 0.05, pulse_feet),
    ],
    ids=["chest-patch-ecg", "four-site-ecg", "ppg"],
)
def test_the_analysis_removes_the_delay(
    front_end: FrontEnd, peak: float, find_marks: Callable[[Signal], RPeaks | Feet]
) -> None:
    """Beats go through the circuit in the time domain, and the product's detectors time them."""
    beat = front_end.signal.beat[:: delay.RATE_HZ // 500]
    times_s = np.arange(14 * len(beat)) / 500
    before = np.tile(peak * (beat - beat.mean()) / np.ptp(beat), 14)
    after = transient(front_end.netlist, times_s, before, "out")
    true_s = find_marks(Signal(before, 500)).times_s[-5:]

    def error_ms(delay_ms: float) -> float:
        found_s = find_marks(Signal(after, 500, delay_s=delay_ms / 1000)).times_s[-5:]
        return abs(1000 * float(np.mean(found_s - true_s)))

    left_ms = error_ms(front_end.signal.delay_ms(nominal(front_end)))
    print(
        f"{front_end.name}: marks are {error_ms(0):.2f} ms off, and {left_ms:.2f} ms once corrected"
    )
    assert left_ms < 0.3
    assert error_ms(0) > 0.5
