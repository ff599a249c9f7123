from django.urls import path

from common.routes import in_study
from processing.uploads import views

urlpatterns = [
    in_study(
        path("sessions/<int:pk>/upload/", views.upload, name="recording-upload"),
        path("recordings/upload/", views.upload_many, name="recordings-upload"),
        path("recordings/upload/preview/", views.preview_places, name="recordings-preview"),
    ),
]
