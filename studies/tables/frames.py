"""The cells of a pandas DataFrame. pandas itself is not imported, because that is slow."""

import math
from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from studies.tables.sheets import Cell, plain_cell


@runtime_checkable
class DataFrame(Protocol):
    @property
    def columns(self) -> Any: ...

    def reset_index(self, *args: Any, **kwargs: Any) -> Any: ...


def frame_rows(frame: Any) -> list[list[Cell]]:
    """The header and then the rows. A named index, such as the subject, becomes a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    columns = [_cells(frame.iloc[:, index]) for index in range(frame.shape[1])]
    return [[_name(label) for label in frame.columns], *map(list, zip(*columns, strict=True))]


def _name(label: object) -> str:
    levels = map(str, label if isinstance(label, tuple) else (label,))
    return " ".join(level for level in levels if not level.startswith("Unnamed: "))


def _cells(column: Any) -> list[Cell]:
    values: Iterable[Any] = column.tolist()
    if str(column.dtype).casefold() == "float32":
        values = [single_precision(v) if isinstance(v, float) else v for v in values]
    absent = column.isna().tolist()
    return ["" if gap else plain_cell(value) for value, gap in zip(values, absent, strict=True)]


def single_precision(value: float) -> float:
    """The number that was typed: 9.8, which a 32-bit float stores as 9.80000019."""
    return float(f"{value:.7g}") if math.isfinite(value) else value
