"""Measuring text and breaking it into lines."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby

from validation.document.drawing import TextRun
from validation.document.typesetting import bidi
from validation.document.typesetting.shaping import CODE_POINT, printable, width_em

Line = tuple[TextRun, ...]

_IDEOGRAPHS = "\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff"
# The spaces within "≤ 8.0 mmHg" or "1.2 ± 5.9", at which a line must not break.
_BINDING_SPACE = r"(?<=[≤≥<>±]) (?=−?\d)|(?<=\d) (?=[%±]|(?:mmHg|m/s|bpm|cm|ms)\b)"
# A word with the spaces before it. Chinese and Japanese may break after any character, except
# before closing punctuation.
_WORD = re.compile(
    f" *(?:[{_IDEOGRAPHS}][、。，．：；！？）」』]*|(?:[^ {_IDEOGRAPHS}]|{_BINDING_SPACE})+)"
)
_CHARACTER = re.compile(f"{CODE_POINT.pattern}|.")


@lru_cache(maxsize=16_384)
def text_width(text: str, size: float, bold: bool = False) -> float:
    """The width of the longest line of `text`, in points."""
    return size * max((width_em((TextRun(line, bold),)) for line in text.splitlines()), default=0)


def wrap(runs: Sequence[TextRun], size: float, width: float) -> list[Line]:
    """Keeps the text's own line breaks, and splits a word that is longer than a line."""
    text = runs[0].text if len(runs) == 1 and not runs[0].italic else "\n"
    if (
        text.isprintable()
        and text == printable(text)
        and text_width(text, size, runs[0].bold) <= width
    ):
        return [tuple(runs)]  # Most table cells take this shortcut.
    return [line for each in _paragraphs(runs) for line in _lines(each, (width + 0.01) / size)]


def shortened(text: str, size: float, width: float) -> str:
    """The start of `text`, for a running head."""
    first, *rest = wrap([TextRun(" ".join(text.split()))], size, width - 2 * size)
    return "".join(run.text for run in first) + " …" * bool(rest)


def _paragraphs(runs: Sequence[TextRun]) -> list[list[TextRun]]:
    paragraphs: list[list[TextRun]] = [[]]
    for run in runs:
        for index, part in enumerate(re.split("\r\n|[\n\r\u2028\u2029]", run.text)):
            if index:
                paragraphs.append([])
            paragraphs[-1].append(TextRun(printable(part), run.bold, run.italic))
    return paragraphs


def _lines(paragraph: Sequence[TextRun], room_em: float) -> Iterator[Line]:
    text = "".join(run.text for run in paragraph)
    styles = [(run.bold, run.italic) for run in paragraph for _ in run.text]
    # Every line takes the direction of its paragraph.
    mark = bidi.RIGHT_TO_LEFT_MARK if bidi.is_right_to_left(text) else bidi.LEFT_TO_RIGHT_MARK
    prefix = (TextRun(mark),) * bidi.has_right_to_left(text)

    def part(start: int, end: int) -> Line:
        groups = groupby(range(start, end), styles.__getitem__)
        return tuple(TextRun("".join(text[i] for i in own), *style) for style, own in groups)

    def unbreakable_parts() -> Iterator[tuple[int, int]]:
        for word in _WORD.finditer(text):
            if width_em(part(word.end() - len(word[0].lstrip(" ")), word.end())) <= room_em:
                yield word.span()
            else:
                yield from (each.span() for each in _CHARACTER.finditer(text, *word.span()))

    line_start, line_end, used = 0, 0, 0.0
    for start, end in unbreakable_parts():
        needed = width_em(part(start, end))
        if line_end > line_start and used + needed > room_em:
            yield prefix + part(line_start, line_end)
            line_start = end - len(text[start:end].lstrip(" "))
            used, needed = 0.0, width_em(part(line_start, end))
        line_end, used = end, used + needed
    yield prefix + part(line_start, line_end)
