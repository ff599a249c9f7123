"""Writing a dossier."""

import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import IO, Any

from common.errors import InputError
from studies.tables import csv_bytes, xlsx_bytes
from validation.disclosure.verdict_warnings import warnings_for
from validation.dossier import layout
from validation.dossier.identity import Identity
from validation.dossier.listings import listings, trail_listing
from validation.snapshot.record import RawFileRow
from validation.snapshot.report import ReportSnapshot, Seal, json_bytes

OpenRecording = Callable[[RawFileRow], AbstractContextManager[Any]]
OpenPartFile = Callable[[str, layout.PartFile], AbstractContextManager[Any]]
CHUNK_BYTES = 1 << 20


def result_json(report: ReportSnapshot) -> dict[str, Any]:
    """The results without the data, each grading as `grade --json` prints it."""
    return {
        "study": report.record.study.title,
        "simulated": report.record.is_simulated,
        "version": report.issue.version if report.issue else None,
        "software": dict(report.software),
        "warnings": warnings_for(
            report.record, [(e.device, e.grading) for e in report.evaluations]
        ),
        "results": [
            {
                "device": each.device,
                **each.grading.to_json(),
                "statistics": {found.measure: found.to_json() for found in each.statistics},
            }
            for each in report.evaluations
        ],
    }


def write_dossier(
    output: IO[bytes],
    content: bytes,
    seal: Seal,
    pdf: bytes,
    trail: Sequence[Mapping[str, Any]],
    identity: Identity,
    open_recording: OpenRecording | None = None,
    open_part_file: OpenPartFile | None = None,
) -> None:
    """`content` is the report's JSON as it was signed; `output` must be readable too.

    `trail` is complete. Entries of subjects who forbade the use of their data are withheld here.
    """
    report = ReportSnapshot.from_json(json.loads(content))
    if report.record.history is not None:  # Release 0.1.0 kept their data in the content.
        trail = report.record.withholding.applied_to(trail)
    index = layout.Index(layout.FORMAT, seal, open_recording is not None)
    files = {
        "README.txt": layout.README.encode(),
        layout.PDF: pdf,
        layout.CONTENT: content,
        layout.INDEX: _readable(index.to_json()),
        layout.CERTIFICATE: identity.certificate_pem,
        **dict(_derived_files(report, trail)),
    }
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        hashes = {name: _add(archive, name, [data]) for name, data in files.items()}
        if open_recording:
            for file in report.record.raw_files:
                path = layout.recording_path(file)
                hashes[path] = _add_stored(archive, path, open_recording(file), file.sha256)
        for path, (feature, added) in layout.part_files(
            report.record, index.with_recordings
        ).items():
            assert open_part_file, "a record with files needs a way to open them"
            hashes[path] = _add_stored(
                archive, path, open_part_file(feature, added), added["sha256"]
            )
        manifest = "".join(f"{digest}  {name}\n" for name, digest in hashes.items()).encode()
        _add(archive, layout.MANIFEST, [manifest])
        _add(archive, layout.MANIFEST_SIGNATURE, [identity.sign(manifest)])
        archive.comment = b" " * layout.COMMENT_LENGTH
    comment = comment_for(output)
    output.seek(-layout.COMMENT_LENGTH, os.SEEK_END)
    output.write(comment)


def comment_for(file: IO[bytes]) -> bytes:
    """What the last bytes of a dossier must be, given all those before them."""
    left, digest = file.seek(0, os.SEEK_END) - layout.COMMENT_LENGTH, hashlib.sha256()
    file.seek(0)
    while left > 0 and (chunk := file.read(min(left, CHUNK_BYTES))):
        digest.update(chunk)
        left -= len(chunk)
    return layout.COMMENT_PREFIX + digest.hexdigest().encode()


def _readable(data: Any) -> bytes:
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False).encode()


def _derived_files(
    report: ReportSnapshot, trail: Sequence[Mapping[str, Any]]
) -> Iterator[tuple[str, bytes]]:
    tables = listings(report)
    yield layout.RESULT, _readable(result_json(report))
    yield layout.WORKBOOK, xlsx_bytes(tables)
    for name, listing in (tables | {"audit-trail": trail_listing(trail)}).items():
        yield layout.listing_path(name), csv_bytes(*listing)
    yield layout.TRAIL, b"".join(map(json_bytes, trail))


def _add(archive: zipfile.ZipFile, name: str, chunks: Iterable[bytes], large: bool = False) -> str:
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=large) as member:
        for chunk in chunks:
            digest.update(chunk)
            member.write(chunk)
    return digest.hexdigest()


def _add_stored(
    archive: zipfile.ZipFile, path: str, file: AbstractContextManager[Any], sha256: str
) -> str:
    with file as stored:
        digest = _add(archive, path, iter(partial(stored.read, CHUNK_BYTES), b""), large=True)
    if digest != sha256:
        name = path.rpartition("/")[2]
        raise InputError(f"{name} was altered in the file storage; restore it from a backup.")
    return digest
