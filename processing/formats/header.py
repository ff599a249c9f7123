"""The second step in reading columns of text: interpret what stands above the samples."""

import re
from dataclasses import dataclass, field

from processing.formats.recording import FormatError, seems_personal
from processing.formats.sample_block import SampleBlock, is_value
from processing.formats.stated_values import Start, StatedRate, stated_rate, stated_start
from processing.formats.text import split_line
from processing.formats.units import as_unit, is_unit
from studies.tables.headers import is_units_row, trimmed

_LABELS = re.compile(r"#\s*Labels:=(.*)")
_UNIT_KEY = re.compile(r"(?i)(y_)?units?(_label)?|einheit(en)?|unités?|unidad(es|e)?|unità|eenheid")
_NAME_KEY = re.compile(r"(?i)(channel|signal)s?[ _]?(name|label|title)?s?|labels?|lead|kanal")
_ATTRIBUTE_KEY = re.compile(
    r"(?i).*(rate|freq|interval|gain|offset|scale|resolution|range|delta|count|points|start"
    r"|dimension).*|samples|fs|dt|x0|n|min(imum)?|max(imum)?|mean"
)
_CALIBRATION = {"CAL", "UNCAL", "RAW"}
_SAMPLE_COUNT = re.compile(r"(?i)(\d{1,12}) samples")


@dataclass
class ColumnHeader:
    names: list[str]
    """One for each column; empty where it has none."""
    units: list[str]
    preamble: list[str] = field(default_factory=list)
    """The other lines above the samples."""
    rate: StatedRate | None = None
    start: Start | None = None
    sample_count: int | None = None
    spare_cells: int = 0
    """Named columns beyond the usual width of a row, such as a comment that is seldom filled."""
    doubts: list[str] = field(default_factory=list)

    @property
    def is_identifying(self) -> bool:
        return any(map(seems_personal, [*self.preamble, *self.names]))


def read_header(above: list[str], block: SampleBlock, *, strict: bool) -> ColumnHeader:
    """`strict` refuses a row that may be damaged samples; a known first row makes that needless."""
    lines = [line for line in above if line.strip(' \t,;"') and not _is_markup(line)]
    header = ColumnHeader([""] * block.width, [""] * block.width, lines)
    labels = next((match[1].split() for line in lines if (match := _LABELS.match(line))), [])
    if len(labels) == block.width:
        header.names = labels
    elif block.width == 1:
        _read_single_column(header)
    else:
        _read_rows(header, block, f"row {len(above)}" if strict else "")
    header.rate = header.rate or stated_rate(header.preamble, block.separator)
    header.rate = header.rate or _rate_in_names(header.names)
    header.start = stated_start(header.preamble)
    return header


def _rate_in_names(names: list[str]) -> StatedRate | None:
    """As in "ECG (250 Hz)", which may also be a filter's frequency."""
    return stated_rate(list({name for name in names if re.search(r"\d ?k?Hz", name)}), "")


def _is_markup(line: str) -> bool:
    return line.startswith("```") or line.lower().lstrip('"').startswith("sep=")


def _read_single_column(header: ColumnHeader) -> None:
    """Above one column stand keys with values, and perhaps a name and a unit on their own lines."""
    lines = header.preamble
    plain: list[str] = []
    while lines and len(plain) < 2 and _is_plain_name(lines[-1]):
        plain.append(trimmed(lines.pop().lstrip("#% ")).strip("\"'")[:80])
        if not is_unit(plain[-1]):
            break
    if plain:
        header.names = plain[-1:]
        header.units = [as_unit(plain[0]) if is_unit(plain[0]) else ""]
    for line in lines:
        key, *values = (part.strip('"#% ') for part in re.split(r"[,;\t:=]+", line, maxsplit=1))
        if values and (_UNIT_KEY.fullmatch(key) or re.fullmatch("[mµμu]V", values[0])):
            header.units = [as_unit(values[0])]
        elif values and _NAME_KEY.fullmatch(key) and not (header.names[0] or is_value(values[0])):
            header.names = [values[0][:80]]


def _is_plain_name(line: str) -> bool:
    is_key = re.search(r"[,;\t:=]|^\[(?i:data|values)]$", re.sub(r"\(.*\)", "", line).strip())
    rate = stated_rate([line], "")
    return not (is_key or seems_personal(line) or (rate and not (rate.doubt and "(" in line)))


