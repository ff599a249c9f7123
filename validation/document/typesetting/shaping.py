"""A line of text as pieces to draw from left to right.

Latin, Greek and Cyrillic text is drawn directly in the main font. Every other script is shaped by
HarfBuzz, which joins Arabic letters and places marks, and is drawn from the resulting outlines.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby
from typing import Any

import uharfbuzz as hb
from fontTools.pens.recordingPen import RecordingPen
from fontTools.pens.transformPen import TransformPen
from fontTools.unicodedata import script
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from validation.document.drawing import TextRun
from validation.document.typesetting.bidi import display_order, embedding_levels
from validation.document.typesetting.font_files import (
    UNITS_PER_EM,
    FontFile,
    font_for,
    main_font_path,
)

CODE_POINT = re.compile(r"\[U\+[0-9A-F]{4,6}\]")
"""How a character is printed when no font has it."""

# Soft hyphens, zero-width spaces, and directional embeddings and isolates.
_DROPPED = re.compile("[\u00ad\u200b\u2060\ufeff\u202a-\u202c\u2066-\u2069]")
# Joiners, direction marks and variation selectors, which affect their neighbours and need no glyph.
_INVISIBLE = re.compile("[\u200c-\u200f\u061c\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_SIMPLE = re.compile("[ -~\u00a0-\u02ff\u0370-\u0482\u048a-\u058f\u1d00-\u1dbf\u1e00-\u2bff]*")


@dataclass(frozen=True)
class Cluster:
    """The glyphs of one or more characters that are drawn as a unit, in font units."""

    text: str
    outline: tuple[tuple[str, Any], ...]
    """The calls of a fontTools pen."""
    advance: int


@dataclass(frozen=True)
class Piece:
    """Either `text` in the registered font `font_name`, or else `clusters`."""

    width_em: float
    text: str = ""
    font_name: str = ""
    clusters: tuple[Cluster, ...] = ()


@cache
def main_font(bold: bool = False, italic: bool = False) -> TTFont:
    """DejaVu Sans, registered with ReportLab."""
    path = main_font_path(bold, italic)
    font = TTFont(path.stem, path)
    pdfmetrics.registerFont(font)
    return font


def printable(text: str) -> str:
    """One line, with control characters and those that no font has shown as code points."""
    if text.isascii() and text.isprintable():
        return text
    text = unicodedata.normalize("NFC", _DROPPED.sub("", text.replace("\t", " ")))
    return "".join(c if _can_print(c) else f"[U+{ord(c):04X}]" for c in text)


def unprintable_characters(text: str) -> list[str]:
    """The characters of `text` that will be printed as code points."""
    characters = dict.fromkeys(unicodedata.normalize("NFC", "".join(text.splitlines())))
    return [character for character in characters if len(printable(character)) > 1]


@lru_cache(maxsize=8192)
def _can_print(character: str) -> bool:
    if _INVISIBLE.match(character):
        return True
    return unicodedata.category(character) not in ("Cc", "Cf", "Cs") and bool(font_for(character))


def width_em(runs: tuple[TextRun, ...]) -> float:
    return sum(piece.width_em for piece in pieces(runs))


@lru_cache(maxsize=16_384)
def pieces(runs: tuple[TextRun, ...]) -> tuple[Piece, ...]:
    runs = _printable_runs(runs)
    if all(map(_is_simple, runs)):
        return tuple(map(_simple_piece, runs))
    return tuple(
        _simple_piece(run) if _is_simple(run) and not reverse else _shaped_piece(run, reverse)
        for run, reverse in _in_display_order(runs)
    )


def outlines(runs: tuple[TextRun, ...]) -> list[Cluster]:
    """The whole line as clusters, for formats that draw text as shapes."""
    shaped = (_shaped_piece(*segment) for segment in _in_display_order(_printable_runs(runs)))
    return [cluster for piece in shaped for cluster in piece.clusters]


def _printable_runs(runs: Sequence[TextRun]) -> tuple[TextRun, ...]:
    return tuple(TextRun(printable(run.text), run.bold, run.italic) for run in runs)


def _in_display_order(runs: Sequence[TextRun]) -> list[tuple[TextRun, bool]]:
    """Each segment, and whether it runs from right to left."""
    segments = list(_segments(runs))
    order = display_order([level for level, _ in segments])
    return [(segments[index][1], segments[index][0] % 2 == 1) for index in order]


def _is_simple(run: TextRun) -> bool:
    if run.text.isascii():
        return True
    glyphs = main_font(run.bold, run.italic).face.charToGlyph
    return (
        bool(_SIMPLE.fullmatch(run.text))
        and not _INVISIBLE.search(run.text)
        and all(ord(c) in glyphs and not unicodedata.combining(c) for c in run.text)
    )


def _simple_piece(run: TextRun) -> Piece:
    font = main_font(run.bold, run.italic)
    return Piece(float(font.stringWidth(run.text, 1)), run.text, font.fontName)


def _segments(runs: Sequence[TextRun]) -> Iterator[tuple[int, TextRun]]:
    """Stretches of one direction, style and script, each with its embedding level."""
    levels = iter(embedding_levels("".join(run.text for run in runs)))
    for run in runs:
        keys, current = [], ""
        for character in run.text:
            own = script(character)
            if own != "Zinh" and not _INVISIBLE.match(character):
                current = own
            keys.append((next(levels), current, character))
        for (level, _), group in groupby(keys, lambda key: key[:2]):
            yield level, TextRun("".join(key[2] for key in group), run.bold, run.italic)


def _shaped_piece(run: TextRun, right_to_left: bool) -> Piece:
    stretches = list(_by_font(run))
    clusters = tuple(
        cluster
        for font, text in (reversed(stretches) if right_to_left else stretches)
        for cluster in _shape(text, font, right_to_left)
    )
    return Piece(sum(cluster.advance for cluster in clusters) / UNITS_PER_EM, clusters=clusters)


def _by_font(run: TextRun) -> Iterator[tuple[FontFile, str]]:
    """One font for the whole word if possible, so that its letters join."""
    letters = "".join(sorted(set(_INVISIBLE.sub("", run.text))))
    if font := font_for(letters, run.bold, run.italic):
        yield font, run.text
        return
    for font, group in groupby(run.text, lambda c: font_for(c, run.bold, run.italic)):
        if font:
            yield font, "".join(group)


def _shape(text: str, file: FontFile, right_to_left: bool) -> Iterator[Cluster]:
    buffer = hb.Buffer()
    buffer.add_codepoints([ord(character) for character in text])
    buffer.guess_segment_properties()
    buffer.direction = "rtl" if right_to_left else "ltr"
    buffer.flags = hb.BufferFlags.REMOVE_DEFAULT_IGNORABLES
    hb.shape(file.font, buffer)
    glyphs = list(zip(buffer.glyph_infos, buffer.glyph_positions or (), strict=True))
    starts = sorted({info.cluster for info, _ in glyphs})
    ends = dict(zip(starts, [*starts[1:], len(text)], strict=False))
    for start, group in groupby(glyphs, lambda glyph: glyph[0].cluster):
        pen, x = RecordingPen(), 0
        for info, position in group:
            moved = TransformPen(pen, (1, 0, 0, 1, x + position.x_offset, position.y_offset))
            file.font.draw_glyph_with_pen(info.codepoint, moved)
            x += position.x_advance
        own_text = text[start : ends[start]].strip("\u200e\u200f")
        yield Cluster(own_text, tuple(pen.value), max(x, 0))
