"""The files of a dossier. Every release must be able to read each earlier format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from validation.snapshot.record import RawFileRow, StudyRecord
from validation.snapshot.report import Seal
from validation.stats.jsonable import Jsonable

PartFile = Mapping[str, Any]

FORMAT = 2
"""Format 2 adds the history of changes, withheld trail entries and other features' parts."""

INDEX = "dossier.json"
PDF = "report.pdf"
CONTENT = "content.json"
RESULT = "result.json"
WORKBOOK = "listings.xlsx"
TRAIL = "audit-trail.jsonl"
CERTIFICATE = "certificate.pem"
MANIFEST = "manifest.sha256"
MANIFEST_SIGNATURE = "manifest.sig"
REQUIRED = (INDEX, PDF, CONTENT, RESULT, WORKBOOK, TRAIL, CERTIFICATE)

COMMENT_PREFIX = b"sha256:"
"""The ZIP's comment contains the hash of every byte before it, the ZIP's own headers included."""
COMMENT_LENGTH = len(COMMENT_PREFIX) + 64

README = f"""\
A device validation dossier, made by Pulsegrade (format {FORMAT}).

{PDF:<19}The report, with a digital signature.
{RESULT:<19}Verdicts, rules and statistics, unrounded.
{WORKBOOK:<19}Subjects, readings, pairs, exclusions, rules, incidents and changes.
{"listings/":<19}The same as CSV files, and the audit trail.
{CONTENT:<19}The frozen data, text and results. People's signatures are bound to its SHA-256.
{INDEX:<19}The format, and the signatures.
{TRAIL:<19}The study's audit trail. Each entry contains the hash of the one before it.
{"recordings/":<19}The raw recordings, if they were included.
{"files/":<19}Attachments and other files, if any were included.
{MANIFEST:<19}The SHA-256 of every file above; {MANIFEST_SIGNATURE} signs it under {CERTIFICATE}.

To check all of it and recompute every figure from the readings:

    pulsegrade verify DOSSIER.zip

To check the files with common tools, in the unpacked folder:

    sha256sum -c {MANIFEST}
    openssl x509 -in {CERTIFICATE} -noout -pubkey > ../key.pem
    openssl dgst -sha256 -verify ../key.pem -signature {MANIFEST_SIGNATURE} {MANIFEST}

Anyone can make a certificate. Ask the sender for the fingerprint of theirs by another route, and
compare it with the one that `verify` prints.
"""


@dataclass(frozen=True)
class Index(Jsonable):
    format: int
    seal: Seal
    with_recordings: bool


def listing_path(name: str) -> str:
    return f"listings/{name}.csv"


def recording_path(file: RawFileRow) -> str:
    """One folder per recording, since the files of a WFDB record refer to each other by name."""
    name = _safe_name(file.name)
    folder = f"recordings/{file.recording}"
    return f"{folder}/{name}" if name == file.name else f"{folder}/{file.id}/{name}"


def part_files(record: StudyRecord, with_recordings: bool) -> dict[str, tuple[str, PartFile]]:
    """The files that other features add, by their path, each with its feature."""
    return {
        part_file_path(feature, file): (feature, file)
        for feature, part in record.parts.items()
        for file in part.get("files", ())
        if with_recordings or not file.get("is_recording")
    }


def part_file_path(feature: str, file: PartFile) -> str:
    return f"files/{feature}/{file['sha256'][:12]}/{_safe_name(file['name'])}"


def _safe_name(name: str) -> str:
    return re.sub(r"[^\w.+ -]|^\.|[. ]$", "_", name)
