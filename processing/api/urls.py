from processing.api import views
from processing.review.api import StudyReruns
from studies.api.base import STUDY_PREFIX, router

_router = router()
for prefix, viewset, name in (
    ("recordings", views.Recordings, "recording"),
    ("files", views.Files, "file"),
    ("analyses", views.Analyses, "analysis"),
    ("analysis-settings", views.AnalysisSettings, "analysis-settings"),
    ("reruns", StudyReruns, "rerun"),
    ("jobs", views.Jobs, "job"),
    ("queues", views.Queues, "queue"),
):
    _router.register(f"{STUDY_PREFIX}/{prefix}", viewset, name)

urlpatterns = _router.urls
