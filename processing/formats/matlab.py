"""MAT files up to version 7, through SciPy: numeric vectors and matrices become channels."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from common.isolation import isolated
from processing.dsp.signals import Signal
from processing.formats.columns import SECONDS_IN
from processing.formats.format import InputFile
from processing.formats.recording import FormatError, RecordingData, required_rate, seems_personal
from processing.formats.store import allocate, check_size
from processing.formats.timebase import on_even_grid

MIN_SAMPLES = 16

_RATE = re.compile(r"(fs|sr|s?rate|sampl(e|ing)_?(rate|freq(uency)?))(_?hz)?")
_TIME = re.compile(rf"(?:t|tm|time)(?:_({'|'.join(SECONDS_IN)}))?")


def read_file(file: InputFile) -> RecordingData:
    return read(file.path, file.rate_hz)


def read(path: Path, rate_hz: float | None) -> RecordingData:
    with path.open("rb") as stream:
        if stream.read(10) == b"MATLAB 7.3":
            raise FormatError("MAT version 7.3 (HDF5) is not read; save it with the option -v7")
    arrays, stated, personal = isolated(_load, path)
    vectors = dict(_vectors(arrays))
    check_size([len(vector) for vector in vectors.values()])
    timed = next(((name, m) for name in vectors if (m := _TIME.fullmatch(_last_part(name)))), None)
    times = vectors.pop(timed[0]) if timed else None
    if not vectors:
        raise FormatError(f"it holds no numeric vector of {MIN_SAMPLES} samples or more")
    longest = max(map(len, vectors.values())) if times is None else len(times)
    names = [name for name, vector in vectors.items() if len(vector) == longest]
    others = ", ".join(name for name in vectors if name not in names)
    warnings = [f"variables of another length were left out: {others[:200]}"] if others else []
    columns = allocate([longest] * len(names))
    for column, name in zip(columns, names, strict=True):
        column[:] = vectors[name]
    if timed and times is not None and names:
        unit_s = SECONDS_IN.get(timed[1][1] or "")
        columns, rate, noted = on_even_grid(times.astype(float), columns, unit_s, stated or rate_hz)
        warnings += noted
    else:
        rate = required_rate(stated or rate_hz, "it has no variable such as fs or time")
    channels = tuple(
        Signal(column, rate, name) for column, name in zip(columns, names, strict=True)
    )
    return RecordingData(channels, "MAT", tuple(warnings), personal)


def _last_part(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _load(path: Path) -> tuple[dict[str, Any], float | None, bool]:
    """The long numeric variables, the rate if one is stated, and whether any names a person."""
    from scipy.io import loadmat

    variables = dict(_flattened(loadmat(path, simplify_cells=True, appendmat=False)))
    if {"datastart", "dataend"} <= variables.keys():
        raise FormatError("LabChart's MAT export is not read; export it as LabChart text")
    numeric = {
        name: array
        for name, value in variables.items()
        if isinstance(value, int | float | np.number | np.ndarray)
        and (array := np.asarray(value)).dtype.kind in "iuf"
    }
    rates = {
        float(rate)
        for name, array in numeric.items()
        if _RATE.fullmatch(_last_part(name)) and array.size < MIN_SAMPLES
        for rate in array.flat
    }
    if len(rates) > 1:
        raise FormatError("it states several sampling rates; save one rate in each file")
    arrays = {
        name: array
        for name, array in numeric.items()
        if array.ndim in (1, 2) and array.size and max(array.shape) >= MIN_SAMPLES
    }
    return arrays, next(iter(rates), None), any(map(seems_personal, variables))


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def _vectors(arrays: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, array in arrays.items():
        if array.ndim == 1:
            yield name, array
        else:
            rows = array if array.shape[0] < array.shape[1] else array.T
            yield from ((f"{name} {index}", row) for index, row in enumerate(rows))
