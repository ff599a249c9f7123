"""Receiving many files in one request without keeping each of them open.

Django keeps every large upload open until the request ends, and macOS allows a process only 256
open files.
"""

import io
import os
import tempfile
import weakref
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler


class _TemporaryFile(io.RawIOBase):
    """A file that is open only during each read or write, and is deleted when it is closed."""

    def __init__(self) -> None:
        descriptor, name = tempfile.mkstemp(".upload", dir=settings.FILE_UPLOAD_TEMP_DIR)
        os.close(descriptor)
        self._path, self._position = Path(name), 0
        self._delete = weakref.finalize(self, self._path.unlink, missing_ok=True)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def append(self, data: bytes) -> None:
        with self._path.open("ab") as stream:
            stream.write(data)

    def read(self, size: int | None = -1) -> bytes:
        with self._path.open("rb") as stream:
            stream.seek(self._position)
            data = stream.read(size)
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._path.stat().st_size)[whence]
        return self._position

    def close(self) -> None:
        self._delete()
        super().close()


class ClosedFileUploadHandler(FileUploadHandler):
    """Takes the place of Django's TemporaryFileUploadHandler."""

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        super().new_file(*args, **kwargs)
        self.file = _TemporaryFile()

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self.file.append(raw_data)

    def file_complete(self, file_size: int) -> UploadedFile:
        stream: Any = self.file
        return UploadedFile(stream, self.file_name, self.content_type, file_size, self.charset)

    def upload_interrupted(self) -> None:
        if hasattr(self, "file"):
            self.file.close()
