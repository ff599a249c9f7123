"""The HTTPS server for the local network. waitress, which serves loopback, has no TLS."""

import logging
import socket
import ssl
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from cheroot import wsgi
from cheroot.makefile import MakeFile
from cheroot.ssl import Adapter
from django.conf import settings

from common.errors import InputError
from pulsegrade import web
from pulsegrade._turns import HandlerTakingTurns
from pulsegrade.network.certificates import (
    CertificateAuthority,
    authority_for,
    issue_server_certificate,
)

_TIMEOUT_S = 30
_MAX_HEADER_BYTES = 2**18
_MAX_IDLE_CONNECTIONS = 100

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class NetworkSite:
    url: str
    authority: CertificateAuthority | None
    """None where the administrator supplied a certificate."""


_running: list[NetworkSite] = []


def network_site() -> NetworkSite | None:
    return next(iter(_running), None)


@contextmanager
def serving_network(address: IPv4Address, port: int) -> Iterator[NetworkSite]:
    """Port 0 takes a free one. Invitations and other links use this address meanwhile."""
    authority, certificate = _certificate(address)
    server = _Server(web.listen(str(address), port, setting="network_port"))
    server.ssl_adapter = _TlsAdapter(str(certificate), str(certificate))
    server.prepare()
    site = NetworkSite(settings.PUBLIC_URL or f"https://{address}:{server.bind_addr[1]}", authority)
    public_url, settings.PUBLIC_URL = settings.PUBLIC_URL, site.url
    web.allow_host(str(address))
    _running.append(site)
    threading.Thread(target=server.serve, daemon=True).start()
    try:
        yield site
    finally:
        server.stop()
        _running.remove(site)
        settings.PUBLIC_URL = public_url


def _certificate(address: IPv4Address) -> tuple[CertificateAuthority | None, Path]:
    if settings.TLS_CERTIFICATE:
        return None, Path(settings.TLS_CERTIFICATE)
    if settings.PUBLIC_URL:
        raise InputError(
            "PULSEGRADE_URL is set, so the local network needs a certificate for that name; "
            "set PULSEGRADE_TLS_CERTIFICATE too, or unset PULSEGRADE_URL"
        )
    folder = Path(settings.PULSEGRADE_HOME, "network")
    authority = authority_for(address, folder)
    return authority, issue_server_certificate(authority, address, folder)


class _Server(wsgi.Server):
    max_request_body_size = web.MAX_REQUEST_BYTES
    max_request_header_size = _MAX_HEADER_BYTES
    keep_alive_conn_limit = _MAX_IDLE_CONNECTIONS

    def __init__(self, listener: socket.socket) -> None:
        super().__init__(
            listener.getsockname(),
            _with_secure_cookies(HandlerTakingTurns()),
            numthreads=settings.WEB_THREADS,
            server_name="Pulsegrade",
            request_queue_size=128,
            timeout=_TIMEOUT_S,
        )
        self._listener = listener

    def bind(self, *socket_kind: Any) -> socket.socket:
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = self._listener
        return self._listener

    def error_log(self, msg: str = "", level: int = 20, traceback: bool = False) -> None:
        """Mostly a browser that does not trust the certificate yet. The text may quote a path."""
        log.info("a connection from the local network failed")


class _TlsAdapter(Adapter):
    """Leaves the handshake to the connection's thread, so that a stalled one delays nobody."""

    def __init__(self, certificate: str, private_key: str) -> None:
        super().__init__(certificate, private_key)
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            self.context.load_cert_chain(certificate, private_key, password="")
        except OSError as error:
            raise InputError(
                f"{certificate} must contain a certificate and its unencrypted key as PEM ({error})"
            ) from error

    def bind(self, sock: socket.socket) -> socket.socket:
        return sock

    def wrap(self, sock: socket.socket) -> tuple[ssl.SSLSocket, dict[str, str]]:
        secured = self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        return secured, self.get_environ()

    def get_environ(self) -> dict[str, str]:
        return {"wsgi.url_scheme": "https", "HTTPS": "on"}

    def makefile(self, sock: socket.socket, mode: str = "r", bufsize: int = 2**16) -> Any:
        return MakeFile(sock, mode, bufsize)


def _with_secure_cookies(application: Any) -> Callable[..., Iterable[bytes]]:
    """Django's own setting would also apply to loopback, which is served over plain HTTP."""

    def secured(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]]) -> Any:
            marked = [(k, f"{v}; Secure" if k == "Set-Cookie" else v) for k, v in headers]
            return start_response(status, marked)

        return application(environ, start)

    return secured
