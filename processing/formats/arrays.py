"""Files of named arrays (MAT, HDF5, TDMS): find the signals, and the variables that describe them.

Names are paths joined with dots. A describing variable applies to the arrays beside and below it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.formats.format import InputFile
from processing.formats.recording import UTC_CLOCK, FormatError, RecordingData, seems_personal
from processing.formats.sampling import sampled, side_by_side
from processing.formats.stated_values import Start, start_in_cell
from processing.formats.store import allocate, check_size
from processing.formats.time_columns import TimeColumn, is_clock
from processing.formats.timebase import LONGEST_STEP_IN_SECONDS
from processing.formats.units import SECONDS_IN, as_unit

MIN_SAMPLES = 16

Variables = Mapping[str, Any]
"""Each value is a numeric array, or a list of texts."""

_RATE = r"(s?fs|sr|s?rate|sfreq|(sampl(e|ing)|samp)(rate|freq(uency)?)|samplespersecond)(hz)?"
_INTERVAL = r"isi|dt|(sampl(e|ing))?(interval|period)|wfincrement|deltat"
_INTERVAL_UNIT = r"isiunits?|timeunits?|wfxunitstring"
_LABELS = r"labels?|titles?|(ch|chan|channel|sig|signal)(names?|labels?)|channels|columns|leads"
_UNITS = r"units?|unitstring|(ch|channel)units?"
_START = r"(wf)?start(ing)?(time)?|t0"
_UNAPPLIED_SCALE = r"gain|scale(factor)?|sensitivity"


@dataclass(frozen=True)
class _Described:
    rate: str | None
    times: str | None
    """The names of the variables that give an array's rate and its times."""


