"""How often one address may try a password or a token. Each web process counts for itself."""

from typing import Any

from django.http import HttpRequest
from rest_framework.throttling import SimpleRateThrottle

from common.errors import TooManyAttemptsError

RATES = {"sign-in": "30/min", "signing": "10/min", "tokens": "10/min", "bad tokens": "30/min"}


class _Throttle(SimpleRateThrottle):
    THROTTLE_RATES: dict[str, Any] = RATES

    def __init__(self, scope: str) -> None:
        self.scope = scope
        super().__init__()

    def get_cache_key(self, request: Any, view: Any) -> str:
        # Not X-Forwarded-For, which the client writes: the server resolves a trusted proxy itself.
        return f"rate:{self.scope}:{request.META.get('REMOTE_ADDR')}".replace(" ", "-")


def count_attempt(request: HttpRequest, kind: str) -> None:
    if not _Throttle(kind).allow_request(request, None):  # type: ignore[arg-type]
        raise TooManyAttemptsError("Too many attempts from this address. Wait a minute.")
