from django.urls import path

from processing.live import api

urlpatterns = [
    path("captures/<uuid:key>/", api.CaptureView.as_view(), name="capture"),
    path("captures/<uuid:key>/chunks/<int:number>/", api.ChunkView.as_view(), name="capture-chunk"),
    path("captures/<uuid:key>/finish/", api.FinishView.as_view(), name="capture-finish"),
]
