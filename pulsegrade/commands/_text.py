"""Printing a command's result."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from pulsegrade.api._display import TextList, TextTable


def print_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False))


def print_result(result: Any, *, as_json: bool) -> None:
    """Print what a function of the Python API returned."""
    if as_json:
        print_json(result.to_json())
    else:
        print(result)


def print_columns(title: str, rows: Iterable[Sequence[str]]) -> None:
    print(TextTable(title, list(rows)).text())


def print_list(title: str, items: Iterable[str]) -> None:
    if listed := list(items):
        print(TextList(title, listed).text())
