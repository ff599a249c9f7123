"""The pairs that a study's series give, their listings, and their recomputation by `verify`."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from common.errors import InputError
from processing.series import alignment
from processing.series.data import SeriesData
from processing.series.options import SeriesOptions
from processing.series.reading import read_series, reader_version
from studies.protocols.continuous import is_continuous
from validation.continuous import pairing
from validation.continuous.summaries import FEATURE, comparisons_of, session_name
from validation.continuous.summaries import notes as notes
from validation.continuous.summaries import tables as tables
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.standards import Pair

Read = Callable[[Mapping[str, Any]], bytes | None]

_LISTED = {
    "series": (
        pairing.SERIES,
        "id name device measures options state problem sha256 version is_simulated uploaded_at "
        "repeat_reason void_reason",
    ),
    "series-alignments": (
        pairing.ALIGNMENTS,
        "id series reference method offset_s drift_ppm uncertainty_s correlation problem reason",
    ),
    "series-stretches": (pairing.STRETCHES, "id kind start_s end_s label reason void_reason"),
}
# Another machine's arithmetic can move a rounded mean by one step, and a beat by a little.
_EPOCH_TOLERANCE = 0.0011
_VALUE_TOLERANCE = 1e-4
_OFFSET_TOLERANCE_S = 0.01


def pairs(record: StudyRecord, device: DeviceRow) -> Iterator[Pair]:
    """None if, as first recorded, the protocol did not use series: its readings count then."""
    for each in comparisons_of(record, device) if is_continuous(record.definition) else ():
        session = record.sessions_by_id[each["session"]]
        yield from pairing.pairs_of(each, record.codes[session.subject], str(session.number))


def as_first_recorded(part: Mapping[str, Any], history: object) -> Mapping[str, Any]:
    return {**part, "comparisons": part.get("first_comparisons", part["comparisons"])}


def listings(report: Any) -> dict[str, tuple[list[str], list[list[Any]]]]:
    record, found = report.record, {}
    part = record.parts[FEATURE]
    sessions = {row["id"]: row["session"] for row in part[pairing.SERIES]}
    for name, (kind, columns) in _LISTED.items():
        rows = [
            [
                session_name(record, row.get("session") or sessions[row["series"]]),
                *(_cell(row[column]) for column in columns.split()),
            ]
            for row in part[kind]
        ]
        found[name] = ["subject", *columns.split()], rows
    return found


def _cell(value: Any) -> Any:
    if isinstance(value, Mapping):
        return "; ".join(f"{key}={value[key]}" for key in sorted(value))
    return ", ".join(value) if isinstance(value, list) else value


def problems(report: Any, read: Read) -> Iterator[str]:
    """Each step is repeated from the one before it, if its code still has the same version."""
    record = report.record
    part = record.parts[FEATURE]
    if list(part["files"]) != pairing.files_of(part):
        yield "the dossier's files are not those of its series"
        return

    def load(sha256: str) -> SeriesData:
        stored = read(pairing.values_file(sha256))
        if stored is None or hashlib.sha256(stored).hexdigest() != sha256:
            raise InputError(f"the series {sha256[:12]} is missing or was altered")
        return SeriesData.from_bytes(stored)

    for row in part[pairing.SERIES]:
        if row["sha256"] and row["version"] == reader_version():
            yield from _reading_problems(row, load(row["sha256"]), read)
    if part["version"] == pairing.VERSION:
        yield from _alignment_problems(part, load)
        yield from _pairing_problems(record, part, load)


def _reading_problems(row: Mapping[str, Any], stated: SeriesData, read: Read) -> Iterator[str]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        paths = []
        for file in row["files"]:
            if (content := read(file)) is None:
                return  # The dossier was made without raw recordings.
            paths.append(Path(folder, Path(file["name"]).name))
            paths[-1].write_bytes(content)
        found = read_series(paths, row["measures"], SeriesOptions.from_json(row["options"]))
    columns = [(stated.times_s, found.times_s)]
    columns += [(own, found.values.get(key, np.empty(0))) for key, own in stated.values.items()]
    if not all(_are_close(old, new, _VALUE_TOLERANCE) for old, new in columns):
        yield f"series {row['id']}: {row['name']} does not give the stated values"


def _alignment_problems(
    part: Mapping[str, Any], load: Callable[[str], SeriesData]
) -> Iterator[str]:
    hashes = {row["id"]: row["sha256"] for row in part[pairing.SERIES]}
    for row in part[pairing.ALIGNMENTS]:
        if row["method"] == "estimated" and not row["problem"]:
            found = alignment.estimate(load(hashes[row["reference"]]), load(hashes[row["series"]]))
            if abs(found.offset_s - row["offset_s"]) > _OFFSET_TOLERANCE_S:
                stated = f"alignment {row['id']}: the offset is stated as {row['offset_s']} s"
                yield f"{stated}, but the beats give {found.offset_s} s"


def _pairing_problems(
    record: StudyRecord, part: Mapping[str, Any], load: Callable[[str], SeriesData]
) -> Iterator[str]:
    first_session = record.sessions_by_id[min(row["session"] for row in part[pairing.SERIES])]
    design = pairing.StudyDesign(
        record.reference_device.id if record.reference_device else None,
        [device.id for device in record.test_devices],
        record.definition,
        next(each.definition for each in record.protocols if each.id == first_session.protocol),
    )
    for is_first in (False, True):
        stated = (as_first_recorded(part, None) if is_first else part)["comparisons"]
        inputs = list(pairing.comparison_inputs(part, design, as_first_recorded=is_first))
        when = " as first recorded" * is_first
        if len(inputs) != len(stated):
            yield f"the series give {len(inputs)} comparisons{when}, but {len(stated)} are stated"
            continue
        for given, old in zip(inputs, stated, strict=True):
            if not _is_same(old, pairing.describe_comparison(given, load)):
                name = session_name(record, given.test["session"])
                yield f"subject {name}: the series do not give the stated pairs{when}"


def _is_same(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    decisive = ("session", "device", "epoch_s", "phases", "exclusion_reasons", "time")
    if any(old.get(key) != new.get(key) for key in decisive):
        return False
    if "epochs" not in old or "epochs" not in new:
        return ("epochs" in old) == ("epochs" in new)
    (names, table), (new_names, new_table) = (pairing.epoch_table(c["epochs"]) for c in (old, new))
    return names == new_names and _are_close(table, new_table, _EPOCH_TOLERANCE)


def _are_close(old: np.ndarray, new: np.ndarray, tolerance: float) -> bool:
    return old.shape == new.shape and np.allclose(old, new, 0, tolerance, equal_nan=True)
