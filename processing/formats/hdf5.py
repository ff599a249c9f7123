"""HDF5 files, through h5py in a process of their own. MAT 7.3 is HDF5 too."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from common.isolation import isolated
from processing.formats import limits
from processing.formats.arrays import as_variable, common_prefix, read_arrays
from processing.formats.format import InputFile
from processing.formats.recording import FormatError, RecordingData, failing_as

MAX_OBJECTS = 20_000


def read_file(file: InputFile) -> RecordingData:
    variables = isolated(load_variables, file.path, limits.MAX_SAMPLES)
    return read_arrays(variables, file, "HDF5", common_prefix(variables))


def load_variables(path: Path, max_samples: int) -> dict[str, Any]:
    """Every dataset and attribute. Links are not followed, so no other file is opened."""
    import h5py

    variables: dict[str, Any] = {}
    with failing_as("its HDF5 superblock or its list of groups"), h5py.File(path, "r") as root:
        members = [("", root)]

        def add(name: str, member: Any) -> bool | None:
            members.append((name, member))
            return len(members) > MAX_OBJECTS or None  # anything but None ends the visit

        root.visititems(add)
        if len(members) > MAX_OBJECTS:
            raise FormatError(f"it has more than the limit of {MAX_OBJECTS:,} groups and datasets")
        datasets = [each for _, each in members if isinstance(each, h5py.Dataset)]
        _check_datasets(datasets, max_samples)
        for name, member in members:
            if name.startswith("#"):  # MATLAB's own store for the contents of cell arrays
                continue
            dotted = name.replace(".", "_").replace("/", ".")
            with failing_as(f"its dataset {name[:80]}"):
                if isinstance(member, h5py.Dataset) and member.size:
                    variables.update(_contents(dotted, member))
                variables.update(_attributes(dotted, member))
    return {name: value for name, value in variables.items() if value is not None}


def _check_datasets(datasets: list[Any], max_samples: int) -> None:
    for dataset in datasets:
        if dataset.is_virtual or dataset.external:
            raise FormatError(
                f"its dataset {dataset.name[:80]} keeps its values in another file; "
                "save them in this one"
            )
    if (total := sum(dataset.size or 0 for dataset in datasets)) > max_samples:
        raise FormatError(f"it has {total:,} values and the limit is {max_samples:,}; split it")


def _contents(name: str, dataset: Any) -> Iterator[tuple[str, Any]]:
    kind = dataset.attrs.get("MATLAB_class", b"")
    if "MATLAB_empty" in dataset.attrs or kind == b"logical":
        return
    if kind == b"char":
        yield name, _matlab_texts(dataset)
    elif kind == b"cell":
        cells = [dataset.file[reference] for reference in dataset[()].flat[:1024]]
        if all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
            yield name, ["".join(_matlab_texts(cell)) for cell in cells]
    elif fields := dataset.dtype.names:
        table = dataset[()]
        yield from ((f"{name}.{field}", as_variable(table[field])) for field in fields)
    else:
        # MATLAB writes its arrays with their dimensions reversed.
        yield name, as_variable(np.transpose(dataset[()]) if kind else dataset[()])


def _matlab_texts(dataset: Any) -> list[str]:
    rows: Any = [] if "MATLAB_empty" in dataset.attrs else np.atleast_2d(dataset[()]).T[:1024, :200]
    return as_variable(["".join(map(chr, row)) for row in rows] or [""])


def _attributes(name: str, member: Any) -> Iterator[tuple[str, Any]]:
    for key in member.attrs:
        if not key.startswith(("MATLAB_", "H5PATH")):
            try:
                value = as_variable(member.attrs[key])
            except (OSError, TypeError, ValueError):  # of a type that h5py cannot represent
                continue
            yield f"{name}.{key.replace('.', '_')}".lstrip("."), value
