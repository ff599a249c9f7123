import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from common.errors import InputError
from devices.simulator.sources import ReplaySource, SubjectSource
from devices.simulator.subject import SimulatedSubject, simulate_two_sites
from devices.wire.framed import DeviceCommand, encode_command
from devices.wire.loader import builtin_profiles, load_profile
from tests.devices.streams import decode, simulated_bytes, simulated_device

TONOMETER = load_profile("dual-tonometer")
SPOKEN = [(name, None) for name in builtin_profiles()]
SPOKEN += [("four-site-pcg", "framed"), ("korotkoff-daq", "text")]


def test_the_femoral_pulse_is_the_carotid_one_later():
    subject = SimulatedSubject(transit_ms=50, sbp_mmhg=140, dbp_mmhg=90, noise=0)
    signals = simulate_two_sites(subject, 10, pulse_rate_hz=200)
    assert_allclose(signals.femoral_mmhg[10:], signals.carotid_mmhg[:-10], atol=0.1)
    assert_allclose([signals.carotid_mmhg.min(), signals.carotid_mmhg.max()], [90, 140], atol=2)


@pytest.mark.parametrize("rate", [30, 75, 200])
def test_the_ecg_beats_at_the_chosen_rate(rate):
    ecg = simulate_two_sites(SimulatedSubject(heart_rate_bpm=rate), 60).ecg_mv
    assert np.count_nonzero(np.diff((ecg > 0.6).astype(int)) == 1) == rate


def test_a_seed_fixes_the_signals():
    one, same, other = (simulate_two_sites(SimulatedSubject(seed=n), 2).ecg_mv for n in (1, 1, 2))
    assert_array_equal(one, same)
    assert (one != other).any()


@pytest.mark.parametrize("wrong", [{"heart_rate_bpm": 0}, {"noise": np.nan}, {"sbp_mmhg": 85}])
def test_an_impossible_subject_is_refused(wrong):
    with pytest.raises(InputError):
        SimulatedSubject(**wrong)


@pytest.mark.parametrize(("name", "wire"), SPOKEN)
def test_every_profile_plays_without_loss_or_clipping(name, wire):
    profile = load_profile(name).on_wire(wire)
    channels, health = decode(profile, simulated_bytes(profile, 2))
    assert health.lost_frames == 0 and health.simulated == (profile.wire == "framed")
    for channel, codes in zip(profile.channels, channels, strict=True):
        assert len(codes) / profile.channel_rate_hz(channel) == pytest.approx(2, abs=0.08)
        assert channel.code_range[0] < codes.min() <= codes.max() < channel.code_range[1]


def test_a_front_end_delay_makes_its_channel_late():
    prompt, late = (
        SubjectSource(TONOMETER.with_delays({"ecg": delay_ms}), SimulatedSubject(noise=0))(0, 680)[
            2
        ]
        for delay_ms in (0, 25)
    )
    assert late.argmax() - prompt.argmax() == 17


def test_frames_are_dropped_at_the_chosen_rate():
    _, health = decode(TONOMETER, simulated_bytes(TONOMETER, 40, drop_rate=0.1))
    assert health.lost_frames / (health.frames + health.lost_frames) == pytest.approx(0.1, abs=0.03)


def test_it_obeys_the_commands():
    device = simulated_device(TONOMETER)
    assert device.run_until(1) == b""
    reply = device.receive(
        encode_command(DeviceCommand.IDENTIFY) + encode_command(DeviceCommand.SAWTOOTH)
    )
    _, health = decode(TONOMETER, reply, device.run_until(1))
    assert health.identity == "Pulsegrade simulator" and health.link_test_passed
    device.receive(encode_command(DeviceCommand.STOP))
    assert device.run_until(2) == b""


def test_a_replay_keeps_values_in_the_same_unit_and_loops():
    ramp = 1000 + np.arange(170) / 4096
    carotid = ReplaySource(TONOMETER, {"carotid": (ramp, 170, "hPa")})(0, 1360)[0]
    assert_array_equal(carotid, np.tile(ramp * 4096, 2))
