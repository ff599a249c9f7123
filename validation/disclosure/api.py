"""What a report would disclose, over the API."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from studies.base_views import enter_study
from studies.roles import Action
from validation.disclosure.services import current_warnings
from validation.results.loading import with_current_history
from validation.results.services import results_of
from validation.snapshot.history import History


def _objects(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.DictField(), help_text=help_text)


class DisclosureSerializer(serializers.Serializer):
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="The sentences that stand beside the verdict."
    )
    first_measurement_at = serializers.CharField(allow_null=True)
    changes = _objects("Each change with its old and new values, user, time, reason and timing.")
    results_seen = _objects("The occasions on which results were viewed or exported.")
    reports = _objects("The issued versions of the report, with their verdicts.")
    added_after_results = serializers.DictField(child=serializers.IntegerField())


class DisclosureView(APIView):
    @extend_schema(responses=DisclosureSerializer)
    def get(self, request: Request, study_id: int) -> Response:
        access = enter_study(request, study_id)
        access.require(Action.VIEW_RESULTS)
        results = results_of(access.study)
        record = with_current_history(results.record, access.study)
        history = (record.history or History()).to_json()
        warnings = current_warnings(record, results)
        return Response(DisclosureSerializer(history | {"warnings": warnings}).data)
