import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import sawtooth

from common.errors import InputError
from devices.wire.loader import builtin_profiles
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.parameters import check_parameters
from processing.dsp.registry import METHODS, analyze
from processing.dsp.roles import assign_roles
from processing.dsp.signals import Signal
from tests.processing.dsp.waves import beat_times, ecg, two_sites

JUNK = {
    "white noise": lambda time, random: random.normal(size=len(time)),
    "flat line": lambda time, random: np.full(len(time), 3.0),
    "last bit": lambda time, random: np.round(random.normal(0, 0.2, len(time))),
    "no samples": lambda time, random: np.full(len(time), np.nan),
    "mains hum": lambda time, random: np.sin(100.2 * np.pi * time),
    "slow sine": lambda time, random: np.sin(2.4 * np.pi * time),
    "noisy sine": lambda time, random: np.sin(20 * time) + random.normal(0, 0.05, len(time)),
    "sawtooth": lambda time, random: sawtooth(7 * time),
    "corrupt": lambda time, random: random.normal(size=len(time)) * 1e300,
}


def named(*labels):
    parts = (label.rpartition(":") for label in labels)
    return [Signal(np.zeros(1), 1, name, source=source) for source, _, name in parts]


def indices(method, channels, **choices):
    used = assign_roles(METHODS[method], channels, choices)
    return {role: [each.index for each in chosen] for role, chosen in used.items()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", JUNK)
@pytest.mark.parametrize("method", ["ecg", "pwv", "pulse-wave"])
def test_junk_is_unusable_with_a_reason(method, kind):
    for seed, (rate, seconds) in enumerate(
        [(500, 0), (500, 1), (10, 30), (125, 5), (170, 20), (360, 10), (2000, 6)]
    ):
        lag = round(0.07 * rate)
        junk = JUNK[kind](np.arange(rate * seconds + lag) / rate, np.random.default_rng(seed))
        channels = [
            Signal(junk[lag:], rate, "site1"),
            Signal(junk[: len(junk) - lag], rate, "site2"),
        ]
        roles = {"ecg": {"ecg": 0}, "pulse-wave": {"pulse": 0}}.get(method)
        result = analyze(method, channels, roles=roles).as_json()
        assert (result["usable"], result["values"]) == (False, {}), (rate, seconds)
        assert result["reason"]


@pytest.mark.parametrize(
    ("method", "labels", "expected"),
    [
        ("ecg", ["MLII", "V5"], {"ecg": [0]}),
        ("ecg", ["ABP", "RESP", "II"], {"ecg": [2]}),
        ("ecg", ["channel 0"], {"ecg": [0]}),
        ("pulse-wave", ["ecg_mV", "abp_mmHg"], {"pulse": [1], "ecg": [0]}),
        ("pwv", ["Femoral", "ECG", "Carotid"], {"proximal": [2], "distal": [0], "ecg": [1]}),
        ("pwv", ["site 1", "site_2"], {"proximal": [0], "distal": [1]}),
        (
            "pwv",
            ["a:ecg", "a:femoral", "b:ecg", "b:carotid"],
            {"proximal": [3], "distal": [1], "ecg": [2], "distal_ecg": [0]},
        ),
        ("heart-sounds", ["chest", "ambient", "ecg"], {"pcg": [0], "ambient": [1], "ecg": [2]}),
    ],
)
def test_names_fill_roles(method, labels, expected):
    assert indices(method, named(*labels)) == expected


@pytest.mark.parametrize("profile", builtin_profiles().values(), ids=lambda profile: profile.name)
def test_names_alone_give_each_profiles_roles(profile):
    channels = [
        Signal(np.zeros(1), 1, each.name, each.unit, each.sensor) for each in profile.channels
    ]
    used = assign_roles(METHODS[profile.method], channels, {})
    assert {role: tuple(each.name for each in used[role]) for role in used} == dict(profile.roles)


@pytest.mark.parametrize(
    "choices",
    [
        {"proximal": "p", "distal": "p", "ecg": "e"},
        {"proximal": "a:p", "distal": "B:P", "ecg": "a:e", "distal_ecg": "b:e"},
        {"distal": "3", "proximal": 1, "ecg": [0]},
    ],
)
def test_channels_of_two_files_are_told_apart(choices):
    found = indices("pwv", named("a:e", "a:p", "b:e", "b:p"), **choices)
    assert found == {"proximal": [1], "distal": [3], "ecg": [0], "distal_ecg": [2]}


@pytest.mark.parametrize(
    ("method", "choices", "message"),
    [
        ("pwv", {}, "role proximal.*0 x, 1 y"),
        ("ecg", {}, "role ecg.*0 x, 1 y"),
        ("ecg", {"ecg": "z"}, "no channel 'z'"),
        ("ecg", {"ecg": 2}, "no channel 2"),
        ("ecg", {"ecg": "-1"}, "no channel '-1'"),
        ("ecg", {"ecg": ["x", "y"]}, "at most 1"),
        ("ecg", {"cuff": "x"}, "no role 'cuff'; allowed: ecg"),
        ("pwv", {"proximal": "x", "distal": 0}, "chosen twice"),
    ],
)
def test_unclear_roles_are_refused(method, choices, message):
    with pytest.raises(InputError, match=message):
        indices(method, named("x", "y"), **choices)


def test_a_lone_channel_of_another_kind_is_not_taken():
    with pytest.raises(InputError, match="role ecg"):
        indices("ecg", named("abp_mmHg"))


def test_parameters_take_text_from_a_form():
    given = {"path_mm": " 480.5", "trim": "on", "foot": "EAR", "direct_mm": ""}
    checked = check_parameters(METHODS["pwv"], given)
    assert [checked[name] for name in given] == [480.5, True, "ear", None]
    assert checked["window"] == "all"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"path": 1}, "no parameter 'path'; allowed: path_mm"),
        ({"path_mm": "nan"}, "must be a number"),
        ({"path_mm": True}, "must be a number"),
        ({"path_mm": -4}, "allowed: 1 to 3000"),
        ({"trim": "perhaps"}, "allowed: yes, no"),
        ({"foot": "toe"}, "allowed: tangent"),
    ],
)
def test_wrong_parameters_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        check_parameters(METHODS["pwv"], given)


