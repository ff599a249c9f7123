"""Checking a dossier, with no database and no network."""

import hashlib
import json
import os
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from cryptography import x509

from common.errors import InputError
from studies.tables import csv_bytes
from validation.dossier import layout, pdf_signature, trail_checks
from validation.dossier.identity import fingerprint_of, is_signed_by
from validation.dossier.listings import listings, trail_listing
from validation.dossier.packing import comment_for, result_json
from validation.dossier.recomputing import (
    figure_problems,
    is_same_release,
    needs_other_rules,
    notes_on_other_rules,
)
from validation.dossier.time_stamp import check_time_stamp
from validation.snapshot.parts import hook_of
from validation.snapshot.report import ReportSnapshot, SignatureRow, sha256_hex
from validation.stats.jsonable import Jsonable

_MAX_PROBLEMS = 20
_LONGEST_PROBLEM = 400
_LARGEST_READ_BYTES = 1 << 30
_END_RECORD, _END_RECORD_BYTES = b"PK\x05\x06", 22


@dataclass(frozen=True)
class VerificationStep(Jsonable):
    name: str
    problems: tuple[str, ...]
    """The first few."""


@dataclass(frozen=True)
class Verification(Jsonable):
    verified: bool
    steps: tuple[VerificationStep, ...]
    fingerprint: str = ""
    """The SHA-256 of the certificate. Only it can show who made the dossier."""
    certificate: str = ""
    study: str = ""
    version: int | None = None
    simulated: bool = False
    verdicts: tuple[str, ...] = ()
    signatures: tuple[SignatureRow, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """What the report states beside its verdicts."""
    trail_hash: str = ""
    """That of the trail's last entry, to be saved and checked against a later dossier."""


def verify_dossier(
    path: Path, fingerprint: str = "", trail_hash: str = "", reanalyse: bool = True
) -> Verification:
    """Check a dossier. What it says about itself is passed on only if every check succeeds.

    With `fingerprint`, it must be sealed with that certificate. With `trail_hash`, its trail must
    contain the entry with that hash. Without `reanalyse`, recordings are checked by hash only.
    """
    with path.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError) as error:
            raise InputError(
                f"{path.name} is not a ZIP file, or is cut short or damaged ({error})"
            ) from error
        dossier = _Dossier(file, archive, plain_hash(fingerprint))
        dossier.refuse_foreign(path.name)
        steps = [_step(name, check) for name, check in dossier.checks().items()]
        if trail_hash:
            check = partial(dossier.saved_hash, plain_hash(trail_hash))
            steps.append(_step("The trail contains the saved hash", check))
        # Analysis is slow, and pointless on files that have already failed.
        if not _have_problems(steps) and dossier.has_recordings_to_analyse(reanalyse):
            steps.append(_step("The recordings give the stated readings", dossier.reanalysis))
        if _have_problems(steps):
            return Verification(False, tuple(steps), notes=tuple(dossier.notes))
        return dossier.summary(tuple(steps))


def plain_hash(text: str) -> str:
    return text.replace(":", "").replace(" ", "").lower()


def _have_problems(steps: Iterable[VerificationStep]) -> bool:
    return any(step.problems for step in steps)


def _step(name: str, check: Callable[[], Iterable[str]]) -> VerificationStep:
    problems = []
    try:
        for problem in islice(check(), _MAX_PROBLEMS):
            problems.append(problem[:_LONGEST_PROBLEM])
    except Exception as error:  # a damaged file can break any of the parsers, each in its own way
        problems.append(f"could not be checked: {error or type(error).__name__}"[:_LONGEST_PROBLEM])
    return VerificationStep(name, tuple(problems))


