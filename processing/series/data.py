"""A device's timed values, and the file in which they are stored."""

import io
import json
import unicodedata
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Kind = Literal["beats", "values", "measurements"]

PRESSURES = ("sbp", "dbp", "map")
TIMINGS = ("pat", "rs2")
VERSION = 1
"""Increase it with every change that could alter a series read from the same files."""


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float
    label: str
    """The reason for which it was rejected, or the name of a phase."""


@dataclass(frozen=True, eq=False)
class SeriesData:
    name: str
    kind: Kind
    """Beats found in a recording, a device's exported values, or separate cuff measurements."""
    times_s: Floats
    """In ascending order. For a beat or a measurement, the time at which it starts."""
    durations_s: Floats
    """Of each beat, output period or measurement; NaN where it is not known."""
    values: Mapping[str, Floats]
    """By measure, in its standard unit. NaN where the device gave no value."""
    start_s: float
    end_s: float
    source: str = ""
    """Which columns or channels were used, in words for the user."""
    clock: str = ""
    """One of the clocks of `processing.formats.recording`; empty for elapsed time."""
    clock_s: float = 0.0
    """The time on that clock at which `times_s` is zero."""
    channels: tuple[int, ...] = ()
    """The indices of the recording's channels that were used."""
    zero_s: float = 0.0
    """The time at which the recording's own time is zero."""
    is_beat_timed: bool = False
    """Whether `times_s` are the times of heartbeats."""
    is_simulated: bool = False
    rejected: tuple[Stretch, ...] = ()
    phases: tuple[Stretch, ...] = ()
    notes: tuple[str, ...] = field(default=())

    @property
    def period_s(self) -> float:
        """The usual duration of one value."""
        known = self.durations_s[np.isfinite(self.durations_s)]
        return float(np.median(known)) if len(known) else np.inf

    def to_bytes(self) -> bytes:
        """An uncompressed NumPy archive, which is the same for the same series."""
        arrays = {"times_s": self.times_s, "durations_s": self.durations_s, **self.values}
        header = {name: value for name, value in vars(self).items() if name not in arrays}
        header |= {"values": list(self.values), "version": VERSION}
        text = json.dumps(header, default=asdict, sort_keys=True).encode()
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(_member("header.json"), text)
            for name, array in arrays.items():
                with archive.open(_member(f"{name}.npy"), "w") as member:
                    np.save(member, array.astype("<f8"))
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "SeriesData":
        try:
            with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
                header = json.loads(archive["header.json"])
                del header["version"]
                header |= {name: archive[name] for name in ("times_s", "durations_s")}
                header["values"] = {name: archive[name] for name in header["values"]}
            for name in ("rejected", "phases"):
                header[name] = tuple(Stretch(**each) for each in header[name])
            return cls(**header | {name: tuple(header[name]) for name in ("notes", "channels")})
        except (ValueError, KeyError, TypeError, OSError, EOFError, zipfile.BadZipFile):
            raise InputError("the stored series is damaged") from None


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name)
    member.create_system = 3  # Otherwise Windows would write different bytes.
    return member


def merged(stretches: Iterable[Stretch], gap_s: float = 0.0) -> tuple[Stretch, ...]:
    """In order, with neighbours of the same label joined."""
    joined: list[Stretch] = []
    for each in sorted(stretches, key=lambda stretch: stretch.start_s):
        if joined and joined[-1].label == each.label and each.start_s <= joined[-1].end_s + gap_s:
            last = joined.pop()
            each = Stretch(last.start_s, max(last.end_s, each.end_s), each.label)
        joined.append(each)
    return tuple(joined)


def overlaps(stretches: Iterable[Stretch], starts_s: Floats, ends_s: Floats) -> Mask:
    """Whether each interval shares any time with one of the stretches."""
    bounds = np.array([(each.start_s, each.end_s) for each in stretches]).reshape(-1, 2)
    begun = np.searchsorted(np.sort(bounds[:, 0]), ends_s, side="left")
    ended = np.searchsorted(np.sort(bounds[:, 1]), starts_s, side="right")
    return begun > ended


def phase_name(text: str) -> str:
    """One spelling for "Rest", "rest" and "rest.", so that they are one phase."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()).rstrip(".")[:100]


def seconds_by_label(stretches: Iterable[Stretch]) -> dict[str, float]:
    totals: dict[str, float] = {}
    for each in stretches:
        totals[each.label] = totals.get(each.label, 0.0) + each.end_s - each.start_s
    return totals


def duration_text(seconds: float) -> str:
    """As in "45 s", "7 min 30 s" or "23 h 05 min"."""
    sign, whole = "−" * (seconds <= -0.5), round(abs(seconds))
    if whole < 120:
        return f"{sign}{whole} s"
    if whole < 7200:
        return f"{sign}{whole // 60} min" + f" {whole % 60:02} s" * bool(whole % 60)
    return f"{sign}{whole // 3600} h" + f" {whole // 60 % 60:02} min" * bool(whole // 60 % 60)
