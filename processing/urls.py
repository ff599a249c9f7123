from django.urls import include, path

from processing.views import jobs, protocol, recordings, uploads

_in_study = [
    path("sessions/<int:pk>/upload/", uploads.upload, name="recording-upload"),
    path("recordings/", recordings.recording_list, name="recordings"),
    path("recordings/upload/", uploads.upload_many, name="recordings-upload"),
    path("recordings/upload/preview/", uploads.preview_places, name="recordings-preview"),
    path("recordings/<int:pk>/", recordings.recording_page, name="recording"),
    path("recordings/<int:pk>/progress/", recordings.recording_progress, name="recording-progress"),
    path("recordings/<int:pk>/rerun/", recordings.rerun, name="recording-rerun"),
    path("recordings/<int:pk>/void/", recordings.void, name="recording-void"),
    path("files/<int:pk>/", recordings.download, name="recording-file"),
    path("devices/<int:pk>/analysis/", protocol.device_analysis, name="device-analysis"),
    path("jobs/", jobs.study_jobs, name="jobs"),
    path("jobs/<int:pk>/retry/", jobs.retry, name="job-retry"),
]

urlpatterns = [
    path("studies/<int:study_id>/", include(_in_study)),
    path("queues/", jobs.all_jobs, name="queues"),
    path("queues/<int:pk>/retry/", jobs.retry_any, name="queues-retry"),
]
