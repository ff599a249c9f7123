from django.urls import path

from common.routes import in_study
from validation.recruitment import api, views

urlpatterns = [
    in_study(
        path("recruitment/", views.board, name="recruitment"),
        path("planning/", views.planning, name="planning"),
    ),
]

api_urlpatterns = [
    in_study(
        path("recruitment/", api.recruitment, name="recruitment"),
        path("planning/", api.planning, name="planning"),
        path("subjects/<int:pk>/quotas/", api.subject_quotas, name="subject-quotas"),
        path("sessions/<int:pk>/pair-count/", api.pair_count, name="session-pair-count"),
    ),
]
