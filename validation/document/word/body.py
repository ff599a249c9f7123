"""Blocks as Word paragraphs, lists, tables and pictures."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import count
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt

from validation.document.blocks import (
    Block,
    Bullets,
    Document,
    Facts,
    Figures,
    Grid,
    Heading,
    ItemList,
    Paragraph,
    Text,
    VerdictCard,
)
from validation.document.drawing import TONES, WIDE
from validation.document.numbering import heading_text, numbered
from validation.document.pdf.tables import column_widths
from validation.document.raster import drawing_png
from validation.document.word import markup
from validation.document.word.markup import paragraph, text
from validation.document.word.styles import new_file
from validation.document.wording import xml_safe

_PICTURE_DPI = 300
_NAME_WIDTH, _BADGE_WIDTH = 125.0, 90.0
_FIRST_LIST_ID = 100
_LONGEST_PROPERTY = 255
_SPACER = paragraph("", properties='<w:spacing w:after="0" w:line="140" w:lineRule="exact"/>')


def document_docx(document: Document, on_block: Callable[[float], object] = bool) -> bytes:
    """`on_block` receives the fraction that is done. A document without a cover has no contents."""
    writer, blocks = _Writer(), list(numbered(document.body))
    writer.add(paragraph(text(document.kind), "Subtitle"), paragraph(text(document.title), "Title"))
    for block in document.cover:
        writer.write(block)
    if document.cover:
        writer.add(*_contents(blocks))
    for done, (number, block) in enumerate(blocks, 1):
        writer.write(block, number)
        on_block(done / len(blocks))
    _describe(writer.file, document)
    output = io.BytesIO()
    writer.file.save(output)
    return output.getvalue()


def _elements(xml: Iterable[str]) -> list[Any]:
    return list(parse_xml(f"<w:body {nsdecls('w')}>{''.join(xml)}</w:body>"))


def _bookmark(number: str) -> str:
    return f"_Toc_{number.replace('.', '_')}"


def _contents(blocks: Sequence[tuple[str, Block]]) -> Iterator[str]:
    """A contents field. Word adds the page numbers when the reader updates it."""
    yield paragraph(text("Contents"), "TOCHeading", "<w:pageBreakBefore/>")
    start = markup.field_start('TOC \\o "1-2" \\h \\z')
    for number, block in blocks:
        if number and isinstance(block, Heading):
            words = text(heading_text(number, block))
            link = f'<w:hyperlink w:anchor="{_bookmark(number)}">{words}</w:hyperlink>'
            yield paragraph(start + link, f"toc{block.level}")
            start = ""
    yield paragraph(markup.FIELD_END)


def _describe(file: Any, document: Document) -> None:
    """The header, the footer and the file's properties."""
    section = file.sections[0]
    marks = text("   ").join(text(mark) for mark in document.marks)
    page = text(f"{document.kind} · {document.status} · Page ") + markup.field("PAGE", "1")
    for part, runs, style in ((section.header, marks, "Header"), (section.footer, page, "Footer")):
        empty = part.paragraphs[0]._p
        empty.getparent().replace(empty, *_elements([paragraph(runs, style)]))
    about = file.core_properties
    about.title = xml_safe(document.title)[:_LONGEST_PROPERTY]
    about.author = xml_safe(document.author)[:_LONGEST_PROPERTY]
    about.last_modified_by, about.comments = document.software, document.status
    about.created = about.modified = datetime.now(UTC)


