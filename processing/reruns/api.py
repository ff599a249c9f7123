"""The API for rerunning a whole study, and for comparing the two runs."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from processing.models import StudyRerun
from processing.reruns.comparison import OUTCOMES, compare
from processing.reruns.services import rerun_study
from studies.base_api import StudyViewSet, WithReason
from studies.roles import Action


class StudyRerunSerializer(serializers.ModelSerializer):
    requested_by: Any = serializers.SlugRelatedField("username", read_only=True)

    class Meta:
        model = StudyRerun
        fields = ["id", "requested_by", "reason", "created_at"]


class NewStudyRerunSerializer(WithReason):
    everything = serializers.BooleanField(
        default=False, help_text="Include recordings analysed under the current version."
    )


class RerunShiftSerializer(serializers.Serializer):
    measure = serializers.CharField(source="measure.key")
    before = serializers.FloatField(allow_null=True)
    after = serializers.FloatField(allow_null=True)
    change = serializers.FloatField(allow_null=True)


class RerunPairSerializer(serializers.Serializer):
    recording = serializers.IntegerField(source="before.recording_id")
    before = serializers.IntegerField(source="before.pk", help_text="The old analysis.")
    after = serializers.IntegerField(source="after.pk", allow_null=True, help_text="The new one.")
    outcome = serializers.CharField(help_text=f"One of: {', '.join(OUTCOMES)}.")
    shifts = RerunShiftSerializer(many=True)


class RerunSummarySerializer(serializers.Serializer):
    device = serializers.CharField()
    measure = serializers.CharField(source="measure.key")
    count = serializers.IntegerField()
    mean = serializers.FloatField()
    sd = serializers.FloatField(allow_null=True)
    largest = serializers.FloatField()


class RerunSkipSerializer(serializers.Serializer):
    analysis = serializers.IntegerField()
    reason = serializers.CharField()


class RerunComparisonSerializer(serializers.Serializer):
    counts = serializers.DictField(child=serializers.IntegerField())
    summaries = RerunSummarySerializer(many=True)
    pairs = RerunPairSerializer(many=True)
    skipped = RerunSkipSerializer(many=True)


class StudyRerunsViewSet(StudyViewSet):
    serializer_class = StudyRerunSerializer
    needs = Action.VIEW_TRAIL

    def rows(self) -> QuerySet:
        return self.access.study.reruns.select_related("requested_by")

    @extend_schema(request=NewStudyRerunSerializer)
    def create(self, request: Request, **ids: int) -> Response:
        """Analyse again whatever an older version analysed, keeping settings and corrections."""
        data = self.data(NewStudyRerunSerializer)
        return self.show(rerun_study(self.access.user, self.access.study, **data), created=True)

    @extend_schema(responses=RerunComparisonSerializer)
    @action(detail=True)
    def comparison(self, request: Request, **ids: int) -> Response:
        """Each recording before and after. It is complete once none is `waiting`."""
        compared = compare(self.access, self.get_object())
        answer = {
            "counts": compared.counts,
            "summaries": compared.summaries,
            "pairs": compared.pairs,
            "skipped": [{"analysis": each.pk, "reason": why} for each, why in compared.skipped],
        }
        return Response(RerunComparisonSerializer(answer).data)
