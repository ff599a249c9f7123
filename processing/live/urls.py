from django.urls import path

from processing.live import starting, views

_CAPTURE = "studies/<int:study_id>/sessions/captures/<int:pk>/"

urlpatterns = [
    path("studies/<int:study_id>/sessions/<int:pk>/capture/", starting.start, name="capture-start"),
    path(
        "studies/<int:study_id>/sessions/<int:pk>/captures/", starting.arrivals, name="capture-list"
    ),
    path(_CAPTURE, views.page, name="capture"),
    path(f"{_CAPTURE}traces/", views.traces, name="capture-traces"),
    path(f"{_CAPTURE}figures/", views.figures, name="capture-figures"),
    path(f"{_CAPTURE}outcome/", views.outcome, name="capture-outcome"),
    path(f"{_CAPTURE}stop/", views.stop, name="capture-stop"),
    path(f"{_CAPTURE}keep/", views.keep, name="capture-keep"),
    path(f"{_CAPTURE}drop/", views.drop, name="capture-drop"),
]
