"""Readings. A blinded observer receives only their own."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access import Access
from studies.base_api import Correction, Scoped, StudyViewSet, WithReason, id_field
from studies.measures import MEASURES
from studies.models import Reading
from studies.readings import services
from studies.time_fields import EnteredDateTimeField


def _values(*, required: bool = True) -> serializers.DictField:
    return serializers.DictField(
        child=serializers.FloatField(),
        required=required,
        help_text=f"Numbers by measure: {', '.join(MEASURES)}.",
    )


def _failure() -> serializers.CharField:
    return serializers.CharField(
        max_length=200,
        required=False,
        allow_blank=True,
        help_text="In place of values: the device's error code, or why there is no reading.",
    )


class ReadingSerializer(serializers.ModelSerializer):
    values = _values()
    entered_by: Any = serializers.SlugRelatedField("username", read_only=True, allow_null=True)

    class Meta:
        model = Reading
        fields = [
            "id", "session", "step", "device", "unit", "observer", "attempt", "values", "origin",
            "is_simulated", "taken_at", "entered_by", "entered_at", "void_reason", "revision",
            "failure", "invalid_reason", "repeat_reason",
        ]  # fmt: skip


class _Entry(serializers.Serializer):
    session = Scoped(Access.sessions)
    step = serializers.CharField(max_length=3)
    unit = Scoped(Access.units, required=False)
    taken_at = EnteredDateTimeField(required=False)
    attempt = serializers.IntegerField(
        required=False, help_text="The step's next_attempt; with it, a resent request gives 409."
    )
    repeat_reason = serializers.CharField(
        max_length=1000,
        required=False,
        help_text="Given before the next step is entered, it makes the earlier attempt invalid.",
    )
    invalid_reason = serializers.CharField(
        max_length=1000,
        required=False,
        allow_blank=True,
        help_text="Why this measurement is invalid, such as movement.",
    )


class EntrySerializer(_Entry):
    values = _values(required=False)
    failure = _failure()
    device = Scoped(Access.devices, required=False)


class PaperEntrySerializer(_Entry):
    observer_a = _values()
    observer_b = _values()


class ReadingCorrectionSerializer(Correction):
    values = _values(required=False)
    failure = _failure()
    unit = Scoped(Access.units, required=False)
    taken_at = EnteredDateTimeField(required=False, allow_null=True)


class ReadingsViewSet(StudyViewSet):
    serializer_class = ReadingSerializer
    filters = {"session": id_field(), "step": serializers.CharField()}
    measured_subject = "session__subject"

    def rows(self) -> QuerySet:
        return self.access.readings().select_related("entered_by")

    @extend_schema(request=EntrySerializer)
    def create(self, request: Request, **ids: int) -> Response:
        """Enter an observer's own reading, a device's reading, or a failed measurement."""
        data = {"values": {}, **self.data(EntrySerializer)}
        return self.show(services.enter_reading(self.access.user, **data), created=True)

    @extend_schema(request=PaperEntrySerializer, responses={201: ReadingSerializer(many=True)})
    @action(detail=False, methods=["post"], pagination_class=None, filter_backends=[])
    def paper(self, request: Request, **ids: int) -> Response:
        """Enter both observers' values, as the supervisor."""
        pair = services.enter_from_paper(self.access.user, **self.data(PaperEntrySerializer))
        return Response(ReadingSerializer(pair, many=True).data, status.HTTP_201_CREATED)

    @extend_schema(request=ReadingCorrectionSerializer)
    @action(detail=True, methods=["post"])
    def correct(self, request: Request, **ids: int) -> Response:
        reading = self.get_object()
        data = {"values": reading.values, **self.data(ReadingCorrectionSerializer)}
        return self.show(services.correct_reading(self.access.user, reading, **data))

    @extend_schema(request=WithReason)
    @action(detail=True, methods=["post"])
    def void(self, request: Request, **ids: int) -> Response:
        return self.apply(services.void_reading, WithReason)
