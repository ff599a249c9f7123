from django.urls import path

from common.routes import in_study
from studies.exports import api, views

urlpatterns = [
    in_study(
        path("export/", views.export_page, name="export"),
    ),
]

api_urlpatterns = [
    in_study(path("exports/", api.Exports.as_view(), name="export")),
]