class _Writer:
    def __init__(self) -> None:
        self.file = new_file()
        self._end = self.file.element.body.sectPr
        self._ids = count(_FIRST_LIST_ID)

    def add(self, *xml: str) -> None:
        for element in _elements(xml):
            self._end.addprevious(element)

    def write(self, block: Block, number: str = "") -> None:
        match block:
            case Heading():
                self._heading(block, number)
            case Text(words, muted):
                self.add(paragraph(text(words), "Note" * muted, markup.direction(words)))
            case Paragraph():
                self.add(paragraph(text(block), "", markup.direction(block)))
            case Bullets(title, items):
                if title:
                    self.add(paragraph(text(title, bold=True), "", "<w:keepNext/>"))
                self._list(ItemList([[Text(item)] for item in items]))
            case ItemList():
                self._list(block)
            case Facts():
                self._facts(block)
            case Grid():
                self._grid(block, number)
            case Figures():
                self._figures(block, number)
            case VerdictCard():
                self._card(block)

    def _heading(self, heading: Heading, number: str) -> None:
        runs = text(heading_text(number, heading))
        if number:
            id = next(self._ids)
            start = f'<w:bookmarkStart w:id="{id}" w:name="{_bookmark(number)}"/>'
            runs = f'{start}{runs}<w:bookmarkEnd w:id="{id}"/>'
        self.add(paragraph(runs, f"Heading{heading.level}"))

    def _list(self, block: ItemList, depth: int = 0) -> None:
        numbering, id = self.file.part.numbering_part.element, next(self._ids)
        numbering.insert(0, *_elements([markup.list_definition(id, depth, block.start)]))
        own = numbering.add_num(id).numId
        marker = f'<w:numPr><w:ilvl w:val="0"/><w:numId w:val="{own}"/></w:numPr>'
        indent = f'<w:ind w:left="{markup.LIST_INDENT_TWIPS * (depth + 1)}"/>'
        for item in block.items:
            for place, child in enumerate(item or [Text("")]):
                if isinstance(child, ItemList):
                    self._list(child, depth + 1)
                elif isinstance(child, Paragraph | Text):
                    words = child if isinstance(child, Paragraph) else child.text
                    direction = markup.direction(words)
                    properties = direction + indent if place else marker + direction
                    self.add(paragraph(text(words), "ListParagraph", properties))
        if not depth:
            self.add(_SPACER)

    def _facts(self, block: Facts) -> None:
        widths = (_NAME_WIDTH, WIDE - _NAME_WIDTH)
        if rows := [markup.data_row(row, widths, (False, False)) for row in block.rows if row[1]]:
            self.add(markup.table(widths, rows), _SPACER)

    def _grid(self, grid: Grid, number: str) -> None:
        widths, is_short = column_widths(grid), grid.is_short
        last = len(grid.rows) - (not grid.note)
        rows = [
            markup.data_row(grid.columns, widths, grid.numeric, is_header=True, keep_with_next=True)
        ]
        rows += [
            markup.data_row(row, widths, grid.numeric, keep_with_next=is_short and place < last)
            for place, row in enumerate(grid.rows)
        ]
        if number:
            self.add(markup.caption("Table", number, grid.title, keep_with_next=True))
        after = paragraph(text(grid.note), "Note") if grid.note else _SPACER
        self.add(markup.table(widths, rows), after)

    def _figures(self, block: Figures, number: str) -> None:
        line = self.file.add_paragraph()
        line.paragraph_format.keep_with_next, line.paragraph_format.space_after = True, 0
        for drawing in block.drawings:
            image = io.BytesIO(drawing_png(drawing, _PICTURE_DPI))
            picture = line.add_run().add_picture(image, width=Pt(drawing.width - 1))
            # LibreOffice otherwise adds margins, which push a second picture onto its own line.
            picture._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
            picture._inline.docPr.set("descr", xml_safe(drawing.description))
        self.add(markup.caption("Figure", number, block.caption), _SPACER)

    def _card(self, card: VerdictCard) -> None:
        tint, widths = TONES[card.verdict.tone][1], (_BADGE_WIDTH, WIDE - _BADGE_WIDTH)
        lines = [text(card.title, bold=True), *map(text, card.lines)]
        lines += [text(warning, bold=True) for warning in card.warnings]
        verdict = paragraph(text(card.verdict), "", '<w:jc w:val="center"/>')
        cells = [
            markup.cell(verdict, widths[0], tint, centred=True),
            markup.cell("".join(paragraph(line, "TableText") for line in lines), widths[1], tint),
        ]
        self.add(markup.table(widths, [markup.row(cells)], ruled=False), _SPACER)
