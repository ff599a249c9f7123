from processing.models.analysis import Analysis
from processing.models.capture import Capture, Chunk
from processing.models.job import Job, Queue, Worker
from processing.models.recording import Recording, RecordingFile
from processing.models.rerun import StudyRerun
from processing.models.series import Alignment, Series, SeriesStretch

__all__ = [
    "Alignment",
    "Analysis",
    "Capture",
    "Chunk",
    "Job",
    "Queue",
    "Recording",
    "RecordingFile",
    "Series",
    "SeriesStretch",
    "StudyRerun",
    "Worker",
]
