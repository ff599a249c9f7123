"""waitress, on a thread of its own."""

import errno
import gc
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import waitress
from django.conf import settings
from django.urls import get_resolver
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.utilities import Error

from common.errors import InputError
from processing.jobs.running import describe_outage
from processing.uploads.services import MAX_BYTES
from pulsegrade._turns import HandlerTakingTurns
from pulsegrade.startup import lasting_imports

MAX_REQUEST_BYTES = 2 * MAX_BYTES + 2**20
_OPEN_FILES_WANTED = 4096
_SWITCH_INTERVAL_S = 0.001
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def listen(host: str, port: int, setting: str = "port") -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"the port is {port}; allowed: 0 to 65535")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"port {port} is in use; stop what uses it, or choose another", setting=setting
            ) from error
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from error


def allow_host(host: str) -> None:
    if host not in settings.ALLOWED_HOSTS:
        settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, host]


def _allow_more_open_files() -> None:
    """macOS starts a process with a limit of 256, which is fewer than the connections allowed."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES_WANTED:
            wanted = _OPEN_FILES_WANTED if hard < 0 else min(hard, _OPEN_FILES_WANTED)
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _tune_interpreter() -> None:
    """For many short requests beside the large data that results keep in memory."""
    # A thread gives way at each query, and would wait 5 ms every time for one that calculates.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # What a request builds is then freed before a collection can move it to an old generation.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


@contextmanager
def serving(listener: socket.socket) -> Iterator[None]:
    _allow_more_open_files()
    _tune_interpreter()
    tempfile.tempdir = str(settings.FILE_UPLOAD_TEMP_DIR)  # where waitress spools a large request
    with lasting_imports():
        get_resolver().check()  # imports every view now, and not during the first request
    channels: dict[int, Any] = {}
    server = waitress.create_server(
        HandlerTakingTurns(),
        channels,
        sockets=[listener],
        threads=settings.WEB_THREADS,
        connection_limit=500,
        asyncore_use_poll=True,
        recv_bytes=2**18,
        inbuf_overflow=20 * 2**20,  # an imported table may hold names, and must not reach the disk
        max_request_body_size=MAX_REQUEST_BYTES,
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

    body_rcv: Any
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
