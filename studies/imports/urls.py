from django.urls import path

from common.routes import in_study, study_routes
from studies.imports import api, views

urlpatterns = [
    in_study(
        path("imports/", views.import_list, name="imports"),
        path("imports/new/", views.new_import, name="import-new"),
        path("imports/<int:pk>/", views.import_page, name="import"),
    ),
]

api_urlpatterns = [
    *study_routes(
        ("imports", api.ImportsViewSet, "import"),
        ("imported-readings", api.ImportedReadingsViewSet, "imported-reading"),
    ),
]
