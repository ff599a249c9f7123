from django.urls import path

from common.routes import in_study, study_routes
from studies.readings import api, views

urlpatterns = [
    in_study(
        path("readings/<int:pk>/", views.reading, name="reading"),
        path("readings/<int:pk>/correct/", views.correct_reading, name="reading-correct"),
        path("readings/<int:pk>/void/", views.void_reading, name="reading-void"),
    ),
]

api_urlpatterns = [
    *study_routes(("readings", api.ReadingsViewSet, "reading")),
]
