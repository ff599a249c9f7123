import hashlib

from django.core.files.base import ContentFile

from studies.attachments.services import attach_file
from validation.document.attachment_sections import attachments
from validation.document.blocks import Heading
from validation.document.outline import working_copy
from validation.reports.drafts import draft_snapshot


def test_the_studys_documents_are_listed_and_a_subjects_files_are_counted(team):
    annex = Heading("Attachments", 1, annex=True)
    assert annex not in working_copy(draft_snapshot(team.study)).body
    letter = ContentFile(b"approved", name="letter.txt")
    attach_file(team.coordinator, team.study, letter, "ethics-approval")
    attach_file(team.coordinator, team.enrol(), ContentFile(b"notes", name="private.txt"))
    report = draft_snapshot(team.study)
    table, note = attachments(report)
    file = f"letter.txt\nSHA-256 {hashlib.sha256(b'approved').hexdigest()}"
    assert table.rows == [("Study", "Ethics approval", file, "No")]
    assert note.text.startswith("Not listed here: 1 attachment,")
    assert annex in working_copy(report).body
