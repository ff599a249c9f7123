"""Headers for every response, and answers to forms that the shared script sends."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; media-src 'self'; font-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)

WROTE_HEADER = "Form-Wrote"
"""Set when a form's request wrote to the audit trail, so the script must not send it again."""


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        # Bedside computers are shared: the Back button must not show the last user's page.
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return middleware


def redirects_for_script(get_response: Handler) -> Handler:
    """Hand a redirect to the script, whose `fetch` would follow it and use up the messages."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if "Form-Script" in request.headers and response.status_code in (301, 302, 303):
            response.status_code = 204
            response["Form-Location"] = response["Location"]
            del response["Location"]
        return response

    return middleware
