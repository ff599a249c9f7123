import json

import numpy as np
import pandas as pd
import pytest

import pulsegrade
from pulsegrade.cli import main


@pytest.fixture
def run(tmp_path, capsys):
    def compare(reference, test, *flags):
        paths = [tmp_path / "reference.csv", tmp_path / "test.csv"]
        for path, text in zip(paths, (reference, test), strict=True):
            path.write_text(text, encoding="utf-8")
        status = main(["compare", *map(str, paths), "--json", *map(str, flags)])
        out, error = capsys.readouterr()
        return json.loads(out) if status == 0 else (status, error)

    return compare


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


PULSE = table("time_s,pulse", [(t, 60 + t) for t in range(20)])
SBP = table("time_s,sbp", [(t, 120 + t % 3) for t in range(20)])


def test_epoch_means_coverage_and_pairs(run, tmp_path):
    test = table(
        "time_s,HR,activity", [(t, 0 if 5 <= t < 10 else 63 + t, "aAbB"[t // 5]) for t in range(20)]
    )
    found = run(PULSE, test, "--measure", "pulse", "--epoch", 5, "--pairs", tmp_path / "out.csv")
    assert (found["n"], found["bias"], found["sd"], found["coverage_percent"]) == (3, 3, 0, 75)
    assert found["mean_absolute_percent"] == pytest.approx(100 * (3 / 62 + 3 / 72 + 3 / 77) / 3)
    assert found["time"]["test_missing_s"] == 5
    pairs = pd.read_csv(tmp_path / "out.csv")
    assert pairs[["time_s", "ref_pulse", "phase"]].values.tolist() == [
        [0, 62, "a"],
        [10, 72, "b"],
        [15, 77, "b"],
    ]


def test_a_device_that_stops_early_loses_coverage(run):
    test = table("time_s,pulse", [(t, 61 + t) for t in range(10)])
    assert run(PULSE, test, "--measure", "pulse")["coverage_percent"] == 50


@pytest.mark.parametrize(("stamp", "bias"), [("start", -5), ("end", 0)])
def test_a_slow_device_is_compared_over_its_own_periods(run, stamp, bias):
    test = table("time_s,pulse", [(7, 64), (12, 69)])
    found = run(PULSE, test, "--measure", "pulse", "--stamp", stamp)
    assert (found["epoch_s"], found["n"], found["bias"]) == (5, 2, bias)


def test_clocks_time_zones_and_midnight(run):
    reference = table("time,pulse", [(f"2026-03-01T23:59:{t}Z", t + 20) for t in range(50, 60)])
    test = table("time,pulse", [(f"2026-03-02T00:59:{t}+01:00", t + 21) for t in range(55, 60)])
    found = run(reference, test, "--measure", "pulse")
    assert (found["n"], found["bias"], found["offset_s"]) == (5, 1, 0)
    test = table("time,pulse", [("23:59:58", 80), ("23:59:59", 81), ("00:00:00", 82)])
    found = run(reference, test, "--measure", "pulse")
    assert (found["n"], found["bias"]) == (2, 2)


def test_a_stated_unit_is_converted_and_said_so(run):
    test = table("time_ms,SBP (kPa)", [(1000 * t, 16) for t in range(20)])
    found = run(SBP, test, "--measure", "sbp")
    assert found["bias"] == pytest.approx(120.01 - 120.95, abs=0.01)
    assert "converted from kPa" in " ".join(found["warnings"])


def test_wild_values_count_against_the_device(run):
    test = table("time_s,pulse", [(t, 280 if t == 0 else 60 + t) for t in range(20)])
    assert run(PULSE, test, "--measure", "pulse")["bias"] == 200 / 20


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        (table("time_s,sbp", [(t + 500, 120) for t in range(20)]), "do not overlap"),
        (
            table("time_s,sbp", [(0, 120), (2, 121), (1, 122)]),
            "row 4, column time_s: the time runs backwards",
        ),
        (table("time_s,sbp", [(t, 16) for t in range(20)]), "look like kPa"),
        (
            table("time_s,sbp", [(t, 16 if t > 9 else 120) for t in range(20)]),
            "units seem to be mixed",
        ),
        (table("time_s,sbp", [(0, "120 mmHg"), (1, "16 kPa")]), "units are mixed"),
        (table("time_s,sbp,unit", [(0, 120, "mmHg"), (1, 16, "kPa")]), "units are mixed"),
        (table("time,sbp", [(1000 * t, 120) for t in range(20)]), "probably milliseconds"),
        (table("time_s,sbp (bpm)", [(0, 120), (1, 121)]), "must be in mmHg"),
        (table("time_s,sbp_a,sbp_b", [(0, 120, 120), (1, 121, 121)]), "--test-channel"),
        (table("time_s,pulse", [(0, 60), (1, 61)]), "no column is named as SBP"),
        (table("sbp", [(120,), (121,)]), "no column of times"),
        ("", "empty"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, test, cause):
    status, message = run(SBP, test, "--measure", "sbp")
    assert status == 2
    assert cause in message


def test_pressures_alone_cannot_be_synchronised(run):
    assert "neither beat times nor a heart rate" in run(SBP, SBP, "--measure", "sbp", "--sync")[1]


def test_a_timing_is_calibrated_on_its_first_epochs_only(run):
    sbp = [120 + 10 * (t % 4) + 8 * (t >= 10) for t in range(20)]
    test = table("time_s,pat_ms", [(t, 200 - 10 * (t % 4)) for t in range(20)])
    found = run(table("time_s,sbp", enumerate(sbp)), test, "--measure", "sbp", "--calibration", 10)
    assert (found["n"], found["bias"]) == (10, -8)
    assert found["baseline"]["rmse"] == 8


def test_the_monitors_two_rates_give_the_published_figures(shared_data):
    columns = {"reference_channel": "ecg_rate_bpm", "test_channel": "oximeter_rate_bpm"}
    pairs = pd.concat(
        pulsegrade.compare(path, pd.read_csv(path), "pulse", **columns).to_dataframe()
        for path in (shared_data / "monitor").glob("*_rates.csv")
    )
    differences = pairs.test_pulse - pairs.ref_pulse
    percent = 100 * np.mean(differences.abs() / pairs.ref_pulse)
    figures = len(pairs), differences.mean(), differences.std(), percent
    assert figures == pytest.approx((12861, -0.8820, 4.4637, 2.4384), abs=5e-5)
