"""Background work that survives lost messages and killed workers.

A higher app describes its work with `register(JobKind(...))` and asks for it with `enqueue`.
"""

from processing.jobs.kinds import JobKind, OutageError, Progress, register
from processing.jobs.queueing import enqueue, retry_job
from processing.jobs.running import run_pending_jobs

__all__ = [
    "JobKind",
    "OutageError",
    "Progress",
    "enqueue",
    "register",
    "retry_job",
    "run_pending_jobs",
]
