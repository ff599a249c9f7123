"""What the overlay page draws for a span of the reference's timeline."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from common.errors import InputError
from processing.continuous import files
from processing.models import Series
from processing.review.cache import cached_traces
from processing.review.traces import Trace, outline
from processing.series.alignment import ClockCorrection, TimeMap
from processing.series.data import Floats, SeriesData
from processing.series.options import SeriesOptions
from processing.series.reading import recording_of
from processing.series.sessions import SeriesComparison
from studies.measures import MEASURES

COLUMNS = 700
LONGEST_WAVEFORM_S = 120.0
_MAX_MARKS = 300
_Line = dict[str, Any]


def lanes(
    found: SeriesComparison,
    rows: tuple[Series, Series],
    correction: ClockCorrection,
    start_s: float,
    end_s: float,
) -> dict[str, Any]:
    """`correction` may be one that the user is only trying out."""
    times = TimeMap.of(found.reference, found.test, correction)
    sides = (("reference", found.reference, TimeMap()), ("test", found.test, times))
    drawn = []
    for key in _measures(found):
        lines = [
            {"side": side, **_line(data, values, own, start_s, end_s)}
            for side, data, own in sides
            if (values := _values(found, data, key)) is not None
        ]
        drawn.append({"title": f"{MEASURES[key].label} ({MEASURES[key].unit})", "lines": lines})
    for (side, data, own), row in zip(sides, rows, strict=True):
        if data.channels and end_s - start_s <= LONGEST_WAVEFORM_S:
            drawn += _waveforms(side, data, own, row, start_s, end_s)
    rejected = [
        {"side": side, "start_s": first_s, "end_s": last_s}
        for side, data, own in sides
        for first_s, last_s in _rejected(data, own, start_s, end_s)
    ]
    return {"lanes": drawn, "rejected": rejected}


def _measures(found: SeriesComparison) -> list[str]:
    """Those under test, and the heart rate, by which the two are best aligned."""
    both = [key for key in found.test.values if key in found.reference.values]
    keys = [*(found.paired.measures if found.paired else ()), *both]
    return list(dict.fromkeys(keys or [*found.reference.values, *found.test.values]))


def _values(found: SeriesComparison, data: SeriesData, key: str) -> Floats | None:
    if data is found.test and found.paired and (line := found.paired.lines.get(key)):
        return line.intercept_mmhg + line.slope_mmhg_per_ms * data.values[found.paired.timing]
    return data.values.get(key)


def _line(data: SeriesData, values: Floats, times: TimeMap, start_s: float, end_s: float) -> _Line:
    """The values, or where there are too many, each column's lowest and highest in turn."""
    first, stop = np.searchsorted(data.times_s, (times.to_test(start_s), times.to_test(end_s)))
    kept = slice(max(first - 1, 0), stop + 1)
    times_s, values = times.to_reference(data.times_s[kept]), values[kept]
    step_s = (end_s - start_s) / COLUMNS
    if len(values) > 2 * COLUMNS:
        starts = np.flatnonzero(np.diff(np.floor(times_s / step_s), prepend=np.nan))
        extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        times_s = (times_s[starts, np.newaxis] + (0, 1e-3)).ravel()
        values = np.column_stack(extremes).ravel()
    if data.kind != "measurements":  # A line must not bridge the time without values.
        gaps = np.flatnonzero(np.diff(times_s) > max(2.5 * data.period_s, 2.5 * step_s, 2)) + 1
        times_s = np.insert(times_s, gaps, times_s[gaps - 1] + 2e-3)
        values = np.insert(values, gaps, np.nan)
    cells = [None if np.isnan(each) else each for each in np.round(values, 2).tolist()]
    return {
        "times_s": np.round(times_s, 3).tolist(),
        "values": cells,
        "dots": data.kind == "measurements",
    }


def _rejected(data: SeriesData, times: TimeMap, start_s: float, end_s: float) -> list[list[float]]:
    """Stretches that are too close to be told apart on the screen are joined."""
    found: list[list[float]] = []
    for each in data.rejected:
        first_s, last_s = times.to_reference(each.start_s), times.to_reference(each.end_s)
        if last_s < start_s or first_s > end_s:
            continue
        if found and first_s - found[-1][1] < (end_s - start_s) / (5 * _MAX_MARKS):
            found[-1][1] = max(last_s, found[-1][1])
        else:
            found.append([first_s, last_s])
    return found


def _waveforms(
    side: str, data: SeriesData, times: TimeMap, row: Series, start_s: float, end_s: float
) -> Iterator[dict[str, Any]]:
    try:
        traces = _traces(row, data)
    except InputError as error:
        yield {"title": f"{row.device}: {error}", "lines": []}
        return
    span_s = (times.to_test(time_s) - data.zero_s for time_s in (start_s, end_s))
    first_s, last_s = span_s
    for trace in traces:
        part = outline(trace, first_s, last_s, COLUMNS)
        own_s = data.zero_s + part["start_s"] + part["step_s"] * np.arange(len(part["values"]))
        line = {"side": side, "times_s": np.round(times.to_reference(own_s), 4).tolist()}
        title = f"{row.device}: {trace.label}" + f" ({trace.unit})" * bool(trace.unit)
        yield {"title": title, "lines": [line | {"values": part["values"]}]}


def _traces(row: Series, data: SeriesData) -> list[Trace]:
    def channels() -> list[Any]:
        with files.local_copies(row) as paths:
            recording = recording_of(paths, SeriesOptions.from_json(row.options))
        return [recording.channels[index] for index in data.channels]

    return cached_traces(f"series {row.input_sha256} {row.sha256}", channels)
