"""WordprocessingML for what python-docx lacks, or builds too slowly for a long table."""

from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby

from validation.document.blocks import Cell, Mark, Paragraph
from validation.document.drawing import ACCENT_TINT, RULE, TONES, TextRun
from validation.document.typesetting.bidi import embedding_levels, is_right_to_left
from validation.document.wording import xml_safe

TWIPS_PER_POINT = 20
LIST_INDENT_TWIPS = 360


def colour(code: str) -> str:
    return code.removeprefix("#").upper()


def text(content: Cell, *, bold: bool = False) -> str:
    """The runs of a paragraph."""
    runs = content.runs if isinstance(content, Paragraph) else [TextRun(str(content), bold)]
    tone = ""
    if isinstance(content, Mark):
        runs, tone = [TextRun(content.text, True)], colour(TONES[content.tone][0])
    return "".join(element for run in runs for element in _run(run, tone))


def _run(run: TextRun, tone: str) -> Iterator[str]:
    style = "<w:b/><w:bCs/>" * run.bold + "<w:i/><w:iCs/>" * run.italic
    style += f'<w:color w:val="{tone}"/>' * bool(tone)
    for right_to_left, part in _by_direction(xml_safe(run.text)):
        lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in part.split("\n"))
        properties = style + "<w:rtl/>" * right_to_left
        yield f"<w:r><w:rPr>{properties}</w:rPr>{'<w:br/>'.join(lines)}</w:r>"


def _by_direction(words: str) -> Iterator[tuple[bool, str]]:
    if words.isascii():
        yield False, words
        return
    directions = zip((level % 2 == 1 for level in embedding_levels(words)), words, strict=True)
    for right_to_left, group in groupby(directions, lambda each: each[0]):
        yield right_to_left, "".join(character for _, character in group)


def paragraph(runs: str, style: str = "", properties: str = "") -> str:
    named = f'<w:pStyle w:val="{style}"/>' * bool(style)
    return f"<w:p><w:pPr>{named}{properties}</w:pPr>{runs}</w:p>"


def direction(content: Cell) -> str:
    return "<w:bidi/>" * is_right_to_left(str(content))


def field_start(instruction: str) -> str:
    return (
        '<w:r><w:fldChar w:fldCharType="begin"/></w:r>'
        f'<w:r><w:instrText xml:space="preserve"> {escape(instruction)} </w:instrText></w:r>'
        '<w:r><w:fldChar w:fldCharType="separate"/></w:r>'
    )


FIELD_END = '<w:r><w:fldChar w:fldCharType="end"/></w:r>'


def field(instruction: str, value: str, *, bold: bool = False) -> str:
    # LibreOffice takes the style of the field's first run.
    start = field_start(instruction).replace("<w:r>", f"<w:r><w:rPr>{'<w:b/>' * bold}</w:rPr>")
    return start + text(value, bold=bold) + FIELD_END


def caption(kind: str, number: str, words: str, *, keep_with_next: bool = False) -> str:
    """With a sequence field, so that Word can renumber it and refer to it."""
    runs = text(f"{kind} ", bold=True) + field(f"SEQ {kind} \\* ARABIC", number, bold=True)
    runs += text(". ", bold=True) + text(words)
    return paragraph(runs, "Caption", "<w:keepNext/>" * keep_with_next)


def table(widths: Sequence[float], rows: Sequence[str], *, ruled: bool = True) -> str:
    twips = [round(width * TWIPS_PER_POINT) for width in widths]
    line = f'w:val="single" w:sz="4" w:space="0" w:color="{colour(RULE)}"'
    borders = "".join(f"<w:{side} {line}/>" for side in ("top", "bottom", "insideH")) * ruled
    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/>'
        f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/><w:tblCellMar>'
        '<w:left w:w="80" w:type="dxa"/><w:right w:w="80" w:type="dxa"/></w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{columns}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def row(cells: Sequence[str], *, is_header: bool = False, may_split: bool = False) -> str:
    properties = "<w:cantSplit/>" * (not may_split) + "<w:tblHeader/>" * is_header
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def cell(paragraphs: str, width: float, fill: str = "", *, centred: bool = False) -> str:
    properties = f'<w:tcW w:w="{round(width * TWIPS_PER_POINT)}" w:type="dxa"/>'
    properties += f'<w:shd w:val="clear" w:color="auto" w:fill="{colour(fill)}"/>' * bool(fill)
    properties += '<w:vAlign w:val="center"/>' * centred
    return f"<w:tc><w:tcPr>{properties}</w:tcPr>{paragraphs}</w:tc>"


def data_row(
    cells: Sequence[Cell],
    widths: Sequence[float],
    numeric: Sequence[bool],
    *,
    is_header: bool = False,
    keep_with_next: bool = False,
) -> str:
    parts = []
    for content, width, right in zip(cells, widths, numeric, strict=True):
        properties = "<w:keepNext/>" * keep_with_next + '<w:jc w:val="right"/>' * right
        words = paragraph(text(content, bold=is_header), "TableText", properties)
        parts.append(cell(words, width, ACCENT_TINT * is_header))
    return row(parts, is_header=is_header, may_split=any(len(str(c)) > 600 for c in cells))


def list_definition(id: int, depth: int, start: int | None) -> str:
    kind, label = ("bullet", "•") if start is None else ("decimal", "%1.")
    indent = f'w:left="{LIST_INDENT_TWIPS * (depth + 1)}" w:hanging="{LIST_INDENT_TWIPS}"'
    return (
        f'<w:abstractNum w:abstractNumId="{id}"><w:multiLevelType w:val="singleLevel"/>'
        f'<w:lvl w:ilvl="0"><w:start w:val="{1 if start is None else start}"/>'
        f'<w:numFmt w:val="{kind}"/><w:lvlText w:val="{label}"/><w:lvlJc w:val="left"/>'
        f"<w:pPr><w:ind {indent}/></w:pPr></w:lvl></w:abstractNum>"
    )
