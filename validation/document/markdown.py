"""The investigator's text, read as a safe subset of Markdown.

Only headings, lists, tables and emphasis are recognised. Links, images, HTML and code are printed
as they were typed, and the result is blocks of plain text, so nothing in it can load or run.
"""

import re
from collections.abc import Iterator, Sequence

from markdown_it import MarkdownIt
from markdown_it.rules_block.table import escapedSplit
from markdown_it.tree import SyntaxTreeNode

from validation.document.blocks import Block, Cell, Grid, Heading, ItemList, Paragraph, Text
from validation.document.drawing import TextRun

MAX_COLUMNS = 12
_MAX_LIST_DEPTH = 5
_PARSER = MarkdownIt("zero").enable(["heading", "list", "table", "emphasis", "escape", "newline"])
# Markdown would read "2*3*4" as 234 with an italic 3.
_TIMES_SIGN = re.compile(r"(?<=[0-9A-Za-z)])\*(?=[0-9A-Za-z(])")
_LISTS = ("bullet_list", "ordered_list")


def markdown_blocks(text: str) -> list[Block]:
    """Line breaks are kept. What would not fit on a page is printed as it was typed."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    try:
        tree = SyntaxTreeNode(_PARSER.parse(_TIMES_SIGN.sub(r"\\*", "\n".join(lines))))
        return [block for node in tree.children for block in _top_level(node, lines)]
    except RecursionError:  # Hundreds of nested emphasis marks.
        return [Text(text)]


def _top_level(node: SyntaxTreeNode, lines: Sequence[str]) -> Iterator[Block]:
    if node.type == "heading":
        yield Heading(str(_paragraph(node)), 3 if node.tag == "h1" else 4)
    elif _list_depth(node) > _MAX_LIST_DEPTH:
        yield _as_typed(node, lines)
    else:
        yield _block(node, lines)


def _list_depth(node: SyntaxTreeNode) -> int:
    return (node.type in _LISTS) + max(map(_list_depth, node.children), default=0)


def _block(node: SyntaxTreeNode, lines: Sequence[str]) -> Block:
    if node.type in _LISTS:
        items = [[_block(child, lines) for child in item.children] for item in node.children]
        start = int(node.attrs.get("start", 1)) if node.type == "ordered_list" else None
        return ItemList(items, start)
    if node.type == "table":
        return _table(node, lines)
    return _paragraph(node, bold=node.type == "heading")


def _table(node: SyntaxTreeNode, lines: Sequence[str]) -> Block:
    head, *rows = (row for part in node.children for row in part.children)
    columns = [str(_paragraph(cell)) for cell in head.children]
    # Markdown drops the cells of a row that is longer than the header.
    typed_rows = _as_typed(node, lines).text.split("\n")[2:]
    widest = max((len(escapedSplit(row.strip().strip("|"))) for row in typed_rows), default=0)
    if len(columns) > MAX_COLUMNS or widest > len(columns) or node.level:
        return _as_typed(node, lines)
    return Grid("", columns, [[_cell(cell) for cell in row.children] for row in rows])


def _as_typed(node: SyntaxTreeNode, lines: Sequence[str]) -> Text:
    first, last = node.map or (0, 0)
    return Text("\n".join(lines[first:last]).rstrip())


def _cell(node: SyntaxTreeNode) -> Cell:
    paragraph = _paragraph(node)
    return paragraph if any(run.bold or run.italic for run in paragraph.runs) else str(paragraph)


def _paragraph(node: SyntaxTreeNode, bold: bool = False) -> Paragraph:
    return Paragraph(tuple(_runs(node, bold, italic=False)))


def _runs(node: SyntaxTreeNode, bold: bool, italic: bool) -> Iterator[TextRun]:
    for child in node.children:
        if child.type in ("softbreak", "hardbreak"):
            yield TextRun("\n", bold, italic)
        elif child.children:
            yield from _runs(child, bold or child.type == "strong", italic or child.type == "em")
        elif child.token and child.content:
            yield TextRun(child.content, bold, italic)
