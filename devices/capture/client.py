"""The capture API, from the side of the computer that has the device."""

import ssl
from collections.abc import Mapping
from dataclasses import fields
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlsplit

import requests
import truststore
from requests.adapters import HTTPAdapter

from common.errors import InputError
from devices.capture.journal import Header
from devices.capture.uploader import UnreachableError, UploadProgress
from devices.wire.loader import stored_profile
from devices.wire.profile import Profile

_TIMEOUT_S = (3, 15)
_FINISH_TIMEOUT_S = (3, 300)
# A conflict means that an earlier try of a chunk arrived late: asking again finds the place.
_TRY_AGAIN = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.CONFLICT, HTTPStatus.TOO_MANY_REQUESTS)


class _SystemTrust(HTTPAdapter):
    """Also trusts the system's certificate store, where a hospital keeps its own authority."""

    def init_poolmanager(self, *args: Any, **options: Any) -> None:
        super().init_poolmanager(*args, ssl_context=_system_context(), **options)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        return super().proxy_manager_for(proxy, ssl_context=_system_context(), **options)


def _system_context() -> ssl.SSLContext:
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


class ApiClient:
    def __init__(self, address: str, token: str) -> None:
        try:
            parts = urlsplit(address)
        except ValueError as error:
            raise InputError(f"the server is {address!r}: {error}") from error
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError(f"the server is {address!r}; give one like https://pulsegrade.example")
        if not (token.isascii() and token.isprintable()):
            raise InputError("the token contains characters that no token has; copy it again")
        self.address = address.rstrip("/")
        self._session = requests.Session()
        self._session.mount("https://", _SystemTrust())
        self._session.headers["Authorization"] = f"Bearer {token}"

    def profile(self, name: str) -> Profile:
        return stored_profile(self.call("GET", f"profiles/{quote(name, safe='')}/"), name)

    def call(self, method: str, path: str, **options: Any) -> Any:
        options.setdefault("timeout", _TIMEOUT_S)
        url = f"{self.address}/api/v1/{path}"
        try:
            response = self._session.request(method, url, allow_redirects=False, **options)
        except requests.exceptions.SSLError as error:
            raise UnreachableError(f"{self.address} fails the TLS check: {error}") from error
        except requests.RequestException as error:
            raise UnreachableError(f"{self.address} does not answer") from error
        status = response.status_code
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _TRY_AGAIN:
            raise UnreachableError(f"{self.address} answers {status} {response.reason}")
        if response.is_redirect:
            raise InputError(f"{url} redirects to {response.headers['Location']}; check --server")
        try:
            body = response.json()
        except ValueError as error:
            raise InputError(
                f"{url} answers {status}, not as Pulsegrade; check --server"
            ) from error
        if not response.ok:
            raise InputError(f"{self.address} refuses ({status}): {_explain(body)}")
        return body


class RemoteCapture:
    """A `Destination` on a server. `corrections` replace the session, step... of the header."""

    def __init__(
        self, server: ApiClient, header: Header, corrections: Mapping[str, str] | None = None
    ) -> None:
        self._server = server
        self._path = f"captures/{header.upload['id']}/"
        self._details = {
            **header.upload["details"],
            **(corrections or {}),
            "profile": header.profile.name,
            "started_at": header.started_at.isoformat(),
        }

    def open(self) -> UploadProgress:
        return self._call("PUT", "", json=self._details)

    def send(self, number: int, data: bytes) -> UploadProgress:
        headers = {"Content-Type": "application/octet-stream"}
        return self._call("PUT", f"chunks/{number}/", data=data, headers=headers)

    def finish(self, sha256: str) -> UploadProgress:
        return self._call("POST", "finish/", json={"sha256": sha256}, timeout=_FINISH_TIMEOUT_S)

    def _call(self, method: str, path: str, **options: Any) -> UploadProgress:
        body = self._server.call(method, self._path + path, **options)
        try:
            return UploadProgress(
                **{field.name: body[field.name] for field in fields(UploadProgress)}
            )
        except (KeyError, TypeError) as error:
            raise InputError(f"{self._server.address} does not answer as Pulsegrade") from error


def _explain(body: object) -> str:
    if isinstance(body, Mapping):
        return "; ".join(
            _explain(value) if key == "detail" else f"{key}: {_explain(value)}"
            for key, value in body.items()
        )
    return " ".join(map(_explain, body)) if isinstance(body, list) else str(body).rstrip(".")
