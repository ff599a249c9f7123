"""The attached files, each kept once under its SHA-256 in the default storage."""

from collections.abc import Iterator

from django.core.files import File
from django.core.files.storage import default_storage

from common.storage import LostFileError, open_intact, reaching_storage
from studies.models import Attachment


def storage_name(sha256: str) -> str:
    return f"attachments/{sha256[:2]}/{sha256}"


def keep(file: File, sha256: str) -> None:
    file.seek(0)
    with reaching_storage():
        default_storage.save(storage_name(sha256), file)


def open_checked(name: str, sha256: str) -> File:
    return open_intact(storage_name(sha256), name, sha256)


def file_problems() -> Iterator[str]:
    """Each attached file that is missing or no longer has its hash."""
    for pk, sha256 in Attachment.objects.values_list("pk", "sha256"):
        try:
            open_checked(storage_name(sha256), sha256).close()
        except LostFileError as error:
            yield f"attachment {pk}: {error}"
