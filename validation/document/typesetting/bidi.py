"""The order in which mixed left-to-right and right-to-left text is displayed.

This is the Unicode Bidirectional Algorithm (UAX #9) for one line without explicit embeddings,
overrides or isolates, which `shaping.printable` has removed. The rule numbers are the annex's.
The Python libraries that implement it are all under the GPL or the LGPL.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby

LEFT_TO_RIGHT_MARK, RIGHT_TO_LEFT_MARK = "\u200e", "\u200f"
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_DIRECTION = {"L": "L", "R": "R", "EN": "R", "AN": "R"}


def has_right_to_left(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(c) in ("R", "AL") for c in text)


def is_right_to_left(text: str) -> bool:
    """A leading direction mark decides, and otherwise the direction of most letters.

    The annex goes by the first letter, which would reverse an English sentence that starts with
    an Arabic name.
    """
    if text.isascii() or text.startswith((LEFT_TO_RIGHT_MARK, RIGHT_TO_LEFT_MARK)):
        return text.startswith(RIGHT_TO_LEFT_MARK)
    kinds = [unicodedata.bidirectional(character) for character in text]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def embedding_levels(text: str) -> list[int]:
    """One level for each character. Odd levels run from right to left."""
    if not has_right_to_left(text):
        return [0] * len(text)
    base = "R" if is_right_to_left(text) else "L"
    kinds = _resolve_weak([unicodedata.bidirectional(c) or "L" for c in text], base)
    _resolve_brackets(text, kinds, base)
    for start, end in _stretches([kind not in _DIRECTION for kind in kinds]):  # N1, N2
        before = _DIRECTION[kinds[start - 1]] if start else base
        after = _DIRECTION[kinds[end]] if end < len(kinds) else base
        kinds[start:end] = [before if before == after else base] * (end - start)
    return [1 if kind == "R" else 0 if kind == base else 2 for kind in kinds]  # I1, I2


def display_order(levels: Sequence[int]) -> list[int]:
    """The indexes of items at these levels, from left to right (L2)."""
    order = list(range(len(levels)))
    for level in (2, 1):
        for start, end in _stretches([own >= level for own in levels]):
            order[start:end] = reversed(order[start:end])
    return order


def _stretches(flags: Sequence[bool]) -> Iterator[tuple[int, int]]:
    start = 0
    for flag, group in groupby(flags):
        end = start + len(list(group))
        if flag:
            yield start, end
        start = end


def _resolve_weak(kinds: list[str], base: str) -> list[str]:
    strong = base
    for index, kind in enumerate(kinds):  # W1, W2
        if kind in ("NSM", "BN"):
            kinds[index] = kinds[index - 1] if index else base
        elif kind in ("L", "R", "AL"):
            strong = kind
        elif kind == "EN" and strong == "AL":
            kinds[index] = "AN"
    kinds = ["R" if kind == "AL" else kind for kind in kinds]  # W3
    for index in range(1, len(kinds) - 1):  # W4
        before, kind, after = kinds[index - 1 : index + 2]
        if before == after and (before, kind) in (("EN", "ES"), ("EN", "CS"), ("AN", "CS")):
            kinds[index] = before
    for start, end in _stretches([kind == "ET" for kind in kinds]):  # W5
        if "EN" in kinds[max(start - 1, 0) : end + 1]:
            kinds[start:end] = ["EN"] * (end - start)
    strong = base
    for index, kind in enumerate(kinds):  # W7
        if kind in ("L", "R"):
            strong = kind
        elif kind == "EN" and strong == "L":
            kinds[index] = "L"
    return kinds


def _resolve_brackets(text: str, kinds: list[str], base: str) -> None:
    """Both brackets of a pair take the same direction (N0)."""
    opened: list[int] = []
    pairs = []
    for index, character in enumerate(text):
        if character in _CLOSING:
            opened.append(index)
        elif opened and character == _CLOSING[text[opened[-1]]]:
            pairs.append((opened.pop(), index))
    for start, end in sorted(pairs):
        inside = {_DIRECTION[kind] for kind in kinds[start:end] if kind in _DIRECTION}
        earlier = (_DIRECTION[kind] for kind in reversed(kinds[:start]) if kind in _DIRECTION)
        if inside:
            kinds[start] = kinds[end] = base if base in inside else next(earlier, base)
