import numpy as np
import pytest

from hardware.tools import front_ends, measures
from hardware.tools.front_ends import FRONT_ENDS, FrontEnd, Requirement, builds, nominal
from hardware.tools.netlist import netlist_names
from hardware.tools.spice import sweep, transient

AMPLIFIED = [pytest.param(f, id=f.name) for f in FRONT_ENDS if f.largest_input is not None]
REQUIREMENTS = [
    pytest.param(f, r, id=f"{f.name}: {r.name}") for f in FRONT_ENDS for r in f.requirements
]


def test_every_netlist_has_requirements() -> None:
    assert {f.netlist.name for f in FRONT_ENDS if f.requirements} == set(netlist_names())


@pytest.mark.parametrize(("front_end", "requirement"), REQUIREMENTS)
def test_requirement(front_end: FrontEnd, requirement: Requirement) -> None:
    found = requirement.measure(nominal(front_end))
    assert found == pytest.approx(requirement.expected, rel=requirement.within)


@pytest.mark.parametrize("front_end", AMPLIFIED)
def test_no_build_clips_the_largest_input(front_end: FrontEnd) -> None:
    assert front_end.largest_input
    assert min(map(front_end.clipping_input, builds(front_end))) > front_end.largest_input


@pytest.mark.parametrize("front_end", AMPLIFIED)
def test_a_large_sine_confirms_the_headroom(front_end: FrontEnd) -> None:
    """The headroom is worked out from small signals; here the amplifiers really are driven."""
    response = nominal(front_end)
    tone_hz = float(np.sqrt(np.prod(front_end.signal.band_hz)))
    times_s = np.arange(1200) / (100 * tone_hz)
    tone = np.sin(2 * np.pi * tone_hz * times_s) * np.minimum(times_s * tone_hz / 4, 1)

    def gain_kept(amplitude: float) -> float:
        out = transient(front_end.netlist, times_s, amplitude * tone, "out")
        return np.ptp(out[-100:]) / 2 / amplitude / measures.size("in", "out", tone_hz)(response)

    limit = front_end.clipping_input(response)
    assert gain_kept(0.9 * limit) == pytest.approx(1, abs=0.01)
    assert gain_kept(1.5 * limit) < 0.95


def test_the_right_leg_drive_lowers_mains_on_the_body_twenty_times() -> None:
    driven = front_ends.FOUR_SITE_ECG.netlist.with_parameter("mains", 1)
    on_body = measures.size("in", "rl", 50)
    through_100k_alone = 2 * np.pi * 50 * 2e-12 * 100e3
    assert on_body(sweep(driven)[0]) < through_100k_alone / 20


def test_the_comparator_marks_each_steepest_upstroke_once() -> None:
    times_s = np.arange(0, 4.8, 0.001)
    peaks_s = np.arange(0.4, 4.8, 0.8)
    sizes = (1.0, 0.9, 1.0, 0.85, 1.0, 0.95)  # breathing
    derivative = np.zeros_like(times_s)
    for peak_s, size in zip(peaks_s, sizes, strict=True):
        for share, after_s, width_s in ((1, 0, 0.025), (-0.4, 0.2, 0.05), (0.25, 0.33, 0.02)):
            derivative += (
                size * share * np.exp(-0.5 * ((times_s - peak_s - after_s) / width_s) ** 2)
            )
    high = transient(front_ends.PIEZO_PROBE.netlist, times_s, derivative, "mark") > 1.65
    # The slow stretcher needs the first beat to charge.
    edges_s = times_s[1:][(high[1:] != high[:-1]) & (times_s[1:] > 0.8)].reshape(-1, 2)
    assert len(edges_s) == len(peaks_s) - 1
    assert (edges_s[:, 0] < peaks_s[1:]).all() and (edges_s[:, 1] > peaks_s[1:]).all()
    assert np.abs(edges_s - peaks_s[1:, None]).max() < 0.03


def test_a_netlist_that_ngspice_rejects_is_an_error() -> None:
    with pytest.raises(RuntimeError, match=r"ngspice failed on ppg\.cir"):
        sweep(front_ends.PPG.netlist.edited(r"^(XU1 .*) MCP6002", r"\1 NO_SUCH_PART"))
