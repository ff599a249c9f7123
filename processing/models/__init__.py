from processing.models.analysis import Analysis
from processing.models.job import Job, Queue, Worker
from processing.models.recording import Recording, RecordingFile

__all__ = [
    "Analysis",
    "Job",
    "Queue",
    "Recording",
    "RecordingFile",
    "Worker",
]
