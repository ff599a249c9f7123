"""A backup: one ZIP with every table, every stored file, the signing key and their hashes."""

import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from django.conf import settings
from django.core.files.storage import default_storage
from django.utils import timezone

from common.errors import InputError
from pulsegrade import __version__
from pulsegrade.backup.database import MigrationKey, one_instant, require_installation
from pulsegrade.backup.rows import dump_rows, stored_models
from validation.dossier.identity import OWN_FILE

FORMAT = "pulsegrade-backup"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
TABLES, FILES, KEYS = "tables/", "files/", "keys/"
KEY_FILES = (OWN_FILE,)
CHUNK_BYTES = 1 << 20


def write_backup(path: Path) -> int:
    """Return the number of stored files. The backup gets its name only when it is whole."""
    if path.exists():
        raise InputError(f"{path} exists; a backup never replaces a file, so choose another name")
    if not path.parent.is_dir():
        raise InputError(f"{path.parent} is not a folder")
    migrations = require_installation()
    with (
        _whole_or_absent(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        hashes = {name: _add(archive, name, pieces) for name, pieces in _members(migrations)}
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "pulsegrade": __version__,
            "taken_at": timezone.now().isoformat(),
            "migrations": sorted(migrations),
            "sha256": hashes,
        }
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
    return sum(name.startswith(FILES) for name in hashes)


def _members(migrations: set[MigrationKey]) -> Iterator[tuple[str, Iterable[bytes]]]:
    with one_instant():
        for label, model in stored_models(migrations).items():
            yield f"{TABLES}{label}.jsonl", dump_rows(model)
    # A file is stored before its row and never changes, so listing the files later misses none.
    for name in _stored_names(""):
        with default_storage.open(name) as file:
            yield FILES + name, file.chunks(CHUNK_BYTES)
    for name in KEY_FILES:
        if (key := Path(settings.PULSEGRADE_HOME, name)).exists():
            yield KEYS + name, [key.read_bytes()]


@contextmanager
def _whole_or_absent(path: Path) -> Iterator[BinaryIO]:
    """Readable by its owner alone, since it holds password hashes and the signing key."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=path.name, suffix=".partial")
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _add(archive: zipfile.ZipFile, name: str, pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for piece in pieces:
            digest.update(piece)
            member.write(piece)
    return digest.hexdigest()


def _stored_names(folder: str) -> Iterator[str]:
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:  # nothing has been stored yet
        return
    yield from (folder + name for name in sorted(files))
    for name in sorted(folders):
        if not name.startswith("."):
            yield from _stored_names(f"{folder}{name}/")
