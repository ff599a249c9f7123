from django.urls import path

from common.routes import in_study, study_routes
from validation.reports import api, download_views, views

urlpatterns = [
    in_study(
        path("reports/", views.reports, name="reports"),
        path("reports/text/", views.report_text, name="report-text"),
        path("reports/text/preview/", views.text_preview, name="report-text-preview"),
        path("reports/files/<str:file_name>", download_views.file, name="report-draft-file"),
        path(
            "reports/<int:report_id>/files/<str:file_name>", download_views.file, name="report-file"
        ),
        path("reports/draft.pdf", views.draft_pdf, name="report-draft"),
        path("reports/<int:report_id>/", views.report, name="report"),
        path("reports/<int:report_id>/sign/", views.sign, name="report-sign"),
        path("reports/<int:report_id>/rebuild/", views.rebuild, name="report-rebuild"),
        path("reports/<int:report_id>/report.pdf", views.report_pdf, name="report-pdf"),
        path("reports/<int:report_id>/dossier.zip", views.dossier, name="report-dossier"),
    ),
]

api_urlpatterns = [
    *study_routes(("reports", api.ReportsViewSet, "report")),
    in_study(
        path(
            "report-text/",
            api.TextViewSet.as_view({"get": "retrieve", "patch": "partial_update"}),
            name="report-text",
        ),
    ),
]
