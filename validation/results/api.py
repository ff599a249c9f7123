"""Gradings, statistics and pairs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from studies.base_api import StudyViewSet
from studies.roles import Action
from validation.base_views import download
from validation.disclosure.services import current_warnings
from validation.document.findings import verdict_warnings
from validation.reports.exports import export_pairs
from validation.results.loading import with_current_history
from validation.results.services import find_case, results_of
from validation.results.views import matching_pairs
from validation.snapshot.record import DeviceRow
from validation.standards import Grading


def _rows(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.DictField(), help_text=help_text)


class GradingSerializer(serializers.Serializer):
    device = serializers.IntegerField()
    device_name = serializers.CharField()
    simulated = serializers.BooleanField()
    standard = serializers.CharField()
    title = serializers.CharField()
    verdict = serializers.ChoiceField(["pass", "fail", "incomplete"])
    accuracy_met = serializers.BooleanField()
    design_met = serializers.BooleanField()
    recruited = serializers.IntegerField()
    subjects = serializers.IntegerField()
    pairs = serializers.IntegerField()
    measures = serializers.DictField(help_text="By measure, as `pulsegrade grade` prints them.")
    checks = _rows("Each with rule, required, observed, met and confirmed.")
    excluded = _rows("Each with subject and reason.")
    unconfirmed = _rows("The unconfirmed rules relied on.")
    tables = _rows("The standard's own tables, as text.")
    notes = serializers.ListField(child=serializers.CharField())
    version = serializers.IntegerField(help_text="The version of the standard's rules.")
    sensitivity = serializers.DictField(
        allow_null=True, help_text="The verdict and measures as first recorded."
    )
    attempts = serializers.DictField(help_text="Counts of failed, invalid and discarded attempts.")
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="What must be shown next to the verdict."
    )


class EvaluationSerializer(GradingSerializer):
    statistics = serializers.DictField(help_text="By measure: agreement and subgroups.")


class PairSerializer(serializers.Serializer):
    number = serializers.IntegerField()
    subject = serializers.CharField()
    step = serializers.CharField()
    phase = serializers.CharField()
    reference = serializers.DictField(child=serializers.FloatField())
    test = serializers.DictField(child=serializers.FloatField())
    reading_ids = serializers.ListField(child=serializers.IntegerField())


class ResultsViewSet(StudyViewSet):
    needs = Action.VIEW_RESULTS
    serializer_class = GradingSerializer

    def get_queryset(self) -> Any:
        """Results are computed; they are not rows of a table."""
        return None

    def _summary(self, device: DeviceRow, grading: Grading) -> dict[str, Any]:
        results = results_of(self.access.study)
        record = with_current_history(results.record, self.access.study)
        about = {"device": device.id, "device_name": device.name, "simulated": record.is_simulated}
        warnings = [*verdict_warnings(grading), *current_warnings(record, results)]
        return about | replace(grading, analysed_pairs=()).to_json() | {"warnings": warnings}

    def _paged(self, rows: Sequence[Any], shape: type[serializers.Serializer]) -> Response:
        return self.get_paginated_response(shape(self.paginate_queryset(rows), many=True).data)

    def list(self, request: Request, **ids: Any) -> Response:
        """Each test device under each of the protocol's standards."""
        results = results_of(self.access.study)
        rows = [
            self._summary(device, results.grading(device, name)) for device, name in results.cases()
        ]
        return self._paged(rows, GradingSerializer)

    @extend_schema(responses=EvaluationSerializer)
    def retrieve(self, request: Request, study_id: int, device_id: int, standard: str) -> Response:
        """One grading with its full statistics."""
        results = results_of(self.access.study)
        case = find_case(results, device_id, standard)
        found = results.evaluation(*case)
        statistics = {each.measure: each.to_json() for each in found.statistics}
        return Response(
            EvaluationSerializer(
                self._summary(case[0], found.grading) | {"statistics": statistics}
            ).data
        )

    @extend_schema(
        parameters=[OpenApiParameter("q", str, description="Part of a subject's code or a step.")],
        responses=PairSerializer(many=True),
    )
    def pairs(self, request: Request, study_id: int, device_id: int, standard: str) -> Response:
        results = results_of(self.access.study)
        grading = results.grading(*find_case(results, device_id, standard))
        matches = matching_pairs(grading, request.query_params.get("q", ""))
        return self._paged([{"number": n, **pair.to_json()} for n, pair in matches], PairSerializer)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    def pairs_csv(
        self, request: Request, study_id: int, device_id: int, standard: str
    ) -> FileResponse:
        case = find_case(results_of(self.access.study), device_id, standard)
        return download(export_pairs(self.access.user, self.access.study, *case))
