from django.urls import path

from common.routes import in_study, study_routes
from processing.jobs import api, views

urlpatterns = [
    path("queues/", views.all_jobs, name="queues"),
    path("queues/<int:pk>/retry/", views.retry_any, name="queues-retry"),
    in_study(
        path("jobs/", views.study_jobs, name="jobs"),
        path("jobs/<int:pk>/retry/", views.retry, name="job-retry"),
    ),
]

api_urlpatterns = [
    *study_routes(("jobs", api.JobsViewSet, "job"), ("queues", api.QueuesViewSet, "queue")),
]
