"""The one object from which a PDF, the listings and a dossier are made."""

import hashlib
import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from studies.measures import MEASURES
from validation.snapshot.record import DeviceRow, StudyFacts, StudyRecord
from validation.snapshot.results import Evaluation, evaluate
from validation.standards import STANDARDS, Grading, GradingOptions, StudyData
from validation.stats.jsonable import Jsonable

BUILD, PLUGIN = "analysis code", "Plug-in"
_GRADING_PACKAGES = ("disclosure", "dossier", "snapshot", "standards", "stats")
_LIBRARIES = {"Pulsegrade": "pulsegrade", "NumPy": "numpy", "SciPy": "scipy"}


@dataclass(frozen=True)
class EarlierVersion(Jsonable):
    version: int
    issued_at: str
    reason: str
    verdicts: Sequence[Mapping[str, Any]] = ()
    """Each with its `device`, `standard` and `verdict`."""


@dataclass(frozen=True)
class Issue(Jsonable):
    version: int
    issued_by: str
    reason: str
    trail_length: int
    trail_hash: str
    """With `trail_length`, the entry at which the data was frozen."""
    earlier: tuple[EarlierVersion, ...] = ()


@dataclass(frozen=True)
class SourceTable(Jsonable):
    name: str
    sha256: str


@dataclass(frozen=True)
class ReportSnapshot(Jsonable):
    record: StudyRecord
    made_at: str
    software: Mapping[str, str]
    evaluations: tuple[Evaluation, ...] = ()
    text: Mapping[str, str] = field(default_factory=dict)
    """The investigator's own words, by part."""
    issue: Issue | None = None
    """None for a working draft."""
    table: SourceTable | None = None
    """Set where a table was graded on its own, outside any study."""
    text_is_markdown: bool = False
    """False for reports issued by release 0.1.0, whose text is printed as it was typed."""


@dataclass(frozen=True)
class SignatureRow(Jsonable):
    id: int
    printed_name: str
    meaning: str
    signed_at: str
    content_hash: str


@dataclass(frozen=True)
class Seal(Jsonable):
    """What is known only once a report's content is fixed."""

    content_hash: str = ""
    signatures: tuple[SignatureRow, ...] = ()
    fingerprint: str = ""
    """Of the certificate behind the PDF's digital signature."""


def json_bytes(data: Any) -> bytes:
    text = json.dumps(data, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
    return f"{text}\n".encode()


def sha256_hex(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def now_text() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def software_versions(evaluations: Sequence[Evaluation] = ()) -> dict[str, str]:
    """Includes the package of each plug-in standard or measure that `evaluations` used."""
    found = {name: version(package) for name, package in _LIBRARIES.items()}
    found |= {"Python": platform.python_version(), BUILD: _build_digest()}
    for grading in (each.grading for each in evaluations):
        used = {("standard", grading.standard): STANDARDS.package_of(grading.standard)}
        used |= {("measure", key): MEASURES.package_of(key) for key in grading.measures}
        found |= {plugin_key(*item): str(package) for item, package in used.items() if package}
    return found


def plugin_key(kind: str, name: str) -> str:
    """The key under which a report's `software` has a plug-in's package and version."""
    return f"{PLUGIN} for the {kind} {name}"


@cache
def _build_digest() -> str:
    """Distinguishes builds with the same version number that grade or word things differently."""
    root = Path(__file__).parents[1]
    sources = sorted(path for name in _GRADING_PACKAGES for path in (root / name).glob("*.py"))
    return sha256_hex("".join(path.read_text("utf-8") for path in sources).encode())[:12]


def table_report(
    path: Path | None,
    data: StudyData,
    options: GradingOptions,
    grading: Grading,
    *,
    device: str = "",
    title: str = "",
    credit: str = "",
    simulated: bool = False,
) -> ReportSnapshot:
    """The report of a graded table, which belongs to no study and stays a draft.

    `path` is None for a DataFrame, which is then identified by the hash of its data.
    """
    name = path.name if path else "DataFrame"
    content = path.read_bytes() if path else json_bytes(data.to_json())
    tested = DeviceRow(0, "test", device or "Test device")
    study = StudyFacts(title or name, data_credit=credit, is_simulated=simulated)
    evaluations = (evaluate(tested, data, options, grading),)
    return ReportSnapshot(
        record=StudyRecord(study, devices=(tested,)),
        made_at=now_text(),
        software=software_versions(evaluations),
        evaluations=evaluations,
        table=SourceTable(name, sha256_hex(content)),
    )
