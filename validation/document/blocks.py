"""What a report is made of. Text is plain text everywhere, never markup."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from validation.document.drawing import Drawing

NO_VALUE = "–"
_NUMBER = re.compile(r"−?[\d.]+(( to | ± )−?[\d.]+| %)?|–|")


@dataclass(frozen=True)
class Mark:
    """A cell that stands out."""

    text: str
    tone: str
    """good, warn or bad."""

    def __str__(self) -> str:
        return self.text


Cell = str | Mark


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    new_page: bool = False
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
class Facts:
    """Names and values. A row without a value is not shown."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    @cached_property
    def numeric(self) -> list[bool]:
        """Which columns are set flush right. The first names the row."""
        return [
            index > 0
            and name != "Subject"
            and all(_NUMBER.fullmatch(str(row[index])) for row in self.rows)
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


Block = Heading | Text | Bullets | Facts | Grid | Figures | VerdictCard
