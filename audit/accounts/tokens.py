"""API tokens: shown once, stored as a hash, with an expiry."""

import hashlib
import secrets
from datetime import timedelta

from django.utils import timezone
from rest_framework import authentication, exceptions
from rest_framework.request import Request

from audit import trail
from audit.models import ApiToken, User
from audit.sign_in.rate_limits import count_attempt

USUAL_DAYS = 90
LONGEST_DAYS = 366


def issue_token(
    user: User, name: str, days: int = USUAL_DAYS, has_second_factor: bool = False
) -> str:
    secret = "pg_" + secrets.token_urlsafe(32)
    now = timezone.now()
    token = ApiToken(
        user=user,
        name=name,
        digest=_digest(secret),
        has_second_factor=has_second_factor,
        created_at=now,
        expires_at=now + timedelta(days=days),
    )
    trail.save(token, user, "token issued")
    return secret


def revoke_token(actor: User | None, token: ApiToken) -> ApiToken:
    token.revoked_at = token.revoked_at or timezone.now()
    trail.save(token, actor, "token revoked")
    return token


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


class TokenAuthentication(authentication.TokenAuthentication):
    keyword = "Bearer"

    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        try:
            return super().authenticate(request)
        except exceptions.AuthenticationFailed:
            count_attempt(request._request, "bad tokens")
            raise

    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        token = ApiToken.objects.select_related("user").filter(digest=_digest(key)).first()
        if token is None or token.revoked_at or not token.user.is_active:
            raise exceptions.AuthenticationFailed("The token is unknown or was revoked.")
        if token.expires_at <= timezone.now():
            raise exceptions.AuthenticationFailed("The token has expired; create a new one.")
        return token.user, token
