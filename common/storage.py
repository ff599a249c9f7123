"""Reading files from the default storage, and checking them against their SHA-256."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

from django.core.files import File
from django.core.files.storage import default_storage

from common.errors import InputError, OutageError

_CHUNK_BYTES = 1 << 20


class LostFileError(InputError):
    """The storage no longer has the bytes that were uploaded."""


def sha256_of(file: File) -> str:
    digest = hashlib.sha256()
    for chunk in file.chunks(_CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest()


@contextmanager
def reaching_storage() -> Iterator[None]:
    try:
        yield
    except OutageError:
        raise
    except Exception as error:  # the S3 client's errors share no base
        if isinstance(error, FileNotFoundError) or getattr(error, "errno", None):
            raise
        raise OutageError("The file storage is out of reach.") from error


def open_file(storage_name: str, label: str) -> File:
    """`label` is the name by which the user knows the file."""
    try:
        with reaching_storage():
            return default_storage.open(storage_name)
    except FileNotFoundError as error:
        raise LostFileError(
            f"{label} is missing from the file storage; restore it from a backup"
        ) from error


def open_intact(storage_name: str, label: str, sha256: str) -> File:
    """As `open_file`, after reading the file through once to compare its hash."""
    stored = open_file(storage_name, label)
    with reaching_storage():
        is_intact = sha256_of(stored) == sha256
    if not is_intact:
        stored.close()
        raise LostFileError(f"{label} was altered in the file storage; restore it from a backup")
    stored.seek(0)
    return stored
