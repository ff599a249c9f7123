from django.urls import path

from common.routes import in_study, study_routes
from processing.recordings import api, views

urlpatterns = [
    in_study(
        path("recordings/", views.recording_list, name="recordings"),
        path("recordings/<int:pk>/", views.recording_page, name="recording"),
        path("recordings/<int:pk>/progress/", views.recording_progress, name="recording-progress"),
        path("recordings/<int:pk>/rerun/", views.rerun, name="recording-rerun"),
        path(
            "recordings/<int:pk>/read-options/", views.read_options, name="recording-read-options"
        ),
        path("recordings/<int:pk>/void/", views.void, name="recording-void"),
        path("files/<int:pk>/", views.download, name="recording-file"),
    ),
]

api_urlpatterns = [
    *study_routes(
        ("recordings", api.RecordingsViewSet, "recording"), ("files", api.FilesViewSet, "file")
    ),
]
