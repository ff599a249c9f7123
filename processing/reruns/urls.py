from django.urls import path

from common.routes import in_study, study_routes
from processing.reruns import api, views

urlpatterns = [
    in_study(
        path("reruns/", views.reruns, name="study-reruns"),
        path("reruns/<int:pk>/", views.comparison, name="study-rerun"),
    ),
]

api_urlpatterns = [
    *study_routes(("reruns", api.StudyRerunsViewSet, "rerun")),
]
