from django.urls import path

from common.routes import in_study, study_routes
from processing.continuous import api, views

urlpatterns = [
    in_study(
        path("protocol/series/", views.edit_plan, name="series-plan"),
        path("sessions/<int:pk>/series/", views.status, name="series-status"),
        path(
            "sessions/<int:pk>/devices/<int:device_id>/series/", views.upload, name="series-upload"
        ),
        path("series/<int:pk>/", views.series, name="series"),
        path("series/<int:pk>/uploads/<int:number>/", views.download, name="series-download"),
        path("series/<int:pk>/void/", views.void, name="series-void"),
        path("series/<int:pk>/overlay/", views.overlay_page, name="series-overlay"),
        path("series/<int:pk>/overlay/data/", views.overlay_data, name="series-overlay-data"),
        path("stretches/<int:pk>/void/", views.void_stretch, name="stretch-void"),
    ),
]

api_urlpatterns = study_routes(
    ("series", api.SeriesViewSet, "series"), ("stretches", api.StretchesViewSet, "stretch")
)
