from django.urls import path

from common.routes import in_study, study_routes
from processing.analyses import api, views

urlpatterns = [
    in_study(
        path("devices/<int:pk>/analysis/", views.device_analysis, name="device-analysis"),
    ),
]

api_urlpatterns = [
    *study_routes(
        ("analyses", api.AnalysesViewSet, "analysis"),
        ("analysis-settings", api.AnalysisSettingsViewSet, "analysis-settings"),
    ),
]
