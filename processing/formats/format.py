"""How a file format describes itself, and what its reader is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from processing.formats import limits
from processing.formats.options import ReadOptions
from processing.formats.recording import RecordingData

if TYPE_CHECKING:
    from processing.formats.text import TextFile

HEAD_BYTES = 4096


@dataclass(frozen=True)
class InputFile:
    """One file to read, with what the user said about it."""

    path: Path
    rate_hz: float | None = None
    """The user's sampling rate, for a file that has none."""
    options: ReadOptions = field(default_factory=ReadOptions)
    companions: tuple[Path, ...] = ()
    """All the files that were given together."""

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def head(self) -> bytes:
        """The first 4,096 bytes."""
        with self.path.open("rb") as stream:
            return stream.read(HEAD_BYTES)

    @cached_property
    def text(self) -> "TextFile":
        """The file as text, in the encoding that it appears to have."""
        from processing.formats.text import TextFile

        return TextFile(self.path)


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], RecordingData]
    """Raises `FormatError` with the cause; the file's name is added to it."""
    is_read_whole: bool = False
    """The reader loads the file in one piece, so a lower size limit applies."""

    @property
    def max_bytes(self) -> int:
        return limits.MAX_WHOLE_FILE_BYTES if self.is_read_whole else limits.MAX_BYTES
