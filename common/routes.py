"""Helpers for the `urls.py` of each feature."""

from django.urls import URLPattern, URLResolver, include, path
from rest_framework.routers import SimpleRouter
from rest_framework.viewsets import ViewSetMixin

STUDY_PREFIX = "studies/<int:study_id>"

ViewSetRoute = tuple[str, type[ViewSetMixin], str]
"""A URL prefix, its view set, and the base of its routes' names."""


def in_study(*patterns: URLPattern | URLResolver) -> URLResolver:
    return path(f"{STUDY_PREFIX}/", include(list(patterns)))


def viewset_routes(*routes: ViewSetRoute) -> list[URLPattern | URLResolver]:
    router = SimpleRouter(use_regex_path=False)
    for prefix, viewset, name in routes:
        router.register(prefix, viewset, name)
    return router.urls


def study_routes(*routes: ViewSetRoute) -> list[URLPattern | URLResolver]:
    return viewset_routes(*((f"{STUDY_PREFIX}/{each[0]}", each[1], each[2]) for each in routes))
