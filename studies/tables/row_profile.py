"""What a table's rows of data look like, and in which ways another row differs from them."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from studies.tables.column_statistics import ROWS_SAMPLED, decimals_of, number_in
from studies.tables.marks import is_failure
from studies.tables.numbers import is_missing, split_number
from studies.tables.rows import Row, cell_text, is_word
from studies.tables.sheets import Cell

NUMBER = "number"

_STATISTIC = (
    r"(?:sub|grand )?totals?|totale|totaal|sum|summe|somme|suma|gesamt|overall|итого|всего"
    r"|means?|average|avg|mittelwert|durchschnitt|moyenne|media|média|promedio|gemiddelde"
    r"|medelvärde|średnia|среднее|median[ae]?|médiane|медиана|variance|varianz"
    r"|st(?:an)?d(?:ard)?[ .]*(?:dev(?:iation)?|err(?:or)?)|st\.? ?dev|standardabweichung"
    r"|[ée]cart[ -]type|desviaci[oó]n|deviazione|desvio|standaarddeviatie|minimum|maximum"
    r"|lowest|highest|quartile|percentile|\d\d ?% ?ci|confidence|limits? of agreement"
    r"|(?:upper|lower) (?:loa|limit|ci)|p[ -]value|correlation|n ?= ?\d+(?=\W*$)"
)
_LABEL = re.compile(rf"(?<![^\W_])(?:{_STATISTIC})(?![^\W_]|[-_]?\d)", re.IGNORECASE)
# These could be a subject's initials or name, so they prove nothing by themselves.
_SHORT_LABEL = re.compile(
    r"(?:s\.?d|std|sem?|min|max|n|count|cv|iqr|mw|range|bias|loa|icc|diff(?:erence)?|[rp]|r[²2])\W*",
    re.IGNORECASE,
)
_STEP = re.compile(r"[RT]\d{1,3}")
_DIGITS = re.compile(r"\d+")


class RowProfile:
    """Goes by the upper part of the table. The key is the first column that is mostly filled."""

    def __init__(self, body: Sequence[Row]) -> None:
        sample = body[: min(max(len(body) * 2 // 3, 1), ROWS_SAMPLED)]
        width = max(len(row.cells) for row in sample)
        shapes = [Counter(shape_of(row.at(i)) for row in sample) for i in range(width)]
        self.key = next((i for i, seen in enumerate(shapes) if 2 * seen[""] < len(sample)), 0)
        self.numeric = [i for i, seen in enumerate(shapes) if 2 * seen[NUMBER] > len(sample)]
        self.label_columns = sorted({*range(self.key + 1), *self.numeric})
        self.has_blank_rows = sum(b.number > a.number + 1 for a, b in pairwise(sample)) > 1
        codes = {row.at(self.key) for row in body}
        sampled = Counter(map(_shape_of_code, {row.at(self.key) for row in sample}))
        self.rare_codes, self.codes_follow_a_pattern = _rare_codes(codes, sampled)
        self.usual_rows = [row for row in sample if row.at(self.key) not in self.rare_codes]
        plain = self.usual_rows if self.codes_follow_a_pattern else sample
        self._seen_shapes = {_shape_of_code(row.at(self.key)) for row in plain}

    def summary_label(self, row: Row) -> str:
        """A word such as Mean, where the row's code or a number belongs."""
        for column in self.label_columns:
            if is_statistic(cell := row.at(column)):
                return str(cell)[:40]
        if row.at(self.key) == "" and is_statistic(label := label_of(row)):
            return label[:40]
        return ""

    def is_of_a_subject(self, rows: Sequence[Row], index: int) -> bool:
        """Whether a row names a step, or has an ordinary code that a row next to it has too."""
        row = rows[index]
        if any(_STEP.fullmatch(cell_text(cell)) for cell in row.cells[self.key + 1 :]):
            return True
        code = row.at(self.key)
        beside = (rows[i] for i in (index - 1, index + 1) if 0 <= i < len(rows))
        is_usual = code != "" and not self.has_new_kind_of_code(row)
        return is_usual and any(other.at(self.key) == code for other in beside)

    def has_new_kind_of_code(self, row: Row) -> bool:
        """Whether the row begins unlike any in the upper part, such as with a word among codes."""
        return _shape_of_code(row.at(self.key)) not in self._seen_shapes

    def has_rare_code(self, row: Row) -> bool:
        return row.at(self.key) in self.rare_codes or self.has_new_kind_of_code(row)

    def has_short_label(self, row: Row) -> bool:
        return bool(_SHORT_LABEL.fullmatch(cell_text(row.at(self.key)) or label_of(row)))

    def has_more_decimals(self, row: Row) -> bool:
        """A mean is usually written more precisely than the measurements were."""
        for column in (each for each in self.numeric if number_in(row.at(each)) is not None):
            others = (other.at(column) for other in self.usual_rows if other is not row)
            decimals = sorted(decimals_of(cell) for cell in others if number_in(cell) is not None)
            if len(decimals) > 2 and decimals_of(row.at(column)) > decimals[-2]:
                return True
        return False

    def has_words_for_numbers(self, row: Row) -> bool:
        cells = [row.at(column) for column in self.numeric]
        return (
            sum(shape_of(cell) not in ("", NUMBER) and not is_missing(cell) for cell in cells) > 1
        )


def _rare_codes(codes: set[Cell], shapes: Counter[str]) -> tuple[set[Cell], bool]:
    """Such as "Site A" among numbers, or Q1 among S01, S02...; and whether the others are alike."""
    words = [code for code in codes if isinstance(code, str) and not code.isdecimal()]
    patterns = {word: _DIGITS.sub("#", word.casefold()) for word in words}
    counts = Counter(patterns.values())
    counts["#"] += len(codes) - len(words)
    follow_a_pattern = max(counts.values()) >= max(4, len(codes) / 3)
    rare: set[Cell] = {
        word
        for word, pattern in patterns.items()
        if (counts[pattern] <= 2 or "#" not in pattern)
        and (follow_a_pattern or 4 * shapes[_shape_of_code(word)] < shapes.total())
        and number_in(word) is None
    }
    return rare, follow_a_pattern


@lru_cache(maxsize=2**16)
def is_statistic(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) <= 60 and bool(_LABEL.search(cell))


def shape_of(cell: Cell) -> str:
    return NUMBER if is_failure(cell) else _shape_of_code(cell)


def _shape_of_code(cell: Cell) -> str:
    """The same for all numbers; for text, how many words it has and what they are made of."""
    if not is_word(cell) or split_number(str(cell))[0]:
        return "" if cell == "" else NUMBER
    words = re.findall(r"[^\W\d_]+", str(cell))
    has_digit = any(character.isdigit() for character in str(cell))
    is_long = not has_digit and any(len(word) > 3 for word in words)
    return f"{min(len(str(cell).split()), 3)} {has_digit} {is_long}"


def label_of(row: Row) -> str:
    return next(iter(row.words()), "")
