"""One description of a result, shown as text in a terminal and as tables in a notebook."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from html import escape
from typing import TYPE_CHECKING, Any, Self

from common.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

WIDTH = 100
Records = list[dict[str, Any]]


@dataclass(frozen=True)
class TextTable:
    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()

    def text(self) -> str:
        lines = [self.header, *self.rows] if self.header else self.rows
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        padded = ("  ".join(map(str.ljust, line, widths)) for line in lines)
        return "\n".join(["", self.title, *(f"  {line}".rstrip() for line in padded)])

    def html(self) -> str:
        rows = [_html_row(self.header, "th"), *(_html_row(row, "td") for row in self.rows)]
        return f"<h4>{escape(self.title)}</h4><table>{''.join(rows)}</table>"


@dataclass(frozen=True)
class TextList:
    title: str
    rows: Sequence[str]

    def text(self) -> str:
        indents: dict[str, Any] = {"initial_indent": "  - ", "subsequent_indent": "    "}
        items = (textwrap.fill(item, WIDTH, **indents) for item in self.rows)
        return "\n".join(["", self.title, *items])

    def html(self) -> str:
        items = "".join(f"<li>{escape(item)}</li>" for item in self.rows)
        return f"<h4>{escape(self.title)}</h4><ul>{items}</ul>"


Part = str | TextTable | TextList


def as_text(parts: Iterable[Part]) -> str:
    return "\n".join(part if isinstance(part, str) else part.text() for part in _filled(parts))


def _filled(parts: Iterable[Part]) -> Iterator[Part]:
    return (part for part in parts if isinstance(part, str) or part.rows)


def _html_row(cells: Sequence[str], tag: str) -> str:
    marked = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{marked}</tr>" if cells else ""


class Displayed:
    """Gives a result dataclass its printed form, its notebook form and its DataFrames."""

    @classmethod
    def _of(cls, plain: Any, **inputs: Any) -> Self:
        """The same result as this class, which also keeps the inputs that its plots need."""
        result = cls(**{each.name: getattr(plain, each.name) for each in fields(plain)})
        vars(result).update(inputs)
        return result

    _parts: Callable[[], Iterable[Part]]
    _tables: Callable[[], Mapping[str, Callable[[], Any]]]

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        parts = _filled(self._parts())
        return "".join(f"<p>{escape(p)}</p>" if isinstance(p, str) else p.html() for p in parts)

    def to_dataframe(self, table: str | None = None) -> "DataFrame":
        """One of the tables that the class's docstring names; the first unless another is given."""
        import pandas as pd

        tables = self._tables()
        if table is not None and table not in tables:
            raise InputError(f"there is no table {table!r}; allowed: {', '.join(tables)}")
        return pd.DataFrame(tables[table or next(iter(tables))]())
