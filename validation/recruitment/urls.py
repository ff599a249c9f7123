from django.urls import path

from studies.api.base import STUDY_PREFIX
from validation.recruitment import views

urlpatterns = [
    path(f"{STUDY_PREFIX}/recruitment/", views.board, name="recruitment"),
    path(f"{STUDY_PREFIX}/planning/", views.planning, name="planning"),
]
