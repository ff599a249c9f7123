"""Readers of recordings, one module a format. No Django."""

from processing.formats.grouping import group_files
from processing.formats.reading import read_recording
from processing.formats.recording import MissingRateError, Recording

__all__ = ["MissingRateError", "Recording", "group_files", "read_recording"]
