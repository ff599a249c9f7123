"""Raw files, each kept once under its SHA-256 in Django's default storage."""

import filecmp
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, default_storage

from common.errors import InputError
from common.storage import LostFileError as LostFileError
from common.storage import open_file, open_intact, reaching_storage, sha256_of
from processing.models import RecordingFile

DRAFTS = ".drafts"
_CHUNK_BYTES = 1 << 20


class DurableStorage(FileSystemStorage):
    """A file is on disk whole, or not at all, whenever the process or the power fails."""

    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        drafts = Path(self.location, DRAFTS)
        drafts.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=drafts) as folder:
            draft = Path(folder, "draft")
            with draft.open("wb") as file:
                file.writelines(content.chunks(_CHUNK_BYTES))
                file.flush()
                os.fsync(file.fileno())
            # Windows cannot replace a file that is open, and an intact one needs no replacing.
            if not (path.exists() and filecmp.cmp(draft, path, shallow=False)):
                draft.replace(path)
        _sync_folder(path.parent)
        return name


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def storage_name(sha256: str) -> str:
    return f"recordings/{sha256[:2]}/{sha256}"


def keep(file: File, sha256: str) -> None:
    """Writing the same bytes again harms nothing, and repairs a damaged copy."""
    file.seek(0)
    with reaching_storage():
        default_storage.save(storage_name(sha256), file)


def open_stored(file: RecordingFile) -> File:
    return open_file(storage_name(file.sha256), file.name)


def open_checked(file: RecordingFile) -> File:
    return open_intact(storage_name(file.sha256), file.name, file.sha256)


@contextmanager
def local_copies(files: Iterable[RecordingFile]) -> Iterator[list[Path]]:
    """The files under their own names in a folder of their own, each checked against its hash."""
    # Windows cannot delete a file that another process is reading; `remove_leftovers` does later.
    temporary = settings.FILE_UPLOAD_TEMP_DIR
    with tempfile.TemporaryDirectory(dir=temporary, ignore_cleanup_errors=True) as folder:
        yield [_copy(file, Path(folder, file.name)) for file in files]


def _copy(file: RecordingFile, path: Path) -> Path:
    with open_checked(file) as stored:
        try:
            path.hardlink_to(default_storage.path(storage_name(file.sha256)))
        except (NotImplementedError, OSError):  # in a bucket, or on another disk
            with path.open("wb") as copy:
                shutil.copyfileobj(stored, copy, _CHUNK_BYTES)
    return path


def holds_recent_files() -> bool:
    """False suggests that this process looks at another storage than the web server."""
    hashes = list(RecordingFile.objects.order_by("-pk").values_list("sha256", flat=True)[:10])
    with reaching_storage():
        return not hashes or any(default_storage.exists(storage_name(each)) for each in hashes)


def file_problems() -> Iterator[str]:
    """Each raw file that is missing or no longer has its hash."""
    for file in RecordingFile.objects.iterator():
        try:
            with open_stored(file) as stored:
                if sha256_of(stored) != file.sha256:
                    yield f"recording {file.recording_id}: {storage_name(file.sha256)} was altered"
        except InputError:
            yield f"recording {file.recording_id}: {storage_name(file.sha256)} is missing"


def remove_leftovers() -> None:
    """Delete the temporary files of processes that were killed, once they are a day old."""
    too_old = time.time() - 24 * 3600
    for folder in (Path(settings.FILE_UPLOAD_TEMP_DIR), Path(settings.MEDIA_ROOT, DRAFTS)):
        for path in folder.glob("tmp*"):
            with suppress(OSError):  # another sweep came first
                if path.stat().st_mtime < too_old:
                    (shutil.rmtree if path.is_dir() else os.unlink)(path)
