"""The embedded fonts, and breaking plain text into lines that they can show."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
STAND_IN = re.compile(r"\[U\+[0-9A-F]{4,6}\]")
_LAST_BASIC_CODE = 0xFFFF


@cache
def load_fonts() -> frozenset[int]:
    """Register the DejaVu that matplotlib ships; returns the characters that both weights have."""
    package = find_spec("matplotlib")
    assert package and package.origin, "the package matplotlib is not installed"
    folder = Path(package.origin).parent / "mpl-data" / "fonts" / "ttf"
    fonts = [TTFont(name, folder / f"{name}.ttf") for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset(fonts[0].face.charToGlyph) & frozenset(fonts[1].face.charToGlyph)


def printable(text: str) -> str:
    """What cannot be drawn truly, right-to-left script included, is shown as its code point."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_character, unicodedata.normalize("NFC", text.replace("\t", " "))))


@lru_cache(maxsize=4096)
def _character(character: str) -> str:
    code = ord(character)
    drawable = (
        code in load_fonts()
        and code <= _LAST_BASIC_CODE
        and unicodedata.category(character)[0] != "C"
        and unicodedata.bidirectional(character) not in ("R", "AL")
    )
    return character if drawable else f"[U+{code:04X}]"


@lru_cache(maxsize=16_384)
def width_of(text: str, font: str, size: float) -> float:
    return float(pdfmetrics.stringWidth(text, font, size))


def natural_width(text: str, font: str, size: float) -> float:
    return max((width_of(printable(line), font, size) for line in text.splitlines()), default=0)


def wrap(text: str, font: str, size: float, width: float) -> list[str]:
    """Keeps the text's own line breaks, and cuts a word that is longer than a line."""
    paragraphs = map(printable, text.splitlines())
    return [line for each in paragraphs for line in _lines(each, font, size, width + 0.01)] or [""]


def _lines(paragraph: str, font: str, size: float, width: float) -> Iterator[str]:
    if width_of(paragraph, font, size) <= width:
        yield paragraph
        return
    line, used, space = "", 0.0, width_of(" ", font, size)
    for word in paragraph.replace(" %", "\0%").split(" "):
        word = word.replace("\0", " ")
        whole = width_of(word, font, size) <= width
        pieces = [word] if whole else re.findall(f"{STAND_IN.pattern}|.", word)
        for place, piece in enumerate(pieces):
            gap, needed = bool(line) and not place, width_of(piece, font, size)
            if line and used + gap * space + needed > width:
                yield line
                line, used, gap = "", 0.0, False
            line, used = line + " " * gap + piece, used + gap * space + needed
    yield line


def shortened(text: str, font: str, size: float, width: float) -> str:
    """For running heads, whose whole text stands elsewhere."""
    first, *rest = wrap(" ".join(text.split()), font, size, width - 2 * size)
    return f"{first} …" if rest else first
