"""Numbers among the samples that are something else: settings, codes for gaps, or packets."""

import numpy as np

from processing.dsp.signals import Floats
from processing.formats.counters import INSPECTED_ROWS
from processing.formats.time_columns import TimeColumn

FAR_OUTSIDE = 20
"""A value this many times the range of the others away from them may be no sample."""
MIN_SAMPLES = 50
MAX_SETTING_ROWS = 4
MIN_SAMPLES_IN_A_ROW = 4

_GAP_CODES = (-(2**31), -32768, -9999, -999, 999, 9999, 32767, 65535, 2**31 - 1)


def drop_setting_rows(
    columns: list[TimeColumn], rate_hz: float | None, first_row: int
) -> tuple[list[str], list[str]]:
    """Take off leading rows such as the rate or the count. Returns warnings and doubts."""
    warnings: list[str] = []
    advice = "if that is wrong, choose the row of the first sample"
    for row in range(first_row, first_row + MAX_SETTING_ROWS):
        if (count := len(columns[0].values) - 1) < MIN_SAMPLES:
            break
        firsts = {float(each.values[0]) for each in columns if np.isfinite(each.values[0])}
        far = [each for each in columns if _is_far(each.values[0], each.values[MAX_SETTING_ROWS:])]
        is_mostly_far = far and 2 * len(far) >= sum(np.isfinite(c.values[0]) for c in columns)
        if far and firsts == {count}:
            pass
        elif _starts_with_column_numbers(columns):
            warnings.append(f"row {row} numbers the columns, and is not a sample")
        elif far and firsts == {rate_hz}:
            warnings.append(f"row {row} contains the sampling rate, and is not a sample")
        elif is_mostly_far and all(map(_starts_with_the_only_whole_number, far)):
            warnings.append(f"row {row} is unlike the samples and was taken as a setting; {advice}")
        elif is_mostly_far or firsts in ({rate_hz}, {count}):
            cause = "lies far from the samples below it" if far else "may be the rate or the count"
            value = (far or columns)[0].values[0]
            return warnings, [
                f"the value {value:.12g} in row {row} {cause}; "
                "if it belongs to the header, choose the row of the first sample"
            ]
        else:
            break
        for column in columns:
            column.values = column.values[1:]
    return warnings, []


def _is_far(value: float, others: Floats) -> bool:
    rest = others[:INSPECTED_ROWS]
    if not len(rest := rest[np.isfinite(rest)]) or not np.ptp(rest):
        return False
    return bool(abs(value - np.median(rest)) > FAR_OUTSIDE * np.ptp(rest))


def _starts_with_column_numbers(columns: list[TimeColumn]) -> bool:
    is_numbered = all(each.values[0] == number for number, each in enumerate(columns, 1))
    return (
        len(columns) > 1 and is_numbered and all(map(_starts_with_the_only_whole_number, columns))
    )


def _starts_with_the_only_whole_number(column: TimeColumn) -> bool:
    first, rest = column.values[0], column.values[MAX_SETTING_ROWS:INSPECTED_ROWS]
    return bool(first > 0 and first % 1 == 0 and (rest % 1 > 0).mean() > 0.5)


def blank_gap_codes(column: TimeColumn) -> list[str]:
    """Turn a code such as -32768 into gaps, if it lies far from all of the other values."""
    if len(values := column.values) < MIN_SAMPLES:
        return []
    for code in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if code in _GAP_CODES:
            others = values[values != code]
            span = np.fmax.reduce(others) - np.fmin.reduce(others) if len(others) else 0
            if span and abs(code - np.nanmean(others)) > FAR_OUTSIDE * span:
                values[values == code] = np.nan
                name = column.name or f"column {column.number}"
                return [
                    f"the value {code:.0f} in {name} lies far from the rest, and was taken as a gap"
                ]
    return []


def doubts_about_packets(signals: list[TimeColumn]) -> list[str]:
    """Some programs write several consecutive samples of one signal in each row."""
    if len(signals) < MIN_SAMPLES_IN_A_ROW or len(signals[0].values) < MIN_SAMPLES:
        return []
    rows = np.array([each.values[:2000] for each in signals]).T
    downwards = np.nanmean(np.diff(rows, axis=0) ** 2)
    sideways = np.nanmean(np.diff(rows, axis=1) ** 2)
    onwards = np.nanmean((rows[1:, 0] - rows[:-1, -1]) ** 2)
    if not max(sideways, onwards) < downwards / 3:
        return []
    return [
        f"its {len(signals)} columns run on from one row to the next, like consecutive samples of "
        "one signal; if they are, write one sample in each row"
    ]
