"""Every route. A feature is an app's folder with a `urls.py`, which lists the feature's pages
in `urlpatterns` and its part of the REST API in `api_urlpatterns`."""

from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from common.features import feature_modules
from pulsegrade import health

_APPS = ("audit", "devices", "studies", "processing", "validation", "pulsegrade")
_features = [urls for app in _APPS for urls in feature_modules(app, "urls")]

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
