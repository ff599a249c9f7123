"""Background work that survives lost messages and killed workers.

A higher app describes its work with `register(JobKind(...))` and asks for it with `enqueue`.
"""

from processing.jobs.kinds import JobKind, OutageError, Progress, register
from processing.jobs.running import run_pending_jobs
from processing.jobs.services import enqueue, retry_job

__all__ = [
    "JobKind",
    "OutageError",
    "Progress",
    "enqueue",
    "register",
    "retry_job",
    "run_pending_jobs",
]
