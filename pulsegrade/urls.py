"""Every route. A feature is an app's folder with a `urls.py`, which lists the feature's pages
in `urlpatterns` and its part of the REST API in `api_urlpatterns`."""

from importlib import import_module
from pathlib import Path

from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from pulsegrade import health

_APPS = ("audit", "devices", "studies", "processing", "validation")
_ROOT = Path(__file__).resolve().parents[1]

_features = [
    import_module(f"{app}.{found.parent.name}.urls")
    for app in _APPS
    for found in sorted((_ROOT / app).glob("*/urls.py"))
]

handler500 = health.server_error

api_patterns = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    *(route for feature in _features for route in getattr(feature, "api_urlpatterns", [])),
]

urlpatterns = [
    *(route for feature in _features for route in feature.urlpatterns),
    path("health/", health.health, name="health"),
    path("ready/", health.readiness, name="ready"),
    path("api/v1/", include((api_patterns, "api"))),
]
