"""The numbers of headings, tables and figures, which are the same in every output format."""

from collections.abc import Iterable, Iterator
from itertools import count
from string import ascii_uppercase

from validation.document.blocks import Block, Figures, Grid, Heading


def numbered(blocks: Iterable[Block]) -> Iterator[tuple[str, Block]]:
    """Each block after its number, which is empty for a block that has none."""
    chapters, annexes, tables, figures = count(1), iter(ascii_uppercase), count(1), count(1)
    chapter, sections = "", count(1)
    for block in blocks:
        number = ""
        match block:
            case Heading(level=1):
                number = chapter = str(next(annexes if block.annex else chapters))
                sections = count(1)
            case Heading(level=2):
                number = f"{chapter}.{next(sections)}"
            case Grid() if block.title:
                number = str(next(tables))
            case Figures():
                number = str(next(figures))
        yield number, block


def heading_text(number: str, heading: Heading) -> str:
    prefix = f"Annex {number}." if heading.annex else number
    return f"{prefix}  {heading.text}" if number else heading.text
