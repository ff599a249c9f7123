"""File storage in an S3 bucket. Import it only where the extra `s3` is installed."""

from typing import Any

from django.core.files import File
from storages.backends.s3 import S3Storage

from processing.storage import reaching_storage


class BucketStorage(S3Storage):
    """Every failure to reach the bucket is an `OutageError`, whoever uses the storage."""

    @reaching_storage()
    def _open(self, name: str, mode: str = "rb") -> File:
        file = super()._open(name, mode)
        file.seek(0)  # downloads it now; otherwise the caller's first read would
        return file

    @reaching_storage()
    def _save(self, name: str, content: File) -> str:
        return super()._save(name, content)

    @reaching_storage()
    def exists(self, name: str) -> bool:
        return super().exists(name)

    @reaching_storage()
    def size(self, name: str) -> int:
        return super().size(name)

    @reaching_storage()
    def listdir(self, name: str) -> Any:
        return super().listdir(name)
