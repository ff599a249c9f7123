"""Attachments in a study's record: every one is listed, and the chosen files are included."""

from collections.abc import Collection, Mapping
from typing import Any

from django.core.files import File

from audit.snapshots import snapshot
from studies.attachments import files
from studies.models import Study


def read(study: Study, withheld: Collection[int]) -> dict[str, Any]:
    related = ("device__model", "subject", "session__subject")
    rows = list(study.attachments.exclude(subject__in=withheld).select_related(*related))
    if not rows:
        return {}
    return {
        "studies.attachment": [
            {"id": row.pk, **snapshot(row), "attached_to": row.target_label} for row in rows
        ],
        "files": [{"name": row.name, "sha256": row.sha256} for row in rows if row.in_dossier],
    }


def open_file(file: Mapping[str, Any]) -> File:
    return files.open_checked(file["name"], file["sha256"])