def read_arrays(
    variables: Variables, file: InputFile, title: str, prefix: str = ""
) -> RecordingData:
    """`prefix` is left out of the channels' names."""
    variables = {name: _rate_as_number(name, value) for name, value in variables.items()}
    arrays = {name: value for name, value in variables.items() if _is_signal(name, value)}
    check_size([max(a.shape) for a in arrays.values() for _ in range(a.size // max(a.shape))])
    clocks = [
        name
        for name, array in arrays.items()
        if array.ndim == 1
        and is_clock(TimeColumn(array[:20_000].astype(float), name), is_first=False)
    ]
    groups: dict[_Described, list[str]] = defaultdict(list)
    for name in (name for name in arrays if name not in clocks):
        fitting = [each for each in clocks if len(arrays[each]) == max(arrays[name].shape)]
        times = max(fitting, key=lambda each: _common_depth(name, each), default=None)
        groups[_Described(_rate_variable(variables, name), times)].append(name)
    if not groups:
        raise FormatError(f"it contains no numeric vector of {MIN_SAMPLES} samples or more")
    parts, used = [], set(clocks)
    for described, names in _usable(groups, arrays).items():
        longest = max(max(arrays[name].shape) for name in names)
        names = [name for name in names if max(arrays[name].shape) == longest]
        used.update(names)
        columns = _columns(variables, [*filter(None, [described.times]), *names], longest, prefix)
        rate_hz = _rate_hz(variables, described.rate) if described.rate else None
        start = _start(variables, names[0], has_times=bool(described.times))
        parts.append(sampled(columns, file, title, rate_hz, start))
    recording = side_by_side(parts)
    others = ", ".join(name.removeprefix(prefix) for name in arrays if name not in used)
    notes = [f"variables of another length were left out: {others[:200]}"] if others else []
    codes = (name for name in arrays if name in used and arrays[name].dtype.kind != "f")
    if scale := next(filter(None, (_nearest(variables, n, _UNAPPLIED_SCALE) for n in codes)), None):
        notes.append(f"its values are raw codes, since its variable {scale[:80]} was not applied")
    personal = any(map(seems_personal, variables.keys() - _describing(variables)))
    return replace(recording, warnings=(*notes, *recording.warnings), identifying=personal)


def common_prefix(variables: Variables) -> str:
    """The groups that contain all the signals, which tell none of them apart."""
    paths = [name.split(".")[:-1] for name, value in variables.items() if _is_signal(name, value)]
    shared = []
    for parts in zip(*paths, strict=False):
        if len(set(parts)) > 1:
            break
        shared.append(f"{parts[0]}.")
    return "".join(shared)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2].lower())


def _rate_as_number(name: str, value: Any) -> Any:
    """An attribute may give the rate as text, such as "250 Hz"."""
    is_rate = isinstance(value, list) and len(value) == 1 and re.fullmatch(_RATE, _key(name))
    found = is_rate and re.fullmatch(r"(?i)(\d+(?:\.\d+)?) ?(?:hz)?", value[0])
    return np.array(float(found[1])) if found else value


def _is_signal(name: str, value: Any) -> bool:
    is_long = isinstance(value, np.ndarray) and value.ndim in (1, 2) and value.size
    return bool(is_long and max(value.shape) >= MIN_SAMPLES and not re.fullmatch(_RATE, _key(name)))


def _describing(variables: Variables) -> set[str]:
    return {
        name for name in variables if re.fullmatch(f"{_LABELS}|nichannelname|wfxname", _key(name))
    }


def _common_depth(first: str, second: str) -> tuple[int, int]:
    """How closely two names belong together: by their groups, then by their words."""
    pairs = list(zip(first.split("."), second.split("."), strict=False))
    depth = next((i for i, (a, b) in enumerate(pairs) if a != b), len(pairs))
    words = (set(re.split(r"[._]", name.lower())) for name in (first, second))
    return depth, len(set.intersection(*words))


def _nearest(variables: Variables, name: str, pattern: str) -> str | None:
    """The matching variable that is an attribute of this array, or stands beside or above it."""
    scopes = {
        each.rpartition(".")[0]: each
        for each in reversed(list(variables))
        if re.fullmatch(pattern, _key(each)) and not _is_signal(each, variables[each])
    }
    path = name.split(".")
    prefixes = (".".join(path[:length]) for length in range(len(path), -1, -1))
    return next((scopes[each] for each in prefixes if each in scopes), None)


def _rate_variable(variables: Variables, name: str) -> str | None:
    numbers = {key: value for key, value in variables.items() if isinstance(value, np.ndarray)}
    own = re.escape(_key(name))
    for pattern in (f"{own}({_RATE})|({_RATE}){own}", _RATE, _INTERVAL):
        if found := _nearest(numbers, name, pattern):
            return found
    if (of_start := f"{_nearest(numbers, name, _START)}.rate") in numbers:  # as NWB has it
        return of_start
    # One rate anywhere in the file, as in header.fs, applies to everything.
    anywhere = [each for each in numbers if re.fullmatch(_RATE, _key(each))]
    return anywhere[0] if len(anywhere) == 1 else None


def _rate_hz(variables: Variables, name: str) -> float | None:
    values = set(variables[name].astype(float).flat)
    if len(values) > 1:
        raise FormatError(f"its variable {name} gives several rates; save one rate in each file")
    if not 0 < (value := float(next(iter(values), 0))) < np.inf:
        return None
    if not re.fullmatch(_INTERVAL, _key(name)):
        return value
    unit = "".join(_texts(variables, name, _INTERVAL_UNIT)[:1]).casefold()
    is_seconds = value <= LONGEST_STEP_IN_SECONDS or _key(name) == "wfincrement"
    unit_s = SECONDS_IN.get(unit, 1.0 if is_seconds else None)
    return float(f"{1 / (value * unit_s):.9g}") if unit_s else None


def _texts(variables: Variables, name: str, pattern: str) -> list[str]:
    texts = {key: value for key, value in variables.items() if isinstance(value, list)}
    return texts[found] if (found := _nearest(texts, name, pattern)) else []


def _start(variables: Variables, name: str, *, has_times: bool) -> Start | None:
    """A small number of seconds places the signal only against the others in its file."""
    if (found := _nearest(variables, name, _START)) is None:
        return None
    if isinstance(value := variables[found], list):
        return start_in_cell("".join(value[:1]))
    if value.size != 1 or not np.isfinite(seconds := float(value.flat[0])):
        return None
    if 0.946e9 < seconds < 4.1e9:
        offset = variables.get(f"{name}.wf_start_offset", 0) if not has_times else 0
        return Start(seconds + float(offset), UTC_CLOCK, seconds % 1 > 0 or "wf" in _key(found))
    return Start(seconds, "", True) if abs(seconds) < 86_400 and not has_times else None


def _usable(groups: dict[_Described, list[str]], arrays: Variables) -> dict[_Described, list[str]]:
    """Arrays that fit no times and have no rate of their own are results, such as beat times.

    So are short arrays with times, such as an overview, where a rate belongs to longer ones.
    """
    lengths = {each: max(max(arrays[n].shape) for n in names) for each, names in groups.items()}

    def is_usable(group: _Described) -> bool:
        rivals = [g for g in groups if g.rate == group.rate and bool(g.times) != bool(group.times)]
        longest = max((lengths[each] for each in rivals), default=0)
        if group.times:
            return not group.rate or 2 * lengths[group] > longest
        return bool(group.rate) and lengths[group] >= 2 * longest

    return {each: names for each, names in groups.items() if is_usable(each)} or groups


def _columns(variables: Variables, names: list[str], length: int, prefix: str) -> list[TimeColumn]:
    vectors = [each for name in names for each in _vectors(variables, name, names, prefix)]
    columns: list[TimeColumn] = []
    for target, (name, unit, vector) in zip(
        allocate([length] * len(vectors)), vectors, strict=True
    ):
        target[:] = vector
        columns.append(TimeColumn(target, name[:80], as_unit(unit), len(columns) + 1))
    return columns


def _vectors(
    variables: Variables, name: str, group: list[str], prefix: str
) -> Iterator[tuple[str, str, Any]]:
    array, shown = variables[name], name.removeprefix(prefix)
    rows = [array] if array.ndim == 1 else array if array.shape[0] < array.shape[1] else array.T
    labels, units = (_texts(variables, name, pattern) for pattern in (_LABELS, _UNITS))
    if array.ndim == 1 and len(group) > 1:
        # A label beside several vectors does not say which of them it belongs to.
        own = {key: value for key, value in variables.items() if key.startswith(f"{name}.")}
        labels, units = (_texts(own, name, pattern) for pattern in (_LABELS, _UNITS))
    if isinstance(items := variables.get(re.sub("_values$", "_items", name)), list):
        labels = items  # as pandas stores a DataFrame
    if isinstance(fill := variables.get(f"{name}._FillValue"), np.ndarray) and fill.size == 1:
        rows = [np.where(row == fill, np.nan, row) for row in rows]
    if isinstance(sensor := variables.get(f"{name}.sensor"), list) and array.ndim == 1:
        labels = [" ".join([*sensor[:1], *labels[:1]])]
    if isinstance(factor := variables.get(f"{name}.conversion"), np.ndarray) and factor.size == 1:
        rows = [row * float(factor) + float(variables.get(f"{name}.offset", 0)) for row in rows]
    for index, row in enumerate(rows):
        label = labels[index] if len(labels) == len(rows) else ""
        unit = units[index % len(units)] if len(units) in (1, len(rows)) else ""
        yield label or (shown if array.ndim == 1 else f"{shown} {index}"), unit, row


def as_variable(value: Any) -> Any:
    """A numeric array without its dimensions of one, a list of texts, or None for anything else."""
    array = np.asarray(value)
    if array.dtype.kind in "iuf":
        return np.squeeze(array)
    if array.dtype.kind == "M":
        return np.squeeze(array.astype("datetime64[us]").astype(np.int64) / 1e6)
    items = list(array.flat[:1024])
    if not items or not all(isinstance(each, str | bytes) for each in items):
        return None
    texts = (each.decode(errors="replace") if isinstance(each, bytes) else each for each in items)
    return ["".join(filter(str.isprintable, text[:200])).strip() for text in texts]
