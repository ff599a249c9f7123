"""`pulsegrade.read_recording`: channels of samples from files, arrays or a DataFrame."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from common.errors import InputError
from processing import formats
from processing.dsp.signals import Signal
from processing.formats import MissingRateError, ReadOptions, RecordingData
from pulsegrade.api._display import Displayed, Part, TextList, TextTable
from pulsegrade.api._plots import plot_signals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

RecordingSource: TypeAlias = (
    "str | Path | Sequence[str | Path] | RecordingData | Signal | Sequence[Signal]"
    " | DataFrame | Mapping[str, ArrayLike] | ArrayLike"
)


class RecordingResult(Displayed, RecordingData):
    """Its DataFrame is `samples`, indexed by time. A slower channel is empty between samples."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        return plot_signals(ax, self.channels, [{}] * len(self.channels))

    def _tables(self) -> Mapping[str, Callable[[], Any]]:
        return {"samples": self._samples}

    def _samples(self) -> "DataFrame":
        import pandas as pd

        columns = [
            pd.Series(each.samples, _times_s(each), name=each.label) for each in self.channels
        ]
        return pd.concat(columns, axis=1, sort=True).rename_axis("time_s")

    def _parts(self) -> Iterator[Part]:
        yield f"Format: {self.format}" + (" (simulated data)" if self.simulated else "")
        rows = [
            (str(index), each.label, each.unit, f"{each.rate_hz:g}", f"{each.duration_s:.6g}")
            for index, each in enumerate(self.channels)
        ]
        yield TextTable("Channels", rows, ("Index", "Name", "Unit", "Rate (Hz)", "Duration (s)"))
        yield TextList("Warnings", self.warnings)


def read_recording(
    source: RecordingSource, rate_hz: float | None = None, **reading: Any
) -> RecordingResult:
    """Read a recording from one file or several, or take it from memory.

    An array has one column for each channel, and a dictionary names its channels; both need
    `rate_hz`. A DataFrame is read like a CSV file, so its time column or index gives the rate.
    Further arguments say how to read the files, such as `time_column="t"` or
    `alignment="start-together"`.
    """
    return RecordingResult._of(_read(source, rate_hz, ReadOptions.from_json(reading)))


def _read(source: Any, rate_hz: float | None, options: ReadOptions) -> RecordingData:
    listed = list(source) if isinstance(source, list | tuple) else [source]
    if all(isinstance(each, str | os.PathLike) for each in listed):
        return formats.read_recording(listed, rate_hz, options)
    if hasattr(source, "to_csv"):
        return _read_frame(source, rate_hz, options)
    if given := options.to_json():
        raise InputError(f"{next(iter(given))} applies only to files and DataFrames")
    if isinstance(source, RecordingData):
        return source
    if all(isinstance(each, Signal) for each in listed):
        return RecordingData(tuple(listed), "arrays")
    if rate_hz is None:
        raise MissingRateError("an array has no sampling rate; give the rate in Hz")
    named = source if isinstance(source, Mapping) else _columns(_numbers(source, "the array"))
    if not named:
        raise InputError("the recording has no channels")
    channels = (Signal(_numbers(each, name), rate_hz, str(name)) for name, each in named.items())
    return RecordingData(tuple(channels), "arrays")


def _read_frame(frame: Any, rate_hz: float | None, options: ReadOptions) -> RecordingData:
    """Through the reader of files, which knows time columns, units in names and lost samples."""
    frame = frame.to_frame(frame.name or 0) if frame.ndim == 1 else frame
    frame = frame.rename(columns=lambda name: f"channel {name}" if type(name) is int else name)
    index = frame.index
    if index.dtype.kind in "mM":
        frame = frame.set_axis((index - index[0]).total_seconds()).rename_axis("time_s")
    elif index.dtype.kind == "f" and index.name is None:
        frame = frame.rename_axis("time")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "DataFrame")
        frame.to_csv(path, index=frame.index.name is not None, na_rep="NaN")
        return formats.read_recording(path, rate_hz, options)


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of numbers: {error}") from None


def _columns(array: np.ndarray) -> dict[str, np.ndarray]:
    if array.ndim not in (1, 2) or array.shape[0] < array.shape[-1]:
        raise InputError(
            f"the array has the shape {array.shape}; give one row for each sample and one "
            "column for each channel"
        )
    return {f"channel {k}": column for k, column in enumerate(np.atleast_2d(array.T))}


def _times_s(channel: Signal) -> np.ndarray:
    # Rounded, so that channels of different rates share the rows at which they coincide.
    return np.round(channel.start_s + np.arange(len(channel.samples)) / channel.rate_hz, 9)
