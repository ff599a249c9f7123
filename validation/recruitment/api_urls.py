from django.urls import path

from studies.api.base import STUDY_PREFIX
from validation.recruitment import api

urlpatterns = [
    path(f"{STUDY_PREFIX}/recruitment/", api.recruitment, name="recruitment"),
    path(f"{STUDY_PREFIX}/planning/", api.planning, name="planning"),
    path(f"{STUDY_PREFIX}/subjects/<int:pk>/quotas/", api.subject_quotas, name="subject-quotas"),
    path(
        f"{STUDY_PREFIX}/sessions/<int:pk>/pair-count/", api.pair_count, name="session-pair-count"
    ),
]
