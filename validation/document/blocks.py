"""The document model, from which pages, PDF, DOCX and exports are all made.

Text is plain text everywhere, never markup.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from validation.document.drawing import Drawing, TextRun

NO_VALUE = "–"
_MAX_SHORT_ROWS, _MAX_SHORT_CHARACTERS = 12, 1200
_DECIMAL = r"−?\d+(\.\d+)?"
_NUMBER = re.compile(rf"{_DECIMAL}(( to | ± ){_DECIMAL}|( of \d+)? \({_DECIMAL}\s?%\)|\s?%)?|–|")


@dataclass(frozen=True)
class Mark:
    """A cell that stands out."""

    text: str
    tone: str
    """good, warn or bad."""

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Paragraph:
    """Text with emphasis, as a block or as a table cell."""

    runs: tuple[TextRun, ...]

    def __str__(self) -> str:
        return "".join(run.text for run in self.runs)


Cell = str | Mark | Paragraph


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    """Levels 1 and 2 are numbered and listed in the contents; 3 and 4 are not."""
    new_page: bool = False
    """Start a new page, unless that would leave much of the current page empty."""
    annex: bool = False


@dataclass(frozen=True)
class Text:
    text: str
    muted: bool = False


@dataclass(frozen=True)
class Bullets:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class ItemList:
    """A list whose items may contain further lists."""

    items: Sequence[Sequence["Block"]]
    start: int | None = None
    """The number of the first item, or None for bullets."""


@dataclass(frozen=True)
class Facts:
    """Names and values. A row without a value is not shown."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table. It is numbered if it has a title."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    @cached_property
    def is_short(self) -> bool:
        """Whether it is better moved whole to the next page than divided."""
        if len(self.rows) > _MAX_SHORT_ROWS:
            return False
        return sum(len(str(cell)) for row in self.rows for cell in row) <= _MAX_SHORT_CHARACTERS

    @cached_property
    def numeric(self) -> list[bool]:
        """Which columns are aligned to the right. The first column names the row."""
        return [
            index > 0
            and name != "Subject"
            and all(_NUMBER.fullmatch(str(row[index])) for row in self.rows)
            and any(str(row[index]) not in (NO_VALUE, "") for row in self.rows)
            for index, name in enumerate(self.columns)
        ]


@dataclass(frozen=True)
class Figures:
    """One wide drawing, or two narrow ones side by side."""

    drawings: Sequence[Drawing]
    caption: str


@dataclass(frozen=True)
class VerdictCard:
    verdict: Mark
    title: str
    lines: Sequence[str]
    warnings: Sequence[str] = ()
    """Sentences that must not be missed, printed in bold."""


Block = Heading | Text | Paragraph | Bullets | ItemList | Facts | Grid | Figures | VerdictCard


@dataclass(frozen=True)
class Document:
    kind: str
    """For example "Device validation report"."""
    title: str
    cover: Sequence[Block]
    body: Sequence[Block]
    status: str
    """Printed at the foot of every page."""
    marks: Sequence[Mark] = ()
    """Warnings printed at the head of every page."""
    author: str = ""
    software: str = ""
    content_hash: str = ""
