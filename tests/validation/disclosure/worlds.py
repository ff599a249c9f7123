"""Comparing every answer of the application between two studies that differ only in secrets."""

import io
import re
import zipfile
from contextlib import contextmanager
from unittest import mock

import pytest
from django.core.cache import cache
from django.db import connection, transaction
from django.utils import timezone

from audit.models import TrailEntry
from tests.fixtures import api_for, client_for
from tests.validation.studies import pdf_pages
from tests.whole.test_every_route import routes

_RANDOM_TOKENS = re.compile(r'[\w-]{20,}|data-seconds-left="\d+"')


class AnyRow(dict):
    """Where a study has no row of some kind, the first id is asked for, to find nothing."""

    def __missing__(self, word):
        return "00000000-0000-0000-0000-000000000001" if word == "key" else 1


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def same_ids_and_time():
    """Yields a context manager for each study, within which ids and times start alike."""
    sequences = []
    if connection.vendor == "postgresql":  # Its sequences are not rolled back.
        with connection.cursor() as cursor:
            cursor.execute("SELECT sequencename, coalesce(last_value, 1) FROM pg_sequences")
            sequences = cursor.fetchall()

    @contextmanager
    def world():
        cache.clear()
        with connection.cursor() as cursor:
            for name, value in sequences:
                cursor.execute("SELECT setval(%s, %s)", [name, value])
        with undone():
            yield

    with mock.patch.object(timezone, "now", return_value=timezone.now()):
        yield world


def text_in(content):
    """All that can be read in a response, also inside archives, workbooks and PDFs."""
    if content.startswith(b"%PDF"):
        return " ".join(pdf_pages(content))
    if content.startswith(b"PK\3\4"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(f"{n}: {text_in(archive.read(n))}" for n in archive.namelist())
    return content.decode(errors="replace")


def body_of(response):
    return b"".join(response) if response.streaming else response.content


def comparable(response):
    return response.status_code, _RANDOM_TOKENS.sub("token", text_in(body_of(response)))


def some_or_all_routes(*words):
    """Parameters for `visit_all`: the routes named with these words, and, slowly, every route."""
    return [
        pytest.param(lambda route: any(word in route.name for word in words), id="some"),
        pytest.param(lambda route: True, id="all", marks=pytest.mark.fuzz),
    ]


def visit_all(user, ids, only=lambda route: True):
    """Yields each of a study's routes with its answer to a GET, and the entries that it added."""
    pages, api = client_for(user), api_for(user)
    ids, last = AnyRow(ids), TrailEntry.objects.latest("pk").pk
    for route in routes():
        if route.is_of_a_study and only(route):
            with undone():
                response = (api if route.is_api else pages).get(route.path(ids))
                added = TrailEntry.objects.filter(pk__gt=last).values_list("action", flat=True)
                yield route, response, list(added)
