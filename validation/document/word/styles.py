"""The page size and the named styles of a Word file."""

from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt, RGBColor

from validation.document.drawing import ACCENT, INK, MUTED, WIDE
from validation.document.word.markup import colour

_FONT = "Arial"
_STYLES = {
    "Normal": (10, INK, False, 0, 7),
    "Title": (22, INK, True, 4, 16),
    "Subtitle": (11, ACCENT, True, 12, 2),
    "Heading 1": (14, ACCENT, True, 18, 6),
    "Heading 2": (11, INK, True, 12, 4),
    "Heading 3": (10, INK, True, 8, 3),
    "Heading 4": (9.5, MUTED, True, 6, 2),
    "Caption": (9, INK, False, 6, 4),
    "List Paragraph": (10, INK, False, 0, 3),
    "Header": (8, MUTED, False, 0, 0),
    "Footer": (8, MUTED, False, 0, 0),
    "Table Text": (8, INK, False, 1.5, 1.5),
    "Note": (8, MUTED, False, 3, 8),
    "TOC Heading": (14, ACCENT, True, 0, 6),
    "toc 1": (9.5, INK, True, 3, 0),
    "toc 2": (9, INK, False, 0, 0),
}
"""By name: the size, the colour, whether it is bold, and the space before and after."""


def new_file() -> Any:
    """An empty A4 document whose text is as wide as the PDF's."""
    file = docx.Document()
    section = file.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Emu((Mm(210) - Pt(WIDE)) // 2)
    section.top_margin = section.bottom_margin = Mm(23)
    for name, (size, ink, bold, before, after) in _STYLES.items():
        if name not in file.styles:
            added = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, name.startswith("toc"))
            added.base_style = file.styles["Normal"]
        style = file.styles[name]
        # The template's theme fonts would override a named font.
        for fonts in style.element.findall(f"{qn('w:rPr')}/{qn('w:rFonts')}"):
            fonts.getparent().remove(fonts)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.italic = _FONT, Pt(size), bold, False
        font.color.rgb = RGBColor.from_string(colour(ink))
        spacing.space_before, spacing.space_after, spacing.line_spacing = (
            Pt(before),
            Pt(after),
            1.05,
        )
    file.styles["toc 2"].paragraph_format.left_indent = Pt(14)
    for language in file.styles.element.iter(qn("w:lang")):
        language.set(qn("w:val"), "en-GB")
    return file
