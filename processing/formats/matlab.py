"""MAT files: up to version 7 through SciPy, and version 7.3 as HDF5."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from common.isolation import isolated
from processing.formats import hdf5, labchart_mat, limits
from processing.formats.arrays import MIN_SAMPLES as MIN_SAMPLES
from processing.formats.arrays import as_variable, read_arrays
from processing.formats.format import InputFile
from processing.formats.recording import RecordingData, failing_as


def read(path: Path, rate_hz: float | None) -> RecordingData:
    return read_file(InputFile(path, rate_hz))


def read_file(file: InputFile) -> RecordingData:
    if file.head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        variables = isolated(hdf5.load_variables, file.path, limits.MAX_SAMPLES)
    else:
        variables = isolated(_load, file.path)
    if labchart_mat.recognises(variables):
        return labchart_mat.read(variables, file)
    return read_arrays(variables, file, "MAT")


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with failing_as("its MAT header or its list of variables"):
        names = [name for name, _, _ in whosmat(path, appendmat=False)]
    variables: dict[str, Any] = {}
    for name in names:
        with failing_as(f"its variable {name[:80]}"):
            loaded = loadmat(path, simplify_cells=True, appendmat=False, variable_names=[name])
            variables.update(_flattened(loaded))
    return variables


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif _is_container(value):
            numbered = {str(index): each for index, each in enumerate(value[: limits.MAX_CHANNELS])}
            yield from _flattened(numbered, f"{prefix}{name}.")
        elif (variable := as_variable(value)) is not None:
            yield prefix + name, variable


def _is_container(value: Any) -> bool:
    """An array of structures, or a cell array of something other than text."""
    is_cells = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return (is_cells or isinstance(value, list)) and not all(isinstance(v, str) for v in value)
