from django.urls import path

from studies.api.base import STUDY_PREFIX, router
from validation.api.reports import Reports, Text
from validation.api.results import Results
from validation.api.standards import RuleChecks, Standards

_router = router()
_router.register(f"{STUDY_PREFIX}/reports", Reports, "report")
_router.register(f"{STUDY_PREFIX}/rule-checks", RuleChecks, "rule-check")

_CASE = "results/<int:device_id>/<slug:standard>"

urlpatterns = _router.urls + [
    path(f"{STUDY_PREFIX}/{route}", viewset.as_view({**actions}), name=name)
    for route, viewset, actions, name in (
        ("results/", Results, {"get": "list"}, "result-list"),
        (f"{_CASE}/", Results, {"get": "retrieve"}, "result-detail"),
        (f"{_CASE}/pairs/", Results, {"get": "pairs"}, "result-pairs"),
        (f"{_CASE}/csv/", Results, {"get": "pairs_csv"}, "result-csv"),
        ("standards/", Standards, {"get": "retrieve", "put": "update"}, "standards"),
        ("report-text/", Text, {"get": "retrieve", "patch": "partial_update"}, "report-text"),
    )
]
