"""Every route. Each app lists its pages in `urls.py` and its API in `api/urls.py`."""

from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView

from audit.urls import api_patterns as audit_api_patterns
from pulsegrade import health

handler500 = health.server_error

api_patterns = [
    *audit_api_patterns,
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("", include("studies.api.urls")),
    path("", include("processing.api.urls")),
    path("", include("validation.api.urls")),
    path("", include("validation.recruitment.api_urls")),
    path("", include("devices.profiles.api_urls")),
    path("", include("processing.live.api_urls")),
]

urlpatterns = [
    path("", include("audit.urls")),
    path("", include("studies.urls")),
    path("", include("processing.urls")),
    path("", include("processing.review.urls")),
    path("", include("validation.urls")),
    path("", include("validation.recruitment.urls")),
    path("", include("devices.profiles.urls")),
    path("health/", health.health, name="health"),
    path("ready/", health.readiness, name="ready"),
    path("", include("processing.live.urls")),
    path("api/v1/", include((api_patterns, "api"))),
]
