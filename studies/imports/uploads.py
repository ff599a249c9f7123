"""An uploaded table stays in memory: a temporary file would contain its identifying columns."""

from typing import Any

from django.core.files.uploadhandler import MemoryFileUploadHandler

from studies.imports.preview import MAX_BYTES


class MemoryOnly(MemoryFileUploadHandler):
    """Keeps just enough of a file that is too large for the preview to refuse it."""

    def handle_raw_input(self, *args: Any, **kwargs: Any) -> None:
        self.activated = True
        self.room = MAX_BYTES + 1

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self.room -= self.file.write(raw_data[: self.room])
