"""Readers of recordings, one module for each format. No Django."""

from processing.formats.format import Format, InputFile
from processing.formats.grouping import group_files
from processing.formats.options import ReadOptions
from processing.formats.reading import read_recording
from processing.formats.recording import FormatError, MissingRateError, RecordingData

__all__ = [
    "Format",
    "FormatError",
    "InputFile",
    "MissingRateError",
    "ReadOptions",
    "RecordingData",
    "group_files",
    "read_recording",
]
