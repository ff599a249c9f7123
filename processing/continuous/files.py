"""The files of a series: those that were uploaded, and the values that were read from them."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.base import ContentFile

from common.storage import LostFileError, open_intact
from processing import storage
from processing.models import RecordingFile, Series
from processing.series.data import SeriesData

_SERIES_KEPT = 8


def open_file(file: Mapping[str, Any]) -> File:
    """`file` has a `name` and a `sha256`, against which it is checked."""
    return open_intact(storage.storage_name(file["sha256"]), file["name"], file["sha256"])


def keep_values(data: SeriesData) -> str:
    content = data.to_bytes()
    sha256 = hashlib.sha256(content).hexdigest()
    storage.keep(ContentFile(content), sha256)
    return sha256


@lru_cache(maxsize=_SERIES_KEPT)
def load_values(sha256: str) -> SeriesData:
    with open_file({"name": f"The series {sha256[:12]}", "sha256": sha256}) as stored:
        return SeriesData.from_bytes(stored.read())


def local_copies(series: Series) -> AbstractContextManager[list[Path]]:
    return storage.local_copies(RecordingFile(**file) for file in series.files)


def file_problems() -> Iterator[str]:
    """Each file of a series that is missing or no longer has its hash."""
    for series in Series.objects.iterator():
        values = [{"name": "its file of values", "sha256": series.sha256}] * bool(series.sha256)
        for file in (*series.files, *values):
            try:
                open_file(file).close()
            except LostFileError as error:
                yield f"series {series.pk}: {error}"
