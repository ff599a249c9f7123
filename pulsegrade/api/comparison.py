"""`pulsegrade.compare`: pair two recordings or tables of timed values, epoch by epoch."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from common.errors import InputError
from processing.series import alignment, reading
from processing.series.alignment import ClockCorrection
from processing.series.data import (
    Floats,
    Mask,
    SeriesData,
    Stretch,
    duration_text,
    phase_name,
    seconds_by_label,
)
from processing.series.epochs import Coverage
from processing.series.options import SeriesOptions
from processing.series.pairing import CALIBRATION, PairedSeries, PairingPlan, pair_series
from pulsegrade.api._display import Displayed, Part, Records, TextList, TextTable
from studies.measures import MEASURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIDES = ("reference", "test")
_OWN_SETTINGS = ("source", "channel", "rate_hz")


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonResult(Displayed):
    """Its DataFrames are `pairs`, `epochs` (paired or not), `phases` and `rejected`."""

    measure: str
    reference: SeriesData
    test: SeriesData
    correction: ClockCorrection
    paired: PairedSeries

    @property
    def n(self) -> int:
        return int(self._counted.sum())

    @property
    def offset_s(self) -> float:
        """Add it to the test's times."""
        return self.correction.offset_s

    @property
    def bias(self) -> float:
        return float(self._differences(self._counted).mean())

    @property
    def sd(self) -> float | None:
        return self._figures(self._counted)["sd"]

    @property
    def mean_absolute_percent(self) -> float | None:
        return self._figures(self._counted)["mean_absolute_percent"]

    @property
    def coverage(self) -> Coverage:
        return self.paired.epochs.coverage(self.measure)

    @property
    def coverage_percent(self) -> float | None:
        return self.coverage.percent

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = (*self.reference.notes, *self.test.notes, *self.correction.notes)
        is_same = self.n > 1 and not self._differences(self._counted).any()
        doubts = {
            "The two series are equal in every epoch. Check that they are not the same column or "
            "channel.": is_same,
            "The data is simulated.": self.reference.is_simulated or self.test.is_simulated,
        }
        found = (text for text, applies in doubts.items() if applies)
        return tuple(
            dict.fromkeys((*notes, *self.paired.notes, *self.paired.calibration_notes, *found))
        )

    def to_json(self) -> dict[str, Any]:
        """The object that `pulsegrade compare --json` prints."""
        correction = self.correction
        return {
            "measure": self.measure,
            "unit": MEASURES[self.measure].unit,
            **self._figures(self._counted),
            "coverage_percent": self.coverage_percent,
            "epoch_s": self.paired.epoch_s,
            "alignment": correction.method,
            "offset_s": correction.offset_s,
            "offset_uncertainty_s": correction.uncertainty_s,
            "drift_ppm": correction.drift_ppm,
            "interval_correlation": correction.correlation,
            "time": vars(self.coverage),
            "baseline": self._baseline(),
            "phases": self._phases(),
            "sources": {side: getattr(self, side).source for side in _SIDES},
            "rejected": self._rejected(),
            "warnings": list(self.warnings),
        }

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both devices' epoch means against the reference's time."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        epochs, measure = self.paired.epochs, MEASURES[self.measure]
        for side in _SIDES:
            values = getattr(epochs, side)[self.measure]
            ax.plot(epochs.starts_s, values, ".-", markersize=3, label=side.capitalize())
        ax.set(xlabel="Time (s)", ylabel=f"{measure.label} ({measure.unit})")
        ax.legend()
        return ax

    def pair_columns(self, *, unpaired: bool = False) -> dict[str, list[Any]]:
        """In the layout of a pre-paired readings table, apart from its subject column."""
        epochs, key = self.paired.epochs, self.measure
        kept = np.ones(len(epochs.starts_s), dtype=bool) if unpaired else self._counted
        columns = {
            "time_s": np.round(epochs.starts_s - self.paired.initialised_s, 3),
            "start_s": np.round(epochs.starts_s, 3),
            "end_s": np.round(epochs.ends_s, 3),
            f"ref_{key}": epochs.reference[key],
            f"test_{key}": epochs.test[key],
            **({"phase": epochs.phases} if epochs.phases.any() else {}),
            **({"excluded": epochs.excluded} if unpaired else {}),
        }
        if key in epochs.reference_sd:
            columns[f"ref_{key}_sd"] = epochs.reference_sd[key]
            columns[f"ref_{key}_range"] = epochs.reference_range[key]
        return {name: column[kept].tolist() for name, column in columns.items()}

    @property
    def _counted(self) -> Mask:
        epochs = self.paired.epochs
        return epochs.paired(self.measure) & (epochs.phases != CALIBRATION)

    def _differences(self, kept: Mask) -> Floats:
        epochs = self.paired.epochs
        return (epochs.test[self.measure] - epochs.reference[self.measure])[kept]

    def _figures(self, kept: Mask) -> dict[str, Any]:
        differences = self._differences(kept)
        references, count = self.paired.epochs.reference[self.measure][kept], len(differences)
        has_percent = count and references.all()
        return {
            "n": count,
            "bias": float(differences.mean()) if count else None,
            "sd": float(differences.std(ddof=1)) if count > 1 else None,
            "mean_absolute": float(np.abs(differences).mean()) if count else None,
            "mean_absolute_percent": (
                100 * float(np.abs(differences / references).mean()) if has_percent else None
            ),
        }

    def _baseline(self) -> dict[str, Any] | None:
        """The root mean square error, beside that of repeating the calibration value."""
        epochs = self.paired.epochs
        references = epochs.reference[self.measure]
        calibration = references[epochs.paired(self.measure) & (epochs.phases == CALIBRATION)]
        if not len(calibration):
            return None
        own = float(np.sqrt(np.mean(self._differences(self._counted) ** 2)))
        other = float(np.sqrt(np.mean((calibration.mean() - references[self._counted]) ** 2)))
        return {"rmse": own, "baseline_rmse": other, "beats_baseline": own < other}

    def _phases(self) -> Records:
        epochs = self.paired.epochs
        rows = []
        for phase in dict.fromkeys(epochs.phases.tolist()) if epochs.phases.any() else ():
            within = epochs.phases == phase
            percent = epochs.coverage(self.measure, within).percent
            figures = self._figures(within & epochs.paired(self.measure))
            rows.append({"phase": phase, **figures, "coverage_percent": percent})
        return rows

    def _rejected(self) -> Records:
        return [
            {"series": side, "start_s": each.start_s, "end_s": each.end_s, "reason": each.label}
            for side in _SIDES
            for each in getattr(self, side).rejected
        ]

    def _tables(self) -> Mapping[str, Callable[[], Any]]:
        return {
            "pairs": self.pair_columns,
            "epochs": lambda: self.pair_columns(unpaired=True),
            "phases": self._phases,
            "rejected": self._rejected,
        }

    def _parts(self) -> Iterator[Part]:
        measure, figures, time = MEASURES[self.measure], self._figures(self._counted), self.coverage
        count = f"{self.n} paired epoch{'s' * (self.n != 1)}"
        yield f"{measure.label}: {count} of {self.paired.epoch_s:g} s"
        yield f"Reference: {self.reference.name} ({self.reference.source})"
        yield f"Test: {self.test.name} ({self.test.source})"
        yield f"Alignment: {self.correction.describe()}"
        rows = [
            ("Mean difference (test − reference)", _shown(figures["bias"], measure.unit)),
            ("SD of differences", _shown(figures["sd"], measure.unit)),
            ("Mean absolute difference", _shown(figures["mean_absolute"], measure.unit)),
            ("Mean absolute percentage error", _shown(figures["mean_absolute_percent"], "%")),
        ]
        if baseline := self._baseline():
            outcome = "better" if baseline["beats_baseline"] else "no better"
            rows += [
                ("Root mean square error", _shown(baseline["rmse"], measure.unit)),
                (
                    "The same, repeating the calibration",
                    f"{_shown(baseline['baseline_rmse'], measure.unit)} (the test is {outcome})",
                ),
            ]
        yield TextTable("Agreement", rows)
        rows = [
            ("Recorded by the reference", duration_text(time.total_s)),
            ("No reference value", duration_text(time.reference_missing_s)),
            ("No test value", duration_text(time.test_missing_s)),
            *[("Excluded", duration_text(time.excluded_s))] * bool(time.excluded_s),
            ("Coverage by the test device", _shown(time.percent, "%")),
        ]
        yield TextTable("Time", rows)
        names = ("bias", "sd", "mean_absolute_percent", "coverage_percent")
        yield TextTable(
            "Phases",
            [
                (row["phase"] or "no phase", str(row["n"]), *(_shown(row[key]) for key in names))
                for row in self._phases()
            ],
            ("Phase", "Pairs", "Mean", "SD", "Percentage error", "Coverage (%)"),
        )
        yield TextTable(
            "Rejected stretches",
            [
                (side.capitalize(), reason, duration_text(seconds))
                for side in _SIDES
                for reason, seconds in seconds_by_label(getattr(self, side).rejected).items()
            ],
        )
        yield TextList("Notes", self.warnings)


