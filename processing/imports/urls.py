from django.urls import path

from common.routes import in_study
from processing.imports import views

urlpatterns = [
    in_study(path("imports/pending/<int:pk>/", views.import_progress, name="import-progress")),
]
