"""The protocol's standards, and checks of their unconfirmed rules."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.base_api import StudyViewSet, WithReason
from studies.models import Protocol
from validation.models import RuleCheck
from validation.results.loading import standing_checks
from validation.rules import services
from validation.snapshot.settings import standards_of
from validation.standards import STANDARDS


class RuleSerializer(serializers.Serializer):
    id = serializers.CharField()
    text = serializers.CharField()
    confirmed = serializers.BooleanField()
    clause = serializers.CharField(help_text="Empty where it is not known.")
    source = serializers.CharField(help_text="Where the rule was found.")  # type: ignore[assignment]
    checked = serializers.BooleanField()


class StandardsSerializer(serializers.Serializer):
    standards = serializers.ListField(child=serializers.ChoiceField(list(STANDARDS)))
    grading = serializers.DictField(default=dict, help_text="Options and limits; see the manual.")
    reason = serializers.CharField(max_length=1000, default="", allow_blank=True, write_only=True)
    fingerprint = serializers.CharField(
        default="", help_text="Of the protocol that you read; a newer one gives 409."
    )
    rules = RuleSerializer(many=True, read_only=True)


class StandardsViewSet(StudyViewSet):
    serializer_class = StandardsSerializer

    def _show(self, protocol: Protocol) -> Response:
        names = standards_of(protocol.definition)
        checked = {check.rule_id for check in standing_checks(self.access.study)}
        installed = (STANDARDS[name] for name in names if name in STANDARDS)
        rules = dict.fromkeys(rule for standard in installed for rule in standard.rules)
        return self.show(
            {
                "standards": names,
                "grading": protocol.definition.grading,
                "fingerprint": protocol.fingerprint,
                "rules": [rule.to_json() | {"checked": rule.id in checked} for rule in rules],
            }
        )

    def retrieve(self, request: Request, **ids: Any) -> Response:
        return self._show(self.access.study.current_protocol())

    def update(self, request: Request, **ids: Any) -> Response:
        """Replace the standards and their options, in a new protocol version if it is in use."""
        data = self.data(StandardsSerializer)
        return self._show(services.set_standards(self.access.user, self.access.study, **data))


class RuleCheckSerializer(serializers.ModelSerializer):
    class Meta:
        model = RuleCheck
        read_only_fields = ["rule_text", "checked_by_name", "checked_at", "is_withdrawn"]
        fields = ["id", "rule_id", "source", *read_only_fields]


class RuleChecksViewSet(StudyViewSet):
    serializer_class = RuleCheckSerializer

    def rows(self) -> QuerySet:
        return self.access.study.rule_checks.all()

    def create(self, request: Request, **ids: int) -> Response:
        """Record that you compared an unconfirmed rule with a licensed copy, and they agree."""
        data = self.data(RuleCheckSerializer)
        return self.show(
            services.check_rule(self.access.user, self.access.study, **data), created=True
        )

    @extend_schema(request=WithReason)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, **ids: int) -> Response:
        return self.apply(services.withdraw_check, WithReason)
