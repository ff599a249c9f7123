"""The files of issued reports, each kept once under its SHA-256 in the default storage."""

import io
from collections.abc import Iterator
from typing import IO

from django.core.files import File
from django.core.files.storage import default_storage

from common.errors import InputError
from processing.storage import sha256_of
from validation.models import Printing, Report


def storage_name(sha256: str) -> str:
    return f"reports/{sha256[:2]}/{sha256}"


def keep(content: bytes | IO[bytes]) -> str:
    file = File(io.BytesIO(content) if isinstance(content, bytes) else content)
    sha256 = sha256_of(file)
    file.seek(0)
    default_storage.save(storage_name(sha256), file)
    return sha256


def open_checked(sha256: str) -> File:
    name = storage_name(sha256)
    try:
        file = default_storage.open(name)
    except FileNotFoundError as error:
        raise InputError(
            f"{name} is missing from the file storage; restore it from a backup"
        ) from error
    if sha256_of(file) != sha256:
        file.close()
        raise InputError(f"{name} was altered in the file storage; restore it from a backup")
    file.seek(0)
    return file


def read(sha256: str) -> bytes:
    with open_checked(sha256) as file:
        return bytes(file.read())


def stored_hashes() -> set[str]:
    """The hash of every file that a backup must contain."""
    rows = [
        *Report.objects.values_list("data_hash", "content_hash"),
        *Printing.objects.values_list("pdf_hash", "dossier_hash"),
    ]
    return {sha256 for row in rows for sha256 in row if sha256}


def file_problems() -> Iterator[str]:
    """A message for each file of a report that is missing or altered."""
    for sha256 in sorted(stored_hashes()):
        try:
            open_checked(sha256).close()
        except InputError as error:
            yield str(error)
