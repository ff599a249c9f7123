"""A numbered row of cells, and what kind of thing each cell is."""

import re
from functools import lru_cache
from typing import NamedTuple

from studies.tables.sheets import Cell

_NUMERIC = re.compile(r"[-+−]?[\d.,]*\d[\d.,/: eE+-]*")


class Row(NamedTuple):
    number: int
    cells: tuple[Cell, ...]
    """Trimmed text, or a float where a spreadsheet stores a number."""

    def at(self, column: int) -> Cell:
        """The cell in a column, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""

    def words(self) -> list[str]:
        return [str(cell) for cell in self.cells if is_word(cell)]


def cell_text(cell: Cell) -> str:
    """A cell as text; a spreadsheet's number 7 is "7", not "7.0"."""
    return f"{cell:.15g}" if isinstance(cell, float) else cell


@lru_cache(maxsize=2**16)
def is_word(cell: Cell) -> bool:
    """Whether a cell contains text, as opposed to nothing, a number, 120/80 or a date."""
    return isinstance(cell, str) and bool(cell) and not _NUMERIC.fullmatch(cell[:50])
