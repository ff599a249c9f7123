"""The window, the lights and the figures behind the live page."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from devices.wire.codecs import make_decoder
from devices.wire.loader import builtin_profiles, load_profile
from devices.wire.stream import Block, Health
from processing.live import signal_quality
from processing.live.figures import live_figures
from processing.live.window import Window
from tests.devices.streams import decode, simulated_bytes

PIEZO = load_profile("piezo-probe")
SWING = np.sin(np.arange(2000) / 100)


def window_of(profile, stream):
    window = Window(profile)
    for block in make_decoder(profile).feed(stream):
        window.add(block)
    return window


def figures_of(name, seconds, **subject):
    profile = load_profile(name)
    signals = window_of(profile, simulated_bytes(profile, seconds, **subject)).signals()
    return live_figures(signals, profile.method, profile.roles, 500)


def test_the_window_holds_the_latest_seconds_with_their_gaps():
    profile = load_profile("dual-tonometer")
    stream = simulated_bytes(profile, 50, drop_rate=0.1)
    latest = window_of(profile, stream).latest_codes(20)
    for kept, whole in zip(latest, decode(profile, stream)[0], strict=True):
        assert_array_equal(kept, whole[-len(kept) :])
    assert len(latest[0]) == 3400 and np.isnan(latest[0]).any()


def test_the_outline_keeps_a_one_sample_spike_and_shows_gaps():
    window, spike = Window(PIEZO), np.zeros(700)
    spike[333] = 9
    window.add(Block(0, 700, (spike, spike)))
    window.add(Block(1400, 700, (spike, -spike)))
    whole = window.outline(0).points["integrated"]
    assert (whole.count(9), whole.count(-9), whole.count(None)) == (1, 1, 200)
    assert window.outline(250).points["integrated"] == whole[500:]


@pytest.mark.parametrize(
    ("codes", "lead_off", "expected"),
    [
        (2048 + 900 * SWING, 0, "good"),
        (2048 + 12 * SWING, 0, "too small"),
        (np.minimum(3000 + 1200 * SWING, 4095), 0, "clipping"),
        (4094 + SWING, 0, "lead off"),
        (2048 + 0 * SWING, 0, "lead off"),
        (2048 + 900 * SWING, 1, "lead off"),
        (np.nan * SWING, 0, "no signal"),
    ],
)
def test_lights(codes, lead_off, expected):
    window = Window(PIEZO)
    window.add(Block(0, 2000, (codes, 9000 * SWING)))
    shown = signal_quality.channel_lights(window, Health(lead_off=lead_off))
    assert shown == {"piezo": expected, "integrated": "good"}


@pytest.mark.parametrize("profile", builtin_profiles().values(), ids=builtin_profiles())
def test_a_well_placed_simulated_device_is_all_good(profile):
    window = window_of(profile, simulated_bytes(profile, 3))
    assert set(signal_quality.channel_lights(window, Health()).values()) == {"good"}


@pytest.mark.parametrize(("converter_v", "low"), [(1.5, False), (1.4, True)])
def test_the_chest_patch_is_low_under_1_45_v_at_its_converter(converter_v, low):
    window = Window(load_profile("chest-patch"))
    window.add(Block(0, 60, (np.full(60, converter_v / 2.8 * 4096),) * 4))
    assert signal_quality.battery(window, Health()) == signal_quality.Battery(
        pytest.approx(2 * converter_v), low
    )


def test_pwv_turns_stable_with_ten_steady_beats():
    assert not figures_of("dual-tonometer", 6).pwv.stable
    assert not figures_of("dual-tonometer", 15, noise=0.2).pwv.stable
    steady = figures_of("dual-tonometer", 15, transit_ms=50).pwv
    assert steady.stable and steady.pwv_m_s == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("name", ["chest-patch", "four-site-pcg", "piezo-probe"])
def test_heart_rate(name):
    assert figures_of(name, 10, heart_rate_bpm=90).heart_rate_bpm == pytest.approx(90, abs=2)


def test_cuff_pressure_and_deflation_rate():
    earlier, later = (figures_of("korotkoff-daq", seconds).cuff for seconds in (15, 25))
    assert later.deflation_mmhg_s == pytest.approx(3, abs=0.4)
    assert earlier.pressure_mmhg - later.pressure_mmhg == pytest.approx(30, abs=3)


@pytest.mark.parametrize("rate", [45, 70, 150])
def test_heart_rate_from_a_deflating_cuff_and_none_while_it_fills(rate):
    profile = load_profile("korotkoff-daq")
    stream, shown = simulated_bytes(profile, 41, heart_rate_bpm=rate), []
    for seconds in range(4, 41, 4):
        signals = window_of(profile, stream[: len(stream) * seconds // 41]).signals()
        shown.append(live_figures(signals, "korotkoff", {}, None).heart_rate_bpm)
    assert shown[0] is None and sum(map(bool, shown)) >= 3
    assert all(each == pytest.approx(rate, rel=0.06) for each in filter(None, shown))