class _Dossier:
    def __init__(self, file: IO[bytes], archive: zipfile.ZipFile, fingerprint: str) -> None:
        self.file, self.archive, self.expected_fingerprint = file, archive, fingerprint
        self.names = [member.filename for member in archive.infolist() if not member.is_dir()]
        self.notes: list[str] = []

    def checks(self) -> dict[str, Callable[[], Iterable[str]]]:
        return {
            "Every file has its hash": self._hashes,
            "The manifest's signature is valid": self._manifest_signature,
            "The PDF's signature is valid": self._pdf_signature,
            "People's signatures are bound to this content": self._signatures,
            "The audit trail is unbroken": lambda: trail_checks.chain_problems(
                self.trail, self.report
            ),
            "The data is what the trail recorded": lambda: trail_checks.data_problems(
                self.trail, self.report, self.content["record"]
            ),
            self._history_title(): self._history,
            "Every figure follows from the readings": self._figures,
            "Listings and recordings match the data": self._copies,
        }

    def refuse_foreign(self, name: str) -> None:
        if not {layout.INDEX, layout.MANIFEST} & set(self.names):
            raise InputError(f"{name} is not a dossier: it contains no {layout.MANIFEST}")
        try:
            stated = int(json.loads(self._read(layout.INDEX))["format"])
        except Exception:  # the checks name the damage
            return
        if stated > layout.FORMAT:
            raise InputError(
                f"{name} is of format {stated}, and this release reads up to {layout.FORMAT}; "
                "check it with a newer Pulsegrade"
            )

    def summary(self, steps: tuple[VerificationStep, ...]) -> Verification:
        report = self.report
        return Verification(
            verified=True,
            steps=steps,
            fingerprint=fingerprint_of(self.certificate),
            certificate=self.certificate.subject.rfc4514_string(),
            study=report.record.study.title,
            version=report.issue.version if report.issue else None,
            simulated=report.record.is_simulated,
            verdicts=tuple(
                f"{each['device']}, {each['grading']['title']}: {each['grading']['verdict']}"
                for each in self.content["evaluations"]
            ),
            signatures=self.index.seal.signatures,
            notes=tuple(self.notes),
            warnings=tuple(self._warnings()),
            trail_hash=self.trail[-1]["hash"],
        )

    def _warnings(self) -> Iterator[str]:
        for each in self.content["evaluations"]:
            grading = each["grading"]
            sensitivity = grading.get("sensitivity") or {}
            if sensitivity.get("differs"):
                yield f"{each['device']}, {grading['title']}: {sensitivity['statement']}"
        yield from json.loads(self._read(layout.RESULT)).get("warnings", ())

    def saved_hash(self, saved: str) -> Iterator[str]:
        if problems := list(trail_checks.saved_hash_problems(self.trail, saved)):
            yield from problems
        else:
            self.notes.append(trail_checks.saved_hash_note(self.trail, saved))

    def has_recordings_to_analyse(self, is_wanted: bool) -> bool:
        if not self.report.record.analyses:
            return False
        if not (self.index.with_recordings and is_wanted):
            why = "as you asked" if self.index.with_recordings else "since they are not included"
            self.notes.append(f"The raw recordings were not analysed again, {why}.")
        return self.index.with_recordings and is_wanted

    def reanalysis(self) -> Iterator[str]:
        from validation.dossier.reanalysis import Reanalysis  # The signal methods load slowly.

        again = Reanalysis(self.report.record, trail_checks.replay(self.trail), self.archive.open)
        yield from again.problems()
        self.notes += again.notes()

    @cached_property
    def index(self) -> layout.Index:
        return layout.Index.from_json(json.loads(self._read(layout.INDEX)))

    @cached_property
    def content(self) -> dict[str, Any]:
        return json.loads(self._read(layout.CONTENT))

    @cached_property
    def report(self) -> ReportSnapshot:
        """Without its results, which are read as plain JSON because their form may change."""
        return ReportSnapshot.from_json(self.content | {"evaluations": []})

    @cached_property
    def trail(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self._read(layout.TRAIL).splitlines()]

    @cached_property
    def certificate(self) -> x509.Certificate:
        return x509.load_pem_x509_certificate(self._read(layout.CERTIFICATE))

    @cached_property
    def manifest(self) -> dict[str, str]:
        lines = self._read(layout.MANIFEST).decode().splitlines()
        return {line[66:]: line[:64] for line in lines}

    def _read(self, name: str) -> bytes:
        if name not in self.names:
            raise InputError(f"{name} is missing")
        if self.archive.getinfo(name).file_size > _LARGEST_READ_BYTES:
            raise InputError(f"{name} is too large to be part of a dossier")
        return self.archive.read(name)

    def _hashes(self) -> Iterator[str]:
        yield from self._container()
        yield from (f"{name} appears twice" for name, n in Counter(self.names).items() if n > 1)
        for name in sorted(
            {*self.names} - {*self.manifest, layout.MANIFEST, layout.MANIFEST_SIGNATURE}
        ):
            yield f"{name} is not in the manifest"
        for name in dict.fromkeys((*self.manifest, *layout.REQUIRED)):
            if name not in self.names:
                yield f"{name} is missing"
            elif name in self.manifest:
                with self.archive.open(name) as member:
                    digest = hashlib.file_digest(member, "sha256")  # type: ignore[call-overload]
                if digest.hexdigest() != self.manifest[name]:
                    yield f"{name} was altered"

    def _container(self) -> Iterator[str]:
        self.file.seek(-_END_RECORD_BYTES, os.SEEK_END)
        tail = self.file.read()
        if tail.startswith(_END_RECORD) and tail.endswith(b"\0\0"):
            self.notes.append("The ZIP file was repacked by another tool, which does no harm.")
        elif comment_for(self.file) != self.file.read():
            yield "the ZIP file's own bytes were altered"

    def _manifest_signature(self) -> Iterator[str]:
        signature, found = self._read(layout.MANIFEST_SIGNATURE), fingerprint_of(self.certificate)
        if not is_signed_by(self.certificate, self._read(layout.MANIFEST), signature):
            yield "the manifest was altered after it was signed"
        if found != self.index.seal.fingerprint:
            yield "the certificate is not the one that the report names"
        if self.expected_fingerprint and found != self.expected_fingerprint:
            yield f"the certificate's fingerprint is {found}, not the one that you gave"

    def _pdf_signature(self) -> Iterator[str]:
        pdf, content_hash = self._read(layout.PDF), self.index.seal.content_hash
        yield from pdf_signature.signature_problems(pdf, self.certificate, content_hash)
        if stamp := check_time_stamp(pdf):
            yield from stamp.problems
            self.notes += [] if stamp.problems else [stamp.description]

    def _signatures(self) -> Iterator[str]:
        if sha256_hex(self._read(layout.CONTENT)) != self.index.seal.content_hash:
            yield f"{layout.CONTENT} is not the content that was signed"
        yield from trail_checks.signature_problems(self.trail, self.index.seal)

    def _history_title(self) -> str:
        with suppress(Exception):  # The checks name the damage.
            if not trail_checks.has_comparable_history(self.report):
                return "The trail's changes can be read (see the notes)"
        return "The report lists every change in the trail"

    def _history(self) -> Iterator[str]:
        yield from trail_checks.history_problems(self.trail, self.report)
        self.notes += trail_checks.history_notes(self.trail, self.report)

    def _parts(self) -> Iterator[str]:
        record = self.report.record
        for path, (_, file) in layout.part_files(record, self.index.with_recordings).items():
            if self.manifest.get(path) != file["sha256"]:
                yield f"{path} is not the file that was recorded"
        for feature in record.parts:
            if problems := hook_of(feature, "problems"):
                report = ReportSnapshot.from_json(self.content)
                yield from problems(report, partial(self._read_part_file, feature))

    def _read_part_file(self, feature: str, file: layout.PartFile) -> bytes | None:
        path = layout.part_file_path(feature, file)
        return self._read(path) if path in self.names else None

    def _figures(self) -> Iterator[str]:
        if not is_same_release(self.report):
            release = self.report.software.get("Pulsegrade")
            self.notes.append(
                f"The dossier was generated by another build of Pulsegrade ({release}), "
                "so its wording and listings are checked by hash only."
            )
        yield from figure_problems(self.report, self.content["evaluations"])
        self.notes += notes_on_other_rules(
            trail_checks.with_history(self.trail, self.report), self.content["evaluations"]
        )

    def _copies(self) -> Iterator[str]:
        if self.index.with_recordings:
            for file in self.report.record.raw_files:
                if self.manifest.get(layout.recording_path(file)) != file.sha256:
                    yield f"{layout.recording_path(file)} is not the file that was recorded"
        yield from self._parts()
        if not is_same_release(self.report):
            return
        report = ReportSnapshot.from_json(self.content)
        stated, found = json.loads(self._read(layout.RESULT)), result_json(report)
        if needs_other_rules(report, self.content["evaluations"]):
            found["warnings"] = stated["warnings"]  # They can include the result of a grading.
        if stated != found:
            yield f"{layout.RESULT} differs from the signed results"
        tables = listings(report) | {"audit-trail": trail_listing(self.trail)}
        for name, listing in tables.items():
            if self._read(layout.listing_path(name)) != csv_bytes(*listing):
                yield f"{layout.listing_path(name)} differs from the signed data"
