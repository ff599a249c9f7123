from django.urls import include, path

from validation.views import pairs, reports, results, standards

_CASE = "<int:device_id>/<slug:standard>"

_in_study = [
    path("results/", results.results, name="results"),
    path(f"results/{_CASE}/", results.results, name="result"),
    path("pairs/", pairs.pairs, name="pairs"),
    path(f"pairs/{_CASE}/", pairs.pairs, name="result-pairs"),
    path(f"pairs/{_CASE}/pairs.csv", pairs.pairs_csv, name="pairs-csv"),
    path(f"pairs/{_CASE}/<int:number>/", pairs.pair, name="pair"),
    path("protocol/standards/", standards.standards, name="standards"),
    path("protocol/rules/", standards.rules, name="rules"),
    path("protocol/rules/check/", standards.check_rule, name="rule-check"),
    path("protocol/rules/<int:check_id>/withdraw/", standards.withdraw_check, name="rule-withdraw"),
    path("reports/", reports.reports, name="reports"),
    path("reports/text/", reports.report_text, name="report-text"),
    path("reports/draft.pdf", reports.draft_pdf, name="report-draft"),
    path("reports/<int:report_id>/", reports.report, name="report"),
    path("reports/<int:report_id>/sign/", reports.sign, name="report-sign"),
    path("reports/<int:report_id>/rebuild/", reports.rebuild, name="report-rebuild"),
    path("reports/<int:report_id>/report.pdf", reports.report_pdf, name="report-pdf"),
    path("reports/<int:report_id>/dossier.zip", reports.dossier, name="report-dossier"),
]

urlpatterns = [path("studies/<int:study_id>/", include(_in_study))]
