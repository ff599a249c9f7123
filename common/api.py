"""Pagination and error responses for the API."""

from typing import Any

from rest_framework import status
from rest_framework.pagination import PageNumberPagination
from rest_framework.response import Response
from rest_framework.views import exception_handler

from common.errors import ConflictError, FieldsError, InputError, TooManyAttemptsError


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, FieldsError):
        problems = {name: [text] for name, text in error.problems.items()}
        return Response(problems, status.HTTP_400_BAD_REQUEST)
    if isinstance(error, TooManyAttemptsError):
        return Response({"detail": str(error)}, status.HTTP_429_TOO_MANY_REQUESTS)
    if isinstance(error, ConflictError):
        return Response({"detail": str(error)}, status.HTTP_409_CONFLICT)
    if isinstance(error, InputError):
        return Response({"detail": str(error)}, status.HTTP_400_BAD_REQUEST)
    return exception_handler(error, context)