def compare(
    reference: Any,
    test: Any,
    measure: str,
    *,
    epoch_s: float | None = None,
    sync: bool = False,
    offset_s: float | None = None,
    drift_ppm: float = 0.0,
    stamp: str = "",
    calibration_s: float = 0.0,
    phases: Iterable[tuple[float, float, str]] = (),
    excluded: Iterable[tuple[float, float]] = (),
    **options: Any,
) -> ComparisonResult:
    """Compare two devices. Each is a file, a DataFrame, or anything that `read_recording` takes.

    The clocks are used as they are, unless `sync` estimates their offset from the beat intervals
    or `offset_s` gives it. `phases` and `excluded` are in seconds on the reference's timeline.

    Further arguments say how to read both inputs, such as `time_unit="ms"`. With the prefix
    `reference_` or `test_` they apply to one: `test_channel="PLETH"`, `test_source="pat"`.
    """
    reading.check_measures([measure])
    epoch_s = options.pop("epoch", epoch_s)
    if sync and (offset_s is not None or drift_ppm):
        raise InputError("either estimate the offset or give it, not both")
    plan = PairingPlan(None if epoch_s is None else float(epoch_s), stamp, float(calibration_s))
    given = zip(_SIDES, (reference, test), _options_by_side(options), strict=True)
    own, other = (_series(side, source, measure, each) for side, source, each in given)
    alignment.check_time_units(own, other)
    if sync:
        correction = alignment.estimate(own, other)
    elif offset_s is not None or drift_ppm:
        correction = ClockCorrection("manual", offset_s or 0.0, drift_ppm)
    else:
        correction = alignment.use_clocks(own, other)
    paired = pair_series(
        own,
        other,
        [measure],
        plan,
        correction,
        phases=[_stretch(*each) for each in phases],
        excluded=[_stretch(*each) for each in excluded],
    )
    result = ComparisonResult(measure, own, other, correction, paired)
    if not result.n:
        is_calibrating = paired.epochs.paired(measure).any()
        cause = "outside the calibration" if is_calibrating else "although the series overlap"
        raise InputError(f"no epoch has a value from both devices, {cause}")
    return result


