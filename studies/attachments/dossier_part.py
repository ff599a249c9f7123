"""The dossier's listing of attachments, and the check that it has exactly the chosen files."""

from collections.abc import Iterator
from typing import Any

_COLUMNS = (
    "id", "attached_to", "kind", "description", "name", "size", "sha256", "uploaded_at",
    "in_dossier", "void_reason",
)  # fmt: skip


def listings(report: Any) -> dict[str, tuple[list[str], list[list[Any]]]]:
    rows = report.record.parts["attachments"]["studies.attachment"]
    return {"attachments": (list(_COLUMNS), [[row[name] for name in _COLUMNS] for row in rows])}


def problems(report: Any, read: object) -> Iterator[str]:
    part = report.record.parts["attachments"]
    chosen = {(r["name"], r["sha256"]) for r in part["studies.attachment"] if r["in_dossier"]}
    included = {(file["name"], file["sha256"]) for file in part["files"]}
    for name, _ in sorted(chosen - included):
        yield f"the attachment {name} was chosen for the dossier, but is not in it"
    for name, _ in sorted(included - chosen):
        yield f"{name} is in the dossier, but is not an attachment that was chosen for it"
