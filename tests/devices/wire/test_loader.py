import json

import pytest

from common.errors import InputError
from devices.wire.loader import builtin_profiles, load_profile, profile_from_dict, profile_to_dict


def test_the_six_profiles_have_their_published_rates():
    rates = {
        name: [round(profile.channel_rate_hz(channel), 1) for channel in profile.channels]
        for name, profile in builtin_profiles().items()
    }
    assert rates == {
        "chest-patch": [800] * 4,
        "dual-tonometer": [170, 170, 680],
        "multi-sensor": [2000] * 7 + [166.7] * 2,
        "four-site-pcg": [400] * 5,
        "korotkoff-daq": [2500] * 2,
        "piezo-probe": [1000] * 2,
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("profile", builtin_profiles().values(), ids=builtin_profiles())
def test_a_profile_survives_a_file(profile, encoding, tmp_path):
    (path := tmp_path / "own.json").write_text(json.dumps(profile_to_dict(profile)), encoding)
    assert load_profile(str(path)) == profile


@pytest.mark.parametrize(
    ("change", "channel_change", "message"),
    [
        ({"rate_hz": 0}, {}, "rate_hz is 0; it must be a number from 1"),
        ({"rate_hz": float("nan")}, {}, "rate_hz is nan"),
        ({"rate": 5}, {}, "unknown field 'rate'"),
        ({"title": None}, {}, "title is missing"),
        ({"channels": []}, {}, "between 1 and 16 channels"),
        ({"wire": "text"}, {}, "only framed allows mixed rates"),
        ({"roles": {"ecg": ["lead"]}}, {}, "list channels from carotid"),
        ({"framed": {"id": 2, "ticks_per_frame": 30}}, {}, "multiple of 4"),
        ({"framed": {"id": 2, "ticks_per_frame": 800}}, {}, "within 1024"),
        ({"roles": {}}, {"name": "ECG"}, "that name is taken"),
        ({}, {"sensor": "laser"}, "channel 1: sensor is 'laser'; it must be one of ecg"),
        ({}, {"bits": 25}, "25 bits do not fit"),
        ({}, {"scale": 0}, "scale is 0"),
        ({}, {"every": True}, "whole number"),
    ],
)
def test_a_wrong_profile_is_refused_with_the_cause(change, channel_change, message):
    data = profile_to_dict(load_profile("dual-tonometer"))
    data["channels"][0] |= channel_change
    with pytest.raises(InputError, match=message):
        profile_from_dict(data | change)


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match="chest-patch, dual-tonometer"):
        load_profile("tonometer")
