"""Finding the row or rows that name a table's columns, and joining them into one name each."""

from collections import Counter
from collections.abc import Callable, Sequence

from studies.tables import limits
from studies.tables.fields import field_key
from studies.tables.headers import is_units_row, known_unit
from studies.tables.marks import is_failure
from studies.tables.numbers import is_missing, split_number
from studies.tables.options import MAX_HEADER_ROWS
from studies.tables.rows import Row, cell_text, is_word

Recogniser = Callable[[str], object]

ROWS_SAMPLED = 20


def best_header_row(rows: Sequence[Row], recognise: Recogniser | None) -> tuple[int, int]:
    """The index of the row that looks most like a header, and how many of its names are known."""
    top = rows[: limits.MAX_ROWS_ABOVE_HEADER]
    known = [sum(bool(recognise and recognise(word)) for word in row.words()) for row in top]
    if max(known) >= 2:
        return known.index(max(known)), max(known)
    words = [len(set(row.words())) for row in top]
    return words.index(max(words)), max(known)


def find_header(rows: Sequence[Row], recognise: Recogniser | None) -> range:
    """The indexes of the header's rows: the best one, and the neighbours that complete it."""
    first = last = best_header_row(rows, recognise)[0]
    while last - first + 1 < MAX_HEADER_ROWS and last + 1 < len(rows):
        below = rows[last + 2 : last + 2 + ROWS_SAMPLED]
        if not _continues(rows[first : last + 1], rows[last + 1], below):
            break
        last += 1
    body = rows[last + 1 : last + 1 + ROWS_SAMPLED]
    while last - first + 1 < MAX_HEADER_ROWS and first:
        without = _unclear_names(rows[first : last + 1], body)
        above = rows[first - 1]
        is_title = sum(cell != "" for cell in above.cells) < 2 and above.at(0) != rows[first].at(0)
        if is_title or _unclear_names(rows[first - 1 : last + 1], body) >= without:
            break
        first -= 1
    return range(first, last + 1)


def column_names(header: Sequence[Row]) -> list[str]:
    """One name for each column: `R1` over `Obs 1` and `Obs 2` gives `R1 Obs 1` and `R1 Obs 2`."""
    width = max(len(row.cells) for row in header)
    levels = [[cell_text(row.at(column)) for column in range(width)] for row in header]
    units = levels.pop() if len(levels) > 1 and is_units_row(levels[-1]) else [""] * width
    stacks = _stacks(levels)
    counts = Counter(stack[-1] for stack in stacks if stack)
    names = [_joined(stack, counts) if stack else "" for stack in stacks]
    return [
        f"{name} ({unit.strip('()[]')})" if unit.strip("-") and unit != name else name
        for name, unit in zip(names, units, strict=True)
    ]


def _stacks(levels: list[list[str]]) -> list[list[str]]:
    """Each column's names from the top down. A merged cell has its text in its first column."""
    stacks = []
    spanning = [""] * len(levels)
    for column in zip(*levels, strict=True):
        filled = [depth for depth, text in enumerate(column) if text]
        start = filled[0] if filled else 0
        spanning[start:] = column[start:]
        stacks.append(list(dict.fromkeys(filter(None, spanning))))
    return stacks


def _joined(stack: list[str], counts: Counter[str]) -> str:
    """The whole stack, less the headings that add nothing, such as Demographics over Age."""
    for start in range(len(stack) - 1):
        if field_key(name := " ".join(stack[start:])):
            return name
    own = stack[-1]
    stands_alone = counts[own] == 1 and is_word(own) and not known_unit(own)
    if stands_alone and (field_key(own) or not any(map(field_key, stack[:-1]))):
        return own
    return " ".join(stack)


def _unclear_names(header: Sequence[Row], body: Sequence[Row]) -> int:
    """How many columns with data have no name, or the name of another column."""
    names = column_names(header)
    used = [name for i, name in enumerate(names) if any(row.at(i) != "" for row in body)]
    return len(used) - len(set(used) - {""})


def _continues(header: Sequence[Row], row: Row, below: Sequence[Row]) -> bool:
    """Whether the row under a header is a further row of names or units, and not of data."""
    texts = [cell_text(cell) for cell in row.cells]
    if is_units_row(texts):
        return True
    own = {i: text for i, text in enumerate(texts) if text and row.cells[i] != header[-1].at(i)}
    if not own or not below:
        return False
    clarifies = _unclear_names([*header, row], below) < _unclear_names(header, below)
    if not any(map(is_word, own.values())):
        # The repeats 1, 2, 3 under Reference and again under Test.
        numbers = list(own.values())
        counted = [str(number) for number in range(1, len(set(numbers)) + 1)]
        return clarifies and len(counted) > 1 and numbers == counted * numbers.count("1")
    # A row of data has a value somewhere; a row of names has words above the columns of values.
    if any(_is_value(text) or is_failure(text) for text in own.values()):
        return False
    over_values = [
        column
        for column, text in own.items()
        if not is_missing(text) and any(_is_value(cell_text(other.at(column))) for other in below)
    ]
    starts_empty = min(i for i, cell in enumerate(header[0].cells) if cell != "") not in own
    return len(over_values) >= 2 and (clarifies or starts_empty)


def _is_value(text: str) -> bool:
    return bool(text) and (not is_word(text) or bool(split_number(text.rpartition("/")[2])[0]))
