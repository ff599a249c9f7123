"""Readers of recordings, one module a format. No Django."""

from processing.formats.grouping import group_files
from processing.formats.reading import read_recording
from processing.formats.recording import MissingRateError, RecordingData

__all__ = ["MissingRateError", "RecordingData", "group_files", "read_recording"]