def _read_rows(header: ColumnHeader, block: SampleBlock, place: str) -> None:
    """Go up from the samples, past rows of units, counts and settings, to the row of names."""
    lines = header.preamble
    for index in reversed(range(max(0, len(lines) - 30), len(lines))):
        line = lines[index]
        cells = _cells(line, block)
        filled = [cell for cell in cells if cell]
        has_row_above = index > 0 and len(_cells(lines[index - 1], block)) >= block.width
        if rate := _rate_in_cells(cells, _cells(lines[index - 1], block) if index else []):
            header.rate, cells = rate
            filled = [cell for cell in cells if cell]
        if not filled or ":=" in line or _is_setting(line, cells, block):
            place = "" if filled else place  # damaged samples do not stand above a setting
            continue
        if len(cells) < block.width or (len(cells) > block.width and not block.separator):
            if line[0] in "#%" or set(line) <= set("-=_*+| \t"):
                continue
            return _note_other_width(header, cells, block)
        if (block.width <= 2 or not block.separator) and seems_personal(line):
            return None
        if counts := [match for cell in filled if (match := _SAMPLE_COUNT.fullmatch(cell))]:
            header.sample_count = int(counts[0][1])
        elif has_row_above and not any(header.units) and _are_units(cells):
            keyed = _UNIT_KEY.fullmatch(cells[0])
            header.units = [as_unit(cell) for cell in cells[: block.width]]
            header.units[0] = "" if keyed else header.units[0]
        elif not (has_row_above and set(filled) <= _CALIBRATION):
            if _are_names(cells, block):
                return _take_names(header, cells, block, index)
            if place:
                cause = "this is neither a header nor samples; correct it, or choose the first row"
                raise FormatError(cause, place, setting="first_row")
    return None


def _rate_in_cells(cells: list[str], above: list[str]) -> tuple[StatedRate, list[str]] | None:
    """A rate such as "250 Hz" under the names, or under a name such as "sample interval".

    Returns it with the row's cells, of which the numbers are emptied.
    """
    numbers = [bool(re.match(r"[-+]?\d", cell)) for cell in cells]
    if not any(numbers):
        return None
    keyed = [f"{name}: {cell}" for name, cell in zip(above, cells, strict=False)]
    if all(re.fullmatch(r"[\d.,]+ ?k?Hz", cell) for cell in cells if cell):
        keyed = [f"rate: {cell}" for cell in dict.fromkeys(cells) if cell]
        if len(keyed) > 1:
            return None
    rate = stated_rate(keyed, "")
    if rate is None or rate.doubt:
        return None
    return rate, ["" if is_number else cell for cell, is_number in zip(cells, numbers, strict=True)]


def _take_names(header: ColumnHeader, cells: list[str], block: SampleBlock, index: int) -> None:
    del header.preamble[index]
    header.names = [cell[:80] for cell in cells[: block.width]]
    header.spare_cells = len(cells) - block.width


def _is_setting(line: str, cells: list[str], block: SampleBlock) -> bool:
    values = [cell for cell in cells[1:] if cell]
    if values and _ATTRIBUTE_KEY.fullmatch(cells[0]) and all(map(is_value, values)):
        return not (cells[0].casefold() in ("n", "min", "samples") and _are_numbered(values))
    rate = stated_rate([line], block.separator)
    return bool(rate and not rate.doubt) or (block.width <= 2 and stated_start([line]) is not None)


def _note_other_width(header: ColumnHeader, cells: list[str], block: SampleBlock) -> None:
    has_points = any("." in cell for row in block.body for cell in row)
    if block.separator == "," and block.width == 2 * len(cells) > 2 and not has_points:
        header.doubts.append(
            f"its header has {len(cells)} names but its rows have {block.width} cells, as if "
            "commas both separate the columns and mark decimals; export it with semicolons"
        )


def _cells(line: str, block: SampleBlock) -> list[str]:
    line = line.lstrip("#% ")
    if not block.separator:
        line = re.sub(r" +(?=[(\[])", "", line)
    cells = [trimmed(cell).strip("'") for cell in split_line(line, block.separator)]
    while len(cells) > block.width and not cells[-1]:
        cells.pop()
    lacks_last = len(cells) == block.width - 1 and block.separator
    is_last_empty = block.width - 1 not in block.numeric
    return [*cells, ""] if lacks_last and (block.width > 2 or is_last_empty) else cells


def _are_units(cells: list[str]) -> bool:
    if _UNIT_KEY.fullmatch(cells[0]):
        return True
    filled = [cell for cell in cells if cell]
    others = [cell for cell in filled if not is_unit(cell)]
    return 2 * len(others) < len(filled) or is_units_row(others)


def _are_names(cells: list[str], block: SampleBlock) -> bool:
    """Channels may be named 1, 2, 3, but a word beside other numbers is a damaged row."""
    numbers = [cell for cell in cells if is_value(cell)]
    if 2 * len(numbers) < len(block.numeric):
        return True
    is_timed = re.match(r"(?i)time|t\b|zeit|temps|sec|sample", cells[0])
    return _are_numbered(numbers) or bool(is_timed and all(map(str.isdecimal, numbers)))


def _are_numbered(cells: list[str]) -> bool:
    return cells in ([str(first + n) for n in range(len(cells))] for first in (0, 1))
