"""A study's series as the comparisons that its record keeps. No Django.

A comparison is a dict of plain values. Its epochs are CSV text, because a day of them as objects
would make the record many times larger.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from processing.series.data import seconds_by_label
from processing.series.epochs import Epochs
from processing.series.pairing import PairedSeries
from processing.series.sessions import ComparisonInput, Load, Row, SessionRows, compare_stored
from studies.protocols.continuous import is_continuous
from studies.protocols.definition import Definition
from validation.standards import Pair

SERIES, ALIGNMENTS, STRETCHES = (
    "processing.series",
    "processing.alignment",
    "processing.seriesstretch",
)
VERSION = 1
"""Increase it with every change that could alter the pairs of the same series."""

Comparison = dict[str, Any]
_DECIMALS = 3
_SESSIONS_KEPT = 128
_LEADING_COLUMNS = ("time_s", "phase", "excluded")


@dataclass(frozen=True)
class StudyDesign:
    reference: int | None
    """The reference device's id."""
    tests: Sequence[int]
    current: Definition
    first: Definition
    """The protocol under which the first session with a series was opened."""


def comparison_inputs(
    part: Mapping[str, Any], design: StudyDesign, *, as_first_recorded: bool
) -> Iterator[ComparisonInput]:
    definition = design.current
    if as_first_recorded and is_continuous(design.first):
        definition = design.first
    if design.reference is None or not is_continuous(definition):
        return
    for session in sorted({row["session"] for row in part[SERIES]}):
        stretches = [row for row in part[STRETCHES] if row["session"] == session]
        series = [row for row in part[SERIES] if row["session"] == session]
        rows = SessionRows(series, part[ALIGNMENTS], stretches)
        choose = rows.first if as_first_recorded else rows.current
        yield from filter(
            None, (choose(design.reference, test, definition) for test in design.tests)
        )


def describe_comparison(given: ComparisonInput, load: Load) -> Comparison:
    found = compare_stored(given, load)
    correction, paired = found.correction, found.paired
    sides: tuple[tuple[str, Row], ...] = (("reference", given.reference), ("test", given.test))
    described: Comparison = {
        "session": given.test["session"],
        "device": given.test["device"],
        "alignment": correction.describe() if correction else "",
        "problem": found.problem,
        "notes": [*(correction.notes if correction else ()), *(paired.notes if paired else ())],
        "calibration": paired.calibration_notes if paired else [],
    }
    for side, row in sides:
        data = getattr(found, side)
        rejected = {key: round(value, 1) for key, value in seconds_by_label(data.rejected).items()}
        described[side] = {
            "series": row["id"],
            "source": data.source,
            "notes": list(data.notes),
            "rejected_s": rejected,
        }
    if paired:
        epochs, key = paired.epochs, paired.measures[0]
        reasons = ["", *(each.label for each in given.excluded)]
        excluded = np.zeros(len(epochs.starts_s), int)
        for number, each in enumerate(given.excluded, 1):
            excluded[(epochs.starts_s < each.end_s) & (epochs.ends_s > each.start_s)] = number
        phases = list(dict.fromkeys(epochs.phases.tolist()))
        described |= {
            "epoch_s": paired.epoch_s,
            "phases": phases,
            "exclusion_reasons": reasons,
            "time": [vars(epochs.coverage(key, epochs.phases == phase)) for phase in phases],
            "epochs": _as_csv(paired, phases, excluded),
        }
    return described


def _as_csv(paired: PairedSeries, phases: list[str], excluded: np.ndarray) -> str:
    """The phase and the reason for exclusion are indices into the comparison's lists."""
    epochs, places = paired.epochs, {phase: place for place, phase in enumerate(phases)}
    times_s = epochs.starts_s - paired.initialised_s
    # The epoch in which the device starts belongs to the first stability period.
    times_s[(times_s < 0) & (epochs.ends_s > paired.initialised_s)] = 0
    leading: tuple[Any, ...] = (
        times_s,
        [places[phase] for phase in epochs.phases.tolist()],
        excluded,
    )
    columns = dict(zip(_LEADING_COLUMNS, leading, strict=True)) | _values(epochs, paired.measures)
    table = np.round(np.column_stack(list(columns.values())), _DECIMALS) + 0.0
    line = ",".join(["%.11g"] * len(columns)) + "\n"
    return ",".join(columns) + "\n" + "".join([line % tuple(row) for row in table.tolist()])


def _values(epochs: Epochs, measures: Sequence[str]) -> dict[str, Any]:
    parts = {
        "ref": epochs.reference,
        "test": epochs.test,
        "sd": epochs.reference_sd,
        "range": epochs.reference_range,
    }
    columns = {f"{name}_{k}": own[k] for name, own in parts.items() for k in measures if k in own}
    for side in ("ref", "test"):
        if {f"{side}_sbp", f"{side}_dbp"} <= columns.keys():
            # DBP must be below SBP, and dropping the epoch would flatter the device.
            sbp, dbp = columns[f"{side}_sbp"], columns[f"{side}_dbp"]
            columns[f"{side}_dbp"] = np.where(dbp > sbp - 0.01, sbp - 0.01, dbp)
    return columns


def epoch_table(text: str) -> tuple[list[str], np.ndarray]:
    header, _, body = text.partition("\n")
    return header.split(","), np.loadtxt(io.StringIO(body), delimiter=",", ndmin=2)


def pairs_of(comparison: Mapping[str, Any], code: str, session: str) -> tuple[Pair, ...]:
    """Every epoch. A device that gave no value has an empty side, and so counts as a failure."""
    if "epochs" not in comparison:
        return ()
    labels = tuple(comparison["phases"]), tuple(comparison["exclusion_reasons"])
    return _pairs(comparison["epochs"], *labels, code, session)


@lru_cache(maxsize=_SESSIONS_KEPT)
def _pairs(
    text: str, phases: tuple[str, ...], reasons: tuple[str, ...], code: str, session: str
) -> tuple[Pair, ...]:
    names, table = epoch_table(text)

    def side(prefix: str) -> list[dict[str, float]]:
        """An epoch counts for a device only if it gave all of its measures."""
        own = [place for place, name in enumerate(names) if name.startswith(prefix)]
        own = [place for place in own if np.isfinite(table[:, place]).any()]
        keys, nothing = [names[place].removeprefix(prefix) for place in own], dict[str, float]()
        is_whole = (np.isfinite(table[:, own]).all(axis=1) & bool(own)).tolist()
        rows = zip(table[:, own].tolist(), is_whole, strict=True)
        return [dict(zip(keys, row, strict=True)) if whole else nothing for row, whole in rows]

    leading = table[:, : len(_LEADING_COLUMNS)].tolist()
    rows = zip(leading, *map(side, ("ref_", "test_", "sd_", "range_")), strict=True)
    return tuple(
        Pair(
            code,
            reference,
            test,
            phase=phases[int(phase)],
            time_s=time_s,
            reference_sd=sd,
            reference_range=span,
            session=session,
            invalid=reasons[int(excluded)],
        )
        for (time_s, phase, excluded), reference, test, sd, span in rows
    )


def files_of(part: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The files of values go into every dossier, and the uploaded ones with the raw recordings."""
    files = {}
    for row in part[SERIES]:
        for file in row["files"]:
            files[file["sha256"], file["name"]] = {**file, "is_recording": True}
        if row["sha256"]:
            files[row["sha256"], ""] = values_file(row["sha256"])
    return list(files.values())


def values_file(sha256: str) -> dict[str, Any]:
    return {"name": "series.npz", "sha256": sha256}
