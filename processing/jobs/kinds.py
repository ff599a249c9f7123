"""The kinds of job, which apps register in their `AppConfig.ready`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from common.errors import OutageError as OutageError
from processing.models import Job, Queue
from studies.roles import Action

Progress = Callable[[int, str], None]
"""Takes a percentage and a few words on the stage that begins."""


@dataclass(frozen=True)
class JobKind:
    """`InputError` from `compute` or `save` ends the job at once; other errors are tried again."""

    name: str
    label: str
    queue: Queue
    action: Action
    """What a member must be allowed, to retry a failed job."""
    compute: Callable[[Job, Progress], Any]
    """Runs outside any transaction, perhaps more than once, and changes no row."""
    save: Callable[[Job, Any], object]
    """Gets what `compute` returned, in the one transaction that marks the job as done."""
    on_failure: Callable[[Job], object] = lambda job: None
    """Runs in the transaction that marks the job as refused or failed; see `job.message`."""
    on_retry: Callable[[Job], object] = lambda job: None
    """Runs in the transaction that queues a failed job again, and may refuse."""


KINDS: dict[str, JobKind] = {}


def register(kind: JobKind) -> None:
    KINDS[kind.name] = kind