@pytest.mark.parametrize(
    ("review", "message"),
    [
        ({"excluded": [ExcludedStretch(5, 4)]}, "end after it starts"),
        ({"excluded": [ExcludedStretch(40, 50)]}, "outside the recording"),
        ({"excluded": [ExcludedStretch(4, 5, "other")]}, "no file here"),
        ({"moved_marks": [MovedMark("s1", 0.5, 0.6)]}, "allowed: r_peaks"),
        ({"moved_marks": [MovedMark("r_peaks", 0.5, 99)]}, "runs from 0 to 10 s"),
        ({"moved_marks": [MovedMark("r_peaks", 0.5, 2)]}, "past its neighbour"),
        ({"moved_marks": [MovedMark("r_peaks", 0.93, 1)]}, "no r_peaks mark within"),
    ],
)
def test_wrong_corrections_are_refused(review, message):
    with pytest.raises(InputError, match=message):
        analyze("ecg", [ecg(beat_times(10), 10)], **review)


def test_a_result_is_strict_json_that_repeats_itself_and_leaves_the_input_alone():
    channels = two_sites()
    before = channels[0].samples.copy()
    result = analyze(
        "pwv", channels, parameters={"path_mm": "500"}, excluded=[ExcludedStretch(3, 4)]
    )
    saved = json.loads(json.dumps(result.as_json(), allow_nan=False))
    roles = {role: [each["index"] for each in used] for role, used in saved["channels"].items()}
    again = analyze(
        "pwv",
        channels,
        roles=roles,
        parameters=saved["parameters"],
        excluded=[ExcludedStretch(3, 4)],
    )
    assert again.as_json()["values"] == saved["values"]
    assert np.array_equal(channels[0].samples, before)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file stands where each cache folder would go, which stops even the root user.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "hot.py").write_text(
        "from processing.dsp.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
        "print(twice(21), twice.stats.cache_path)"
    )
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{tmp_path}/hot.py")
    environment = os.environ | blocked | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, tmp_path / "hot.py"], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["42", "None"], done.stderr


def test_a_channel_named_pressure_is_the_cuff():
    assert indices("korotkoff", named("pressure", "left")) == {"sound": [1], "cuff": [0]}


@pytest.mark.parametrize("pulse", ["y", 1])
def test_in_two_steps_pulse_names_the_channel_of_both_files(pulse):
    found = indices("pwv", named("a:x", "a:y", "b:x", "b:y"), pulse=pulse, ecg="x")
    assert found == {"proximal": [1], "distal": [3], "ecg": [0], "distal_ecg": [2]}
