"""Checking an installation's trail, rows and files."""

from dataclasses import dataclass
from typing import Any

from django.db import DatabaseError

from audit.models import Chain
from audit.verification import trail_problems
from common.errors import InputError
from processing import storage as recordings
from processing.continuous import files as series
from processing.models import RecordingFile
from pulsegrade.backup import database
from studies.attachments import files as attachments
from validation.reports import files


@dataclass(frozen=True)
class InstallationCheck:
    problems: list[str]
    chains: list[Chain]
    recording_files: int

    def to_json(self) -> dict[str, Any]:
        return {
            "verified": not self.problems,
            "problems": self.problems,
            "recording_files": self.recording_files,
            "trails": [
                {"of": str(chain), "entries": chain.length, "last_hash": chain.last_hash}
                for chain in self.chains
            ],
        }


def verify_installation() -> InstallationCheck:
    """It changes nothing, and may run beside the server."""
    database.require_installation()
    if database.has_pending_migrations():
        raise InputError("the data is from an earlier release; start `pulsegrade serve` once first")
    try:
        with database.one_instant():
            return InstallationCheck(
                [
                    *trail_problems(),
                    *recordings.file_problems(),
                    *series.file_problems(),
                    *files.file_problems(),
                    *attachments.file_problems(),
                ],
                list(Chain.objects.order_by("number")),
                RecordingFile.objects.count(),
            )
    except DatabaseError as error:
        return InstallationCheck([f"the database cannot be read: {error}"], [], 0)
