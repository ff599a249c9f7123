from django.urls import path

from common.routes import in_study
from processing.review import views

urlpatterns = [
    in_study(
        path("recordings/<int:pk>/review/", views.review, name="recording-review"),
        path("recordings/<int:pk>/review/samples/", views.samples, name="review-samples"),
        path("recordings/<int:pk>/review/beats/", views.beats, name="review-beats"),
        path("recordings/<int:pk>/review/spectrum/", views.spectrum, name="review-spectrum"),
        path("recordings/<int:pk>/review/sound/", views.sound, name="review-sound"),
    ),
]
