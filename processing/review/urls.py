from django.urls import include, path

from processing.review import rerun_views, views

_review = [
    path("", views.review, name="recording-review"),
    path("samples/", views.samples, name="review-samples"),
    path("beats/", views.beats, name="review-beats"),
    path("spectrum/", views.spectrum, name="review-spectrum"),
    path("sound/", views.sound, name="review-sound"),
]

urlpatterns = [
    path("studies/<int:study_id>/recordings/<int:pk>/review/", include(_review)),
    path("studies/<int:study_id>/reruns/", rerun_views.reruns, name="study-reruns"),
    path("studies/<int:study_id>/reruns/<int:pk>/", rerun_views.comparison, name="study-rerun"),
]
