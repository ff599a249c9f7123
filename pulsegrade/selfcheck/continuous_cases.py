"""Known answers for continuous devices and invasive references."""

from dataclasses import asdict, replace

import numpy as np

from processing.series import alignment
from processing.series.data import SeriesData
from processing.series.pairing import PairingPlan, pair_series
from pulsegrade.selfcheck.case import Answers, Case
from validation.standards import GradingOptions, Limit, Pair, StudyData, build_options, grade
from validation.stats import trending

_BY_HAND = "Worked out by hand from the rule."
_GRID_POINTS = {
    "sbp": ((120, 120, 80, 70, 50), (125, 80, 110, 125, 130)),
    "map": ((80, 60, 55, 50, 40), (85, 72, 80, 95, 100)),
}


def _pairs(rows: dict[str, list[tuple[float, float]]], measure: str = "sbp") -> tuple[Pair, ...]:
    return tuple(
        Pair(code, {measure: reference}, {measure: test}, time_s=10.0 * number)
        for code, own in rows.items()
        for number, (reference, test) in enumerate(own)
    )


def _figures(
    pairs: tuple[Pair, ...], standard: str, options: GradingOptions | None = None
) -> Answers:
    grading = grade(StudyData(pairs=pairs), standard, options)
    accuracy = "met" if grading.accuracy_met else "not met"
    return asdict(next(iter(grading.measures.values()))) | {"accuracy": accuracy}


def _corrected_sd() -> Answers:
    differences = {"1": (1, 2, 3), "2": (4, 6, 8), "3": (-2, 0, 2)}
    rows = {code: [(120.0, 120.0 + each) for each in own] for code, own in differences.items()}
    return _figures(_pairs(rows), "iso81060-3")


def _changes() -> Answers:
    """The changes are 20, 40 and 20 against 10, 40 and 30, so the errors are 50, 0 and 33.3%."""
    return _figures(_pairs({"1": [(100, 100), (120, 110), (140, 140)]}), "iso81060-3")


def _invasive() -> Answers:
    pairs = _pairs({"1": [(77.5, 76)], "2": [(77.5, 70)]}, "dbp")
    ranged = tuple(replace(pair, reference_sd={"dbp": 4.5}) for pair in pairs)
    return _figures(ranged, "iso81060-2-invasive")


def _percentage_error(test: float) -> Answers:
    options = GradingOptions(limits=(Limit("pulse", mean_absolute_percent=10),))
    return _figures(_pairs({"1": [(50, 55)], "2": [(100, test)]}, "pulse"), "own-limits", options)


def _ieee_2025() -> Answers:
    pairs = _pairs({str(code): [(100 + code, 105.5 + code)] for code in range(20)})
    return _figures(pairs, "ieee1708", build_options("ieee1708", edition="2025"))


def _concordance() -> Answers:
    found = trending.concordance((10, 20, -10, 12, 2, -15), (10, 10, -20, -4, -3, -12), 5)
    return dict(zip(("agreeing", "counted"), found, strict=True))


def _error_grid() -> Answers:
    return {key: "".join(trending.grid_zones(key, *at)) for key, at in _GRID_POINTS.items()}


def _baseline() -> Answers:
    found = trending.compare_with_baseline([np.array([3.0, -3.0])] * 4, [np.array([1.0, 7.0])] * 4)
    return asdict(found) | {"outcome": "better" if found.is_better else "no better"}


def _alignment() -> Answers:
    def series(times_s: np.ndarray) -> SeriesData:
        lengths_s = np.append(np.diff(times_s), np.nan)
        rates, end_s = {"pulse": 60 / lengths_s}, float(times_s[-1])
        return SeriesData("", "beats", times_s, lengths_s, rates, 0, end_s, is_beat_timed=True)

    times_s = np.cumsum(np.random.RandomState(1).normal(0.8, 0.04, 300))
    reference, test = series(times_s), series(times_s[times_s > 17.25] - 17.25)
    found = alignment.estimate(reference, test)
    epochs = pair_series(reference, test, ["pulse"], PairingPlan(5), found).epochs
    differences = (epochs.test["pulse"] - epochs.reference["pulse"])[epochs.paired("pulse")]
    return {"offset_s": found.offset_s, "median_difference": np.median(differences)}


CASES = (
    Case(
        "iso81060-3: three subjects with three pairs each",
        _BY_HAND,
        {"corrected_sd": 3.366502, "icc": 0.735294, "independent_n": 4.588235},
        _corrected_sd,
        1e-6,
    ),
    Case("iso81060-3: changes", _BY_HAND, {"change_p50": 100 / 3, "change_p85": 45}, _changes),
    Case("iso81060-2-invasive: 76 and 70 against 73 to 82", _BY_HAND, {"mean": -1.5}, _invasive),
    Case(
        "own-limits: a percentage error of 10",
        _BY_HAND,
        {"mean_absolute_percent": 10, "accuracy": "met"},
        lambda: _percentage_error(90),
    ),
    Case(
        "own-limits: a percentage error of 10.5",
        _BY_HAND,
        {"mean_absolute_percent": 10.5, "accuracy": "not met"},
        lambda: _percentage_error(89),
    ),
    Case("ieee1708: a mean of 5.5 in the 2025 edition", _BY_HAND, {"grade": "D"}, _ieee_2025),
    Case("four-quadrant concordance", _BY_HAND, {"agreeing": 4, "counted": 5}, _concordance),
    Case("error grid", _BY_HAND, {"sbp": "ABCDE", "map": "ABCDE"}, _error_grid),
    Case("baseline", _BY_HAND, {"rmse": 3, "baseline_rmse": 5, "outcome": "better"}, _baseline),
    Case(
        "alignment of two series",
        "The same simulated beats, with the first 17.25 s cut from one series.",
        {"offset_s": 17.25, "median_difference": 0},
        _alignment,
        0.005,
    ),
)
