"""The web server with its workers, for `serve` and `demo`. Start Django before importing this."""

import errno
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import waitress
from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command
from django.urls import get_resolver
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.utilities import Error

from common.errors import InputError
from processing.jobs.running import describe_outage
from processing.models import Job, Queue
from processing.services.uploads import MOST_BYTES
from pulsegrade.safekeeping.database import copy_before_migrating
from pulsegrade.supervision import supervised_workers

LOOPBACK = "127.0.0.1"
_FORM_BYTES = 2**20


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
        listener = stack.enter_context(_listen(host, port))
        migrate()
        if workers:
            stack.enter_context(supervised_workers({Queue.RECORDINGS: workers, Queue.REPORTS: 1}))
        stack.enter_context(_serving(listener))
        shown = f"[{host}]" if ":" in host else host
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
            time.sleep(3600)
    except _Stop:
        return


@contextmanager
def ending_on_signal() -> Iterator[None]:
    """Turn a request to stop into an exception, so that every clean-up runs."""

    def stop(number: int, frame: object) -> None:
        raise _Stop

    numbers = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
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
        _listen(LOOPBACK, port).close()
    except InputError:
        return False
    return True


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"the port is {port}; allowed: 0 to 65535")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"port {port} is in use; stop what uses it, or choose another with --port"
            ) from error
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from error


@contextmanager
def _serving(listener: socket.socket) -> Iterator[None]:
    tempfile.tempdir = str(settings.FILE_UPLOAD_TEMP_DIR)  # where waitress spools a large request
    get_resolver().check()  # imports every view now, and not during the first request
    channels: dict[int, Any] = {}
    server = waitress.create_server(
        WSGIHandler(),
        channels,
        sockets=[listener],
        threads=settings.WEB_THREADS,
        connection_limit=500,
        asyncore_use_poll=True,
        recv_bytes=2**18,
        inbuf_overflow=20 * 2**20,  # an imported table may hold names, and must not reach the disk
        max_request_body_size=2 * MOST_BYTES + _FORM_BYTES,
        ident="Pulsegrade",
        **_proxy_options(),
    )
    server.channel_class = _Channel
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.accepting = False
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(5)


class _NoRoom(Error):
    code = 503
    reason = "Service Unavailable"


class _Parser(HTTPRequestParser):
    """Answers a request that cannot be spooled, where waitress would just hang up."""

    _unread_bytes: int | None = None

    def received(self, data: bytes) -> int:
        if self._unread_bytes is None:
            try:
                return int(super().received(data))
            except OSError as error:
                self.error = _NoRoom(describe_outage(error) or "The request could not be stored.")
                self._unread_bytes = getattr(self.body_rcv, "remain", 0)
                with suppress(OSError):
                    self.close()
                self.body_rcv = None
        # A client reads no answer until it has sent everything.
        self._unread_bytes -= len(data)
        self.completed = self._unread_bytes <= 0
        return len(data)


class _Channel(HTTPChannel):
    parser_class = _Parser


def _proxy_options() -> dict[str, Any]:
    if not settings.TRUSTED_PROXY:
        return {}
    headers = {"x-forwarded-for", "x-forwarded-proto"}
    return {"trusted_proxy": settings.TRUSTED_PROXY, "trusted_proxy_headers": headers}
