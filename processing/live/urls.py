from django.urls import path

from common.routes import in_study
from processing.live import api, views

urlpatterns = [
    in_study(
        path("sessions/<int:pk>/capture/", views.start, name="capture-start"),
        path("sessions/<int:pk>/captures/", views.arrivals, name="capture-list"),
        path("sessions/captures/<int:pk>/", views.page, name="capture"),
        path("sessions/captures/<int:pk>/traces/", views.traces, name="capture-traces"),
        path("sessions/captures/<int:pk>/figures/", views.figures, name="capture-figures"),
        path("sessions/captures/<int:pk>/outcome/", views.outcome, name="capture-outcome"),
        path("sessions/captures/<int:pk>/stop/", views.stop, name="capture-stop"),
        path("sessions/captures/<int:pk>/keep/", views.keep, name="capture-keep"),
        path("sessions/captures/<int:pk>/drop/", views.drop, name="capture-drop"),
    ),
]

api_urlpatterns = [
    path("captures/<uuid:key>/", api.CaptureView.as_view(), name="capture"),
    path("captures/<uuid:key>/chunks/<int:number>/", api.ChunkView.as_view(), name="capture-chunk"),
    path("captures/<uuid:key>/finish/", api.FinishView.as_view(), name="capture-finish"),
]
