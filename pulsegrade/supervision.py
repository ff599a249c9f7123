"""Running Celery workers as child processes: restarting them, and sweeping for lost jobs."""

import logging
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import Error, connection

from processing import storage
from processing.jobs import broker, sweep, workers
from pulsegrade.celery import STOP_REQUEST, SUPERVISED

_POLL_EVERY_S = 0.25
_SWEEP_EVERY_S = 2
_TIDY_EVERY_S = 3600
_GRACE_S = 10
_MIN_LIFE_S = 5

log = logging.getLogger(__name__)


class _Child:
    """One Celery worker on one queue. Each start gets a new name, which its jobs record."""

    def __init__(self, queue: str, pool: str, processes: int) -> None:
        self.queue, self.pool, self.processes = queue, pool, processes
        self.start()

    def start(self) -> None:
        self.name = f"{self.queue}-{secrets.token_hex(3)}@{socket.gethostname()}"
        self.started_at = time.monotonic()
        command = [
            *(sys.executable, "-P", "-m", "celery", "--app=pulsegrade.celery", "--quiet", "worker"),
            f"--queues={broker.queue_name(self.queue)}",
            f"--hostname={self.name}",
            f"--pool={self.pool}",
            f"--concurrency={self.processes}",
            *("--without-gossip", "--without-mingle", "--without-heartbeat"),
        ]
        one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        own = {SUPERVISED: "1", "TMPDIR": str(settings.FILE_UPLOAD_TEMP_DIR)}
        # In a session of its own, Ctrl-C reaches the supervisor alone, which then ends it in order.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={**one_thread, **os.environ, **own},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def keep_alive(self) -> None:
        if self.process.poll() is None or time.monotonic() < self.started_at + _MIN_LIFE_S:
            return
        log.error("worker died", extra={"worker": self.name, "status": self.process.returncode})
        self._clear_up(counts=True)
        self.start()

    def ask_to_stop(self) -> None:
        assert self.process.stdin
        with suppress(OSError, ValueError):  # it has ended already
            os.write(self.process.stdin.fileno(), STOP_REQUEST)

    def end(self, deadline: float) -> None:
        """Let a running job finish until the deadline. An idle worker has nothing to lose."""
        with suppress(Error):
            while self.process.poll() is None and time.monotonic() < deadline:
                if not workers.is_busy(self.name):
                    break
                time.sleep(_POLL_EVERY_S)
        if self.process.poll() is None and self.pool == "prefork":
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        self._clear_up(counts=False)

    def _clear_up(self, *, counts: bool) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        with suppress(Error):  # then its leases run out instead
            sweep.release_jobs_of(self.name, counts=counts)
            workers.sign_off(self.name)


@contextmanager
def supervised_workers(processes_by_queue: Mapping[str, int]) -> Iterator[None]:
    """Each queue has processes of its own, so that none waits for another's backlog."""
    for queue in processes_by_queue:
        # The embedded broker makes its tables on first use; two processes at once would clash.
        broker.waiting_messages(queue)
    children = []
    for queue, processes in processes_by_queue.items():
        if settings.BROKER_IS_EMBEDDED or not hasattr(os, "fork"):
            children += [_Child(queue, "solo", 1) for _ in range(processes)]
        else:
            children.append(_Child(queue, "prefork", processes))
    stop = threading.Event()
    thread = threading.Thread(target=_supervise, args=(children, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        for child in children:
            child.ask_to_stop()
        deadline = time.monotonic() + _GRACE_S
        for child in children:
            child.end(deadline)


def _supervise(children: list[_Child], stop: threading.Event) -> None:
    sweep_at = tidy_at = time.monotonic()
    while not stop.wait(_POLL_EVERY_S):
        try:
            for child in children:
                child.keep_alive()
            if time.monotonic() >= sweep_at:
                sweep_at = time.monotonic() + _SWEEP_EVERY_S
                sweep.sweep()
            if time.monotonic() >= tidy_at:
                tidy_at += _TIDY_EVERY_S
                storage.remove_leftovers()
        except Exception:  # whatever has failed, the next round must still come
            log.exception("sweep failed")
            connection.close()
    connection.close()
