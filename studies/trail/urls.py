from django.urls import path

from common.routes import in_study, study_routes
from studies.trail import api, views

urlpatterns = [
    in_study(
        path("trail/", views.trail, name="trail"),
        path("trail/export/", views.export_trail, name="trail-export"),
    ),
]

api_urlpatterns = [
    *study_routes(("trail", api.TrailViewSet, "trail")),
]
