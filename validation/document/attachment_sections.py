"""The annex that lists a study's attachments."""

from collections.abc import Iterator, Mapping
from typing import Any

from validation.document.blocks import Block, Grid, Text
from validation.document.sections import Section
from validation.document.wording import count_of, sentence
from validation.snapshot.report import ReportSnapshot


def attachments(report: ReportSnapshot) -> Iterator[Block]:
    """Those of subjects, which can be hundreds, are listed only if they are in the dossier."""
    every = report.record.parts.get("attachments", {}).get("studies.attachment", ())
    current = [each for each in every if not each["void_reason"]]
    shown = [each for each in current if each["in_dossier"] or not each["subject"]]
    if shown:
        columns = ("Attached to", "Type", "File", "In the dossier")
        yield Grid("Attachments", columns, [_row(each) for each in shown])
    if others := len(every) - len(shown):
        yield Text(
            f"Not listed here: {count_of(others, 'attachment')}, either voided, or belonging to a "
            "subject and not chosen for the dossier. The dossier's listing names every attachment."
        )


def _row(attachment: Mapping[str, Any]) -> tuple[str, ...]:
    kind = sentence(attachment["kind"].replace("-", " "))
    return (
        attachment["attached_to"],
        f"{kind}\n{attachment['description']}".strip(),
        f"{attachment['name']}\nSHA-256 {attachment['sha256']}",
        "Yes" if attachment["in_dossier"] else "No",
    )


SECTIONS = [Section("annex", "Attachments", attachments)]
