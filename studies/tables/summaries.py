"""Rows that are not data: means, totals and footnotes, which must not count as subjects.

A row is judged by its label, its position, and whether its values are a statistic of other rows.
A plain label is enough to leave it out. Otherwise that takes two signs, and one sign alone makes
the row doubtful. What is left out is named, and so is a doubtful row that is kept.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from studies.tables.column_statistics import (
    MEAN,
    RANKS,
    ColumnStatistics,
    StatisticMatch,
    number_in,
)
from studies.tables.marks import is_failure
from studies.tables.problems import quoted
from studies.tables.row_profile import RowProfile, is_statistic, label_of
from studies.tables.rows import Row, cell_text

MAX_FOOTER_ROWS = 30
MAX_UNLABELLED_ROWS = 8
MIN_ROWS_ABOVE_UNLABELLED = 5
"""Among fewer rows than this, one that equals the mean of the others is too often a chance."""


class _Finding(NamedTuple):
    row: int
    text: str
    is_left_out: bool


def without_summaries(
    body: list[Row], kept_rows: Collection[int] = ()
) -> tuple[list[Row], list[tuple[int, str]]]:
    """The rows of data, and a note for each row that was left out or is in doubt."""
    if len(body) < 2:
        return body, []
    profile = RowProfile(body)
    findings = [
        _summary(row, label)
        for row in body
        if (label := profile.summary_label(row)) and row.number not in kept_rows
    ]
    if 2 * len(findings) > len(body) and findings[0].row == body[0].number:
        findings = []  # a table of means, with one row for each subject
    labelled = {finding.row for finding in findings}
    rest = [row for row in body if row.number not in labelled] if labelled else body
    start = _start_of_footer(rest, profile)
    table = _Table(rest[:start], profile, labelled)
    findings += [*table.among_the_data(), *table.in_footer(rest[start:])]
    findings = [finding for finding in findings if finding.row not in kept_rows]
    dropped = {finding.row for finding in findings if finding.is_left_out}
    data = [row for row in body if row.number not in dropped] if dropped else body
    return data, sorted((finding.row, finding.text) for finding in findings)


def _start_of_footer(rows: list[Row], profile: RowProfile) -> int:
    """The footer is the last rows that look odd, and an unlabelled mean with what follows it."""

    def is_odd(row: Row) -> bool:
        signs = profile.has_rare_code, profile.has_short_label, profile.has_more_decimals
        return any(sign(row) for sign in signs)

    last = range(max(len(rows) - MAX_FOOTER_ROWS, 1), len(rows))
    earliest = max((i + 1 for i in last if profile.is_of_a_subject(rows, i)), default=last.start)
    start = len(rows)
    while start > earliest and is_odd(rows[start - 1]):
        start -= 1
    everything = ColumnStatistics(rows)
    earliest = max(earliest, start - MAX_UNLABELLED_ROWS, MIN_ROWS_ABOVE_UNLABELLED)
    for index in range(earliest, start):
        if everything.is_mean_of_earlier_rows(index):
            above = ColumnStatistics(rows[:index])
            if all(above.matching(row, ranks=True, minimum=2) for row in rows[index:start]):
                return index
    return start


class _Table:
    def __init__(self, rows: list[Row], profile: RowProfile, labelled: set[int]) -> None:
        """`rows` stand above the footer, and `labelled` are the summaries that are known."""
        self.rows, self.profile, self.labelled = rows, profile, labelled
        rare, key = profile.rare_codes, profile.key
        self.runs = [(False, rows)]
        """The rows, in runs with and without rare codes."""
        if rare:
            self.runs = [(k, list(run)) for k, run in groupby(rows, lambda r: r.at(key) in rare)]
        self.usual = ColumnStatistics([r for is_rare, run in self.runs if not is_rare for r in run])
        self.everything = ColumnStatistics(rows) if len(self.runs) > 1 else self.usual

    def among_the_data(self) -> Iterator[_Finding]:
        """Summaries above the data, and those of a group of rows, such as one site's."""
        for place, (is_rare, run) in enumerate(self.runs):
            if not is_rare or len(self.runs) == 1:
                continue
            beside = [self.runs[i][1] for i in (place - 1, place + 1) if 0 <= i < len(self.runs)]
            groups = [self.usual, *map(ColumnStatistics, beside)]
            for index, row in enumerate(run[:MAX_FOOTER_ROWS]):
                if self.profile.is_of_a_subject(run, index):
                    continue
                if not _has_values(row):
                    if place == 0 and self.profile.has_words_for_numbers(row):
                        yield _note(row)
                    continue
                is_precise = self.profile.has_more_decimals(row)
                large = (
                    g for g in groups if is_precise or len(g.rows) >= MIN_ROWS_ABOVE_UNLABELLED
                )
                match = _first_match(row, large, ranks=False, minimum=2 - is_precise)
                is_telling = match and match.is_telling
                if match and (is_precise or (is_telling and self.profile.codes_follow_a_pattern)):
                    yield _summary(row, f"its values are the {match.statistic} of other rows")
                elif is_precise or is_telling or (match and self.profile.codes_follow_a_pattern):
                    yield _doubt(row, f"{quoted(self._code(row))} is unlike the other rows")

    def in_footer(self, footer: list[Row]) -> Iterator[_Finding]:
        if not footer:
            return
        profile, last = self.profile, self.rows[-1].number
        is_set_apart = footer[0].number > last + 1 and not profile.has_blank_rows
        groups = [self.everything, self.usual, ColumnStatistics(self.runs[-1][1])]
        groups = groups if len(self.runs) > 1 else groups[:1]
        found = [_first_match(row, groups, ranks=True, minimum=1) for row in footer]
        has_spread = any(each and each.is_telling and MEAN not in each.statistic for each in found)
        summaries = {number for number in self.labelled if number > last}
        for row, match in zip(footer, found, strict=True):
            is_below_summary = any(number < row.number for number in summaries)
            finding = self._judged(row, match, is_set_apart, is_below_summary, has_spread)
            if finding:
                summaries |= {row.number} if finding.is_left_out and _has_values(row) else set()
                yield finding

    def _judged(
        self,
        row: Row,
        match: StatisticMatch | None,
        is_set_apart: bool,
        is_below_summary: bool,
        has_spread: bool,
    ) -> _Finding | None:
        """`has_spread` says that the footer contains a row such as the standard deviation."""
        profile, label = self.profile, label_of(row)
        is_new, is_rare = profile.has_new_kind_of_code(row), profile.has_rare_code(row)
        is_short, is_precise = profile.has_short_label(row), profile.has_more_decimals(row)
        if not _has_values(row):
            is_sentence = len(label.split()) > 2 or label.startswith(("*", "#", "†"))
            is_note = is_below_summary or is_set_apart or is_sentence or (is_short and is_rare)
            return _note(row) if is_note else None
        is_named = is_short or any(map(is_statistic, row.cells))
        is_odd = is_set_apart or is_below_summary or is_named or is_precise
        if is_rare or is_short:
            is_foreign = is_new and profile.codes_follow_a_pattern
            is_sure = is_odd or has_spread or is_foreign or (is_new and match and match.is_telling)
        else:  # it begins like a row of data, so its values must leave no room for chance
            is_sure = (is_odd or has_spread) and match and match.is_telling
            is_sure = is_sure or (is_below_summary and is_precise)
        if match and is_sure:
            return _summary(row, f"its values are the {match.statistic} of the rows above")
        if is_below_summary and (is_new or is_short or (is_rare and is_precise)):
            return _summary(row, label or "it stands under one")
        if is_short and (is_set_apart or is_new):
            return _summary(row, label)
        if match and (is_rare or match.statistic not in RANKS):
            return _doubt(row, f"this row equals the {match.statistic} of the rows above")
        is_out_of_place = is_set_apart or is_below_summary
        if is_new or is_short or is_out_of_place or (is_rare and profile.codes_follow_a_pattern):
            return _doubt(row, f"{quoted(self._code(row))} is unlike the rows above")
        return None

    def _code(self, row: Row) -> str:
        return cell_text(row.at(self.profile.key)) or label_of(row)


def _first_match(
    row: Row, groups: Iterable[ColumnStatistics], *, ranks: bool, minimum: int
) -> StatisticMatch | None:
    return next(filter(None, (g.matching(row, ranks=ranks, minimum=minimum) for g in groups)), None)


def _has_values(row: Row) -> bool:
    return any(
        number_in(cell) is not None or is_failure(cell) or _is_two_pressures(cell_text(cell))
        for cell in row.cells
    )


def _is_two_pressures(text: str) -> bool:
    return text.count("/") == 1 and all(number_in(part) is not None for part in text.split("/"))


def _summary(row: Row, reason: str) -> _Finding:
    return _Finding(row.number, f"left out as a summary ({reason})", True)


def _note(row: Row) -> _Finding:
    return _Finding(row.number, f"left out as a note ({quoted(label_of(row))})", True)


def _doubt(row: Row, cause: str) -> _Finding:
    advice = "but was counted as data; if it is a summary or a note, skip that row"
    return _Finding(row.number, f"{cause}, {advice}", False)
