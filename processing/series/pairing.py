"""From two series to their pairs. Files, stored studies and `verify` all take this route."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self

import numpy as np

from common.errors import InputError
from processing.dsp.cuffless import CalibrationLine, calibrate
from processing.series.alignment import ClockCorrection, TimeMap, check_time_units
from processing.series.columns import measure_name
from processing.series.data import PRESSURES, TIMINGS, SeriesData, Stretch, duration_text
from processing.series.epochs import EPOCH_RANGE_S, STAMPS, Epochs, cut_epochs, default_epoch_s
from studies.measures import MEASURES

CALIBRATION = "calibration"
DEFAULT_CALIBRATION_S = 120.0
MAX_CALIBRATION_S = 86_400
PLANNED_ALIGNMENTS = ("clocks", "estimated")


@dataclass(frozen=True)
class PairingPlan:
    """What the protocol fixes before any data is seen."""

    epoch_s: float | None = None
    stamp: str = ""
    calibration_s: float = 0.0
    """The device is calibrated during this much time from its start, which forms no test pair."""
    alignment: str = "clocks"

    def __post_init__(self) -> None:
        low_s, high_s = EPOCH_RANGE_S
        if self.epoch_s is not None and not _is_within(self.epoch_s, low_s, high_s):
            cause = f"the epoch is {self.epoch_s} s; allowed: {low_s:g} to {high_s:g} s"
            raise InputError(cause, setting="epoch_s")
        if not _is_within(self.calibration_s, 0, MAX_CALIBRATION_S):
            cause = f"the calibration must last 0 to {MAX_CALIBRATION_S} s"
            raise InputError(cause, setting="calibration_s")
        for name, allowed in (("stamp", ("", *STAMPS)), ("alignment", PLANNED_ALIGNMENTS)):
            if (value := getattr(self, name)) not in allowed:
                names = ", ".join(filter(None, allowed))
                raise InputError(f"{name} is {value!r}; allowed: {names}", setting=name)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})


def _is_within(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and low <= value <= high


@dataclass(frozen=True, eq=False)
class PairedSeries:
    epochs: Epochs
    epoch_s: float
    times: TimeMap
    initialised_s: float
    """When the test series starts, on the reference's timeline."""
    measures: tuple[str, ...]
    """Those of the measures that both series give."""
    lines: Mapping[str, CalibrationLine]
    """For pressure that is calculated from a timing, the line for each measure."""
    timing: str = ""
    notes: tuple[str, ...] = ()

    @property
    def calibration_notes(self) -> list[str]:
        return [_describe_line(key, self.timing, line) for key, line in self.lines.items()]


def pair_series(
    reference: SeriesData,
    test: SeriesData,
    measures: Sequence[str],
    plan: PairingPlan,
    correction: ClockCorrection,
    *,
    phases: Sequence[Stretch] = (),
    excluded: Sequence[Stretch] = (),
) -> PairedSeries:
    check_time_units(reference, test)
    times = TimeMap.of(reference, test, correction)
    epoch_s = default_epoch_s(reference, test) if plan.epoch_s is None else plan.epoch_s
    to_calibrate = [key for key in measures if key in PRESSURES and key not in test.values]
    timing = next((key for key in TIMINGS if key in test.values and to_calibrate), "")
    given = {*test.values, *(to_calibrate if timing else ())} & set(reference.values)
    if not (shared := tuple(key for key in measures if key in given)):
        lacking = test if set(measures) & set(reference.values) else reference
        raise InputError(f"{lacking.name} gives no {' or '.join(map(measure_name, measures))}")
    initialised_s = times.to_reference(test.start_s)
    is_marked = any(
        each.label == CALIBRATION for each in (*phases, *reference.phases, *test.phases)
    )
    calibration_s = plan.calibration_s or DEFAULT_CALIBRATION_S * (bool(timing) and not is_marked)
    if calibration_s:
        start_s = max(initialised_s, reference.start_s)
        phases = (*phases, Stretch(start_s - epoch_s, start_s + calibration_s, CALIBRATION))
    keys = (*shared, timing) if timing else shared
    epochs = cut_epochs(
        reference, test, times, keys, epoch_s, stamp=plan.stamp, phases=phases, excluded=excluded
    )
    notes = _period_notes(reference, test, epoch_s)
    lines = {key: _line(epochs, key, timing) for key in to_calibrate if timing and key in shared}
    for key, line in lines.items():
        pressures = line.intercept_mmhg + line.slope_mmhg_per_ms * epochs.test[timing]
        limits = MEASURES[key].lowest, MEASURES[key].highest
        epochs = replace(epochs, test=epochs.test | {key: np.round(pressures.clip(*limits), 6)})
    return PairedSeries(epochs, epoch_s, times, initialised_s, shared, lines, timing, tuple(notes))


def _line(epochs: Epochs, measure: str, timing: str) -> CalibrationLine:
    """Fitted on the calibration epochs alone."""
    usable = (epochs.phases == CALIBRATION) & ~epochs.excluded
    usable &= np.isfinite(epochs.test[timing]) & np.isfinite(epochs.reference[measure])
    try:
        return calibrate(
            epochs.test[timing][usable].tolist(), epochs.reference[measure][usable].tolist()
        )
    except InputError as error:
        cause = str(error).partition(": add a reading")[0].replace("readings", "epochs")
        raise InputError(
            f"{measure_name(timing)} cannot be calibrated: {cause}. Calibrate over a longer time, "
            "in which the pressure changes",
            setting="calibration_s",
        ) from None


def _describe_line(measure: str, timing: str, line: CalibrationLine) -> str:
    slope = f"{line.slope_mmhg_per_ms:+.3f}".replace("-", "−")
    doubt = f"; {line.warning}" if line.warning else ""
    return (
        f"{MEASURES[measure].label} is calculated from {measure_name(timing)}, with a slope of "
        f"{slope} mmHg/ms fitted on {line.readings} calibration epochs{doubt}."
    )


def _period_notes(reference: SeriesData, test: SeriesData, epoch_s: float) -> list[str]:
    return [
        f"{series.name} gives a value every {duration_text(series.period_s)}, which is longer than "
        "the epoch, so some epochs cannot have one."
        for series in (reference, test)
        if series.kind == "values" and series.period_s > 1.05 * epoch_s
    ]
