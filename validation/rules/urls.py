from django.urls import path

from common.routes import in_study, study_routes
from validation.rules import api, views

urlpatterns = [
    in_study(
        path("protocol/standards/", views.standards, name="standards"),
        path("protocol/rules/", views.rules, name="rules"),
        path("protocol/rules/check/", views.check_rule, name="rule-check"),
        path("protocol/rules/<int:check_id>/withdraw/", views.withdraw_check, name="rule-withdraw"),
    ),
]

api_urlpatterns = [
    *study_routes(("rule-checks", api.RuleChecksViewSet, "rule-check")),
    in_study(
        path(
            "standards/",
            api.StandardsViewSet.as_view({"get": "retrieve", "put": "update"}),
            name="standards",
        ),
    ),
]
