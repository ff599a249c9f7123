"""Readable output for the statistical commands."""

import json
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False))


def print_columns(title: str, rows: Iterable[Sequence[str]]) -> None:
    lines = list(rows)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}")
    for line in lines:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print(f"  {'  '.join(cells)}".rstrip())


def print_list(title: str, items: Iterable[str]) -> None:
    wrapped = [
        textwrap.fill(item, WIDTH, initial_indent="  - ", subsequent_indent="    ")
        for item in items
    ]
    if wrapped:
        print(f"\n{title}", *wrapped, sep="\n")
