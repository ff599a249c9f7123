"""The web server with its workers, for `serve` and `demo`. Start Django before importing this."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from django.core.management import call_command

from common.errors import InputError
from processing.models import Job, Queue
from pulsegrade import web
from pulsegrade.backup.database import copy_before_migrating
from pulsegrade.supervision import supervised_workers

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Server:
    address: str


@contextmanager
def running_server(port: int, host: str = LOOPBACK, *, workers: int = 1) -> Iterator[Server]:
    """Migrate, then serve in the background. Port 0 takes a free one.

    `workers` counts the processes for recordings; with 0 there is none for reports either.
    """
    with ExitStack() as stack:
        stack.enter_context(ending_on_signal())
        listener = stack.enter_context(web.listen(host, port))
        migrate()
        if workers:
            stack.enter_context(supervised_workers({Queue.RECORDINGS: workers, Queue.REPORTS: 1}))
        stack.enter_context(web.serving(listener))
        # "Every address" is nothing that a browser can open.
        shown = {"0.0.0.0": LOOPBACK, "": LOOPBACK, "::": "::1"}.get(host, host)
        shown = f"[{shown}]" if ":" in shown else shown
        web.allow_host(shown)
        yield Server(f"http://{shown}:{listener.getsockname()[1]}/")


def migrate() -> None:
    if copy := copy_before_migrating():
        print(f"Upgrading the database; it is kept as it was in {copy}", flush=True)
    call_command("migrate", interactive=False, verbosity=0)


def wait_for_jobs() -> None:
    """Return when no job waits or runs; every job ends, if only by failing."""
    while Job.objects.filter(state__in=Job.PENDING).exists():
        time.sleep(0.2)


class _Stop(BaseException):
    """Ctrl-C, SIGTERM or a closed terminal."""


def wait_for_signal() -> None:
    """Inside `ending_on_signal`: return when the process is told to stop."""
    try:
        while True:
            time.sleep(0.5)  # on Windows, only Ctrl-C interrupts a sleep
    except _Stop:
        return


@contextmanager
def ending_on_signal() -> Iterator[None]:
    """Turn a request to stop into an exception, so that every clean-up runs."""

    def stop(number: int, frame: object) -> None:
        raise _Stop

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [each for each in signal.Signals if each.name in names]
    # One that is ignored, as under nohup, stays so.
    heeded = [each for each in numbers if signal.getsignal(each) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    except _Stop:
        raise KeyboardInterrupt from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def is_free(port: int) -> bool:
    try:
        web.listen(LOOPBACK, port).close()
    except InputError:
        return False
    return True
