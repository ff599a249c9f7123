"""Where other features add sections to the report.

A module of this package whose name ends in `_sections` is found automatically. It defines
`SECTIONS`, a sequence of `Section`, and may define `ABBREVIATIONS`, a mapping from each of its
abbreviations to its meaning. Its figures and tables then appear in the PDF, the DOCX and the
exported files.
"""

import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from validation.document.blocks import Block, Heading

Place = Literal["methods", "conduct", "annex", "subjects", "results", "statistics"]


@dataclass(frozen=True)
class Section:
    place: Place
    title: str
    """Empty to continue the previous section without a heading."""
    blocks: Callable[..., Iterable[Block]]
    """Receives the `ReportSnapshot`. In the places `subjects`, `results` and `statistics`, which
    are repeated for each device and standard, it also receives the `Evaluation`. A section that
    returns no blocks is left out."""


@cache
def _modules() -> list[ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    return [import_module(f"{__package__}.{name}") for name in names if name.endswith("_sections")]


def added_sections(place: Place, *arguments: Any) -> Iterator[Block]:
    for section in (section for module in _modules() for section in module.SECTIONS):
        if section.place == place and (blocks := list(section.blocks(*arguments))):
            if section.title:
                is_annex = place == "annex"
                yield Heading(section.title, 1 if is_annex else 2, annex=is_annex)
            yield from blocks


def added_abbreviations() -> dict[str, str]:
    return {k: v for module in _modules() for k, v in getattr(module, "ABBREVIATIONS", {}).items()}
