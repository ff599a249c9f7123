"""Distributing strips over pages."""

from collections.abc import Iterable, Iterator, Sequence

from validation.document.pdf.lines import Strip

_MAX_KEPT_TOGETHER = 0.45
"""This and the following are fractions of a page's height."""
_MIN_BEFORE_NEW_PAGE = 0.7
_MIN_ON_LAST_PAGE = 0.3

Group = list[Strip]


def paginate(strips: Iterable[Strip], height: float) -> list[list[Strip]]:
    pages = _filled_pages(strips, height)
    if len(pages) > 1:
        _fill_last_page(pages[-2], pages[-1], height)
    return [_page(groups) for groups in pages]


def first_page(strips: Iterable[Strip], height: float) -> tuple[list[Strip], list[Strip]]:
    """What fits on one page, and the rest."""
    first, *rest = _filled_pages(strips, height)
    return _page(first), [strip for page in rest for group in page for strip in group]


def _filled_pages(strips: Iterable[Strip], height: float) -> list[list[Group]]:
    pages: list[list[Group]] = [[]]
    used = 0.0
    for group in _groups(strips, height):
        wants_page = group[0].new_page and used > _MIN_BEFORE_NEW_PAGE * height
        if used and _is_visible(group) and (wants_page or used + _height(group) > height):
            pages.append([group])
            used = _height(_page([group]))
        else:
            pages[-1].append(group)
            used += _height(group)
    return pages


def _fill_last_page(previous: list[Group], last: list[Group], height: float) -> None:
    """Move content forward, so that the document does not end with a few lines on a page."""
    while len(previous) > 1 and _height(_page(last)) < _MIN_ON_LAST_PAGE * height:
        last.insert(0, previous.pop())


def _groups(strips: Iterable[Strip], height: float) -> Iterator[Group]:
    """Strips that stay on one page. A group that would leave a large gap is split."""
    group: Group = []
    for strip in strips:
        is_too_tall = _height(group) + strip.height > _MAX_KEPT_TOGETHER * height
        if group and (strip.new_page or (is_too_tall and not strip.parts)):
            yield group
            group = []
        group.append(strip)
        if not strip.keep_with_next:
            yield group
            group = []
    if group:
        yield group


def _page(groups: Sequence[Group]) -> list[Strip]:
    """Without space at the top, and with the header of a table that continues."""
    strips = [strip for group in groups for strip in group]
    first = next((index for index, strip in enumerate(strips) if _is_visible([strip])), None)
    return [] if first is None else [*strips[first].repeat, *strips[first:]]


def _height(strips: Iterable[Strip]) -> float:
    return sum(strip.height for strip in strips)


def _is_visible(strips: Iterable[Strip]) -> bool:
    return any(strip.shapes or strip.parts for strip in strips)
