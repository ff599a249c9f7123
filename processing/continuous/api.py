"""Series, their alignment, and marked stretches."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from common.errors import InputError
from processing.continuous import services
from processing.continuous.comparisons import comparison_of, visible_series, visible_stretches
from processing.continuous.views import file_response
from processing.models import Alignment, Series, SeriesStretch
from processing.series.options import SOURCES, TIME_UNITS
from processing.series.pairing import PairingPlan
from processing.series.sessions import plan_of
from studies.access import Access
from studies.base_api import Scoped, StudyViewSet, WithReason, id_field
from studies.oversight.consent import require_usable, usable


def _optional_text(help_text: str = "", length: int = 200) -> serializers.CharField:
    options = {"required": False, "allow_blank": True, "max_length": length}
    return serializers.CharField(help_text=help_text, **options)  # type: ignore[arg-type]


class AlignmentSerializer(serializers.ModelSerializer):
    class Meta:
        model = Alignment
        fields = [
            "id", "series", "reference", "method", "offset_s", "drift_ppm", "uncertainty_s",
            "correlation", "notes", "problem", "reason",
        ]  # fmt: skip


class SeriesSerializer(serializers.ModelSerializer):
    uploaded_by = serializers.CharField(source="uploaded_by.username")
    state = serializers.CharField(help_text="pending, ready or unreadable.")
    alignments = AlignmentSerializer(many=True)

    class Meta:
        model = Series
        fields = [
            "id", "session", "device", "name", "files", "measures", "options", "is_simulated",
            "uploaded_by", "uploaded_at", "repeat_reason", "state", "problem", "sha256", "version",
            "void_reason", "alignments",
        ]  # fmt: skip


class NewSeriesSerializer(serializers.Serializer):
    session = Scoped(Access.sessions)
    device = Scoped(Access.devices)
    files = serializers.ListField(child=serializers.FileField(max_length=255), required=False)
    same_files_as = Scoped(visible_series, required=False, help_text="A series of this session.")
    is_simulated = serializers.BooleanField(required=False)
    reason = _optional_text("Needed to replace a series.", 1000)
    kind = _optional_text(f"What the series comes from: {', '.join(SOURCES)}.")
    channel = _optional_text("A channel or column, or several, as in sbp=Sys, dbp=Dia.")
    rate_hz = serializers.FloatField(required=False, min_value=0.001, max_value=1e6)
    time_column = _optional_text()
    time_unit = _optional_text(", ".join(TIME_UNITS))
    decimal = _optional_text("point or comma.")
    dates = _optional_text("day-first or month-first.")
    sheet = _optional_text()
    missing = _optional_text("Codes that stand for a missing value.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        fields["source"] = fields.pop("kind")  # A serializer has an attribute of that name.
        return fields


class NewAlignmentSerializer(serializers.Serializer):
    method = serializers.CharField(help_text="clocks, estimated or manual.")
    offset_s = serializers.FloatField(required=False, help_text="Added to the test's times.")
    drift_ppm = serializers.FloatField(required=False)
    reason = _optional_text("Needed unless the offset is estimated.", 1000)


class PairingSerializer(serializers.Serializer):
    alignment = serializers.CharField()
    problem = serializers.CharField(help_text="Why there are no pairs.")
    epoch_s = serializers.FloatField(allow_null=True)
    time = serializers.DictField(help_text="By measure: the seconds with and without values.")


class SeriesPlanSerializer(serializers.Serializer):
    epoch_s = serializers.FloatField(
        allow_null=True, help_text="Null if the protocol does not use series."
    )
    alignment = serializers.CharField(required=False, help_text="clocks or estimated.")
    stamp = _optional_text("What an exported time marks: start, middle or end.")
    calibration_s = serializers.FloatField(required=False)
    reason = serializers.CharField(required=False, write_only=True, max_length=1000)


class SeriesViewSet(StudyViewSet):
    serializer_class = SeriesSerializer
    filters = {"session": id_field(), "device": id_field()}

    def rows(self) -> QuerySet:
        return visible_series(self.access).prefetch_related("alignments")

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        """The list contains no measured value, so it does not count as seeing the results."""
        rows = super().filter_queryset(queryset)
        return usable(rows, "session__subject") if self.action == "list" else rows

    @extend_schema(request={"multipart/form-data": NewSeriesSerializer})
    def create(self, request: Request, **ids: int) -> Response:
        """Upload a device's export or recording. Its `state` is pending until it has been read."""
        data = self.data(NewSeriesSerializer)
        return self.show(services.add_series(self.access.user, **data), created=True)

    @extend_schema(request=SeriesPlanSerializer, responses=SeriesPlanSerializer, filters=False)
    @action(["get", "put"], detail=False, pagination_class=None)
    def plan(self, request: Request, **ids: int) -> Response:
        """The protocol's settings for series. Setting them makes the protocol a continuous one."""
        if request.method == "PUT":
            data = self.data(SeriesPlanSerializer)
            reason = data.pop("reason", "")
            services.set_plan(self.access.user, self.access.study, PairingPlan(**data), reason)
        return Response(plan_of(self.access.study.current_protocol().definition).to_json())

    @extend_schema(request=NewAlignmentSerializer, responses=AlignmentSerializer)
    @action(["post"], detail=True)
    def align(self, request: Request, **ids: int) -> Response:
        series, data = self.get_object(), self.data(NewAlignmentSerializer)
        return Response(
            AlignmentSerializer(services.align_series(self.access.user, series, **data)).data
        )

    @extend_schema(responses=PairingSerializer)
    @action(["get"], detail=True)
    def pairing(self, request: Request, **ids: int) -> Response:
        """How a test device's series is paired. The pairs themselves are among the results."""
        series = self.get_object()
        require_usable(series.session.subject)
        if (found := comparison_of(series)) is None:
            raise InputError(
                "Pairing needs a series from the reference and one from a test device."
            )
        paired = found.paired
        time = {key: vars(paired.epochs.coverage(key)) for key in paired.measures} if paired else {}
        return Response(
            {
                "alignment": found.correction.describe() if found.correction else "",
                "problem": found.problem,
                "epoch_s": paired.epoch_s if paired else None,
                "time": time,
            }
        )

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, **ids: int) -> FileResponse:
        """The stored values, as a NumPy archive."""
        series = self.get_object()
        if not series.sha256:
            raise InputError("The series has not been read.")
        file = {"name": f"series-{series.pk}.npz", "sha256": series.sha256}
        return file_response(self.access, series, file)

    @extend_schema(request=WithReason)
    @action(["post"], detail=True)
    def void(self, request: Request, **ids: int) -> Response:
        return self.apply(services.void_series, WithReason)


class SeriesStretchSerializer(serializers.ModelSerializer):
    session = Scoped(Access.sessions)
    kind = serializers.CharField(help_text="phase or excluded.")

    class Meta:
        model = SeriesStretch
        fields = ["id", "session", "kind", "start_s", "end_s", "label", "reason", "void_reason"]
        read_only_fields = ["void_reason"]
        extra_kwargs = {"reason": {"max_length": 1000}}


class StretchesViewSet(StudyViewSet):
    serializer_class = SeriesStretchSerializer
    filters = {"session": id_field()}

    def rows(self) -> QuerySet:
        return usable(visible_stretches(self.access), "session__subject")

    def create(self, request: Request, **ids: int) -> Response:
        """Label a phase, or exclude a stretch. Times are seconds on the reference's timeline."""
        data = self.data(SeriesStretchSerializer)
        return self.show(services.mark_stretch(self.access.user, **data), created=True)

    @extend_schema(request=WithReason)
    @action(["post"], detail=True)
    def void(self, request: Request, **ids: int) -> Response:
        return self.apply(services.void_stretch, WithReason)