def _options_by_side(options: Mapping[str, Any]) -> list[SeriesOptions]:
    names = vars(SeriesOptions())
    for name in options:
        if name.removeprefix("reference_").removeprefix("test_") not in names:
            raise InputError(f"unknown option {name!r}; allowed: {', '.join(names)}")
    return [
        SeriesOptions.from_json(
            {n: value for n in names if (value := options.get(f"{side}_{n}") or options.get(n))}
        )
        for side in _SIDES
    ]


def _series(side: str, source: Any, measure: str, options: SeriesOptions) -> SeriesData:
    try:
        return _read(source, f"the {side}", measure, options)
    except InputError as error:
        if error.setting in _OWN_SETTINGS:
            error.setting = f"{side}_{error.setting}"
        raise


def _read(source: Any, name: str, measure: str, options: SeriesOptions) -> SeriesData:
    listed = list(source) if isinstance(source, list | tuple) else [source]
    if listed and all(isinstance(each, str | os.PathLike) for each in listed):
        return reading.read_series([Path(each) for each in listed], [measure], options)
    if hasattr(source, "to_csv"):
        frame = _with_time_column(source, measure)
        if reading.holds_values(reading.table_of(frame[:200], options, name), [measure], options):
            return reading.series_of_table(
                reading.table_of(frame, options, name), [measure], options
            )
    from processing.series.recordings import series_from_recording  # Numba loads slowly.
    from pulsegrade.api.recordings import read_recording

    recording = read_recording(source, options.rate_hz)
    return series_from_recording(recording, name, [measure], replace(options, rate_hz=None))


def _with_time_column(frame: Any, measure: str) -> Any:
    frame = frame.to_frame(frame.name or measure) if frame.ndim == 1 else frame
    if frame.index.dtype.kind == "m":
        return frame.set_axis(frame.index.total_seconds()).rename_axis("time_s")
    is_unnamed_time = frame.index.dtype.kind in "Mf" and frame.index.name is None
    return frame.rename_axis("time") if is_unnamed_time else frame


def _stretch(start_s: float, end_s: float, label: str = "") -> Stretch:
    if not start_s < end_s:
        raise InputError(
            f"a stretch runs from {start_s:g} to {end_s:g} s; it must end after it starts"
        )
    return Stretch(float(start_s), float(end_s), phase_name(label))


def _shown(value: float | None, unit: str = "") -> str:
    return "–" if value is None else f"{value:z.2f} {unit}".rstrip().replace("-", "−")
