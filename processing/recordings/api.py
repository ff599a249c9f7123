"""Recordings and their files over the API."""

from typing import Any

from django.db.models import Prefetch, QuerySet
from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from processing.models import Analysis
from processing.recordings import services
from processing.recordings.serializers import (
    BatchSerializer,
    PlacedSerializer,
    RecordingFileSerializer,
    RecordingSerializer,
    RerunSerializer,
    UploadSerializer,
)
from processing.recordings.views import raw_response
from processing.uploads.batches import accept_batch
from processing.uploads.services import accept_recording
from studies.base_api import StudyViewSet, WithReason, id_field
from studies.roles import Action


class RecordingsViewSet(StudyViewSet):
    serializer_class = RecordingSerializer
    filters = {"session": id_field(), "device": id_field(), "state": serializers.CharField()}

    def rows(self) -> QuerySet:
        analyses = Prefetch("analyses", Analysis.objects.only("recording"))
        return services.visible_recordings(self.access).prefetch_related("files", analyses)

    @extend_schema(
        request={"multipart/form-data": UploadSerializer},
        responses=dict.fromkeys((200, 201), RecordingSerializer),
    )
    def create(self, request: Request, **ids: int) -> Response:
        """Upload one measurement. Safe to send again: the same files give 200 and the same row."""
        self.access.require(Action.RECORD)
        data = self.data(UploadSerializer)
        given = {name: value for name, value in data.items() if value not in ("", None)}
        accepted = accept_recording(self.access.user, **given)
        return self.show(accepted.recording, created=accepted.is_new)

    @extend_schema(request=BatchSerializer, responses=PlacedSerializer(many=True))
    @action(
        ["post"], detail=False, parser_classes=[MultiPartParser], pagination_class=None, filters={}
    )
    def batch(self, request: Request, **ids: int) -> Response:
        """Upload many, each named SUBJECT_STEP or SUBJECT_S2_STEP. Check each one's `problem`."""
        self.access.require(Action.RECORD)
        placed = accept_batch(self.access, **self.data(BatchSerializer))
        return Response(PlacedSerializer(placed, many=True).data)

    @extend_schema(request=RerunSerializer)
    @action(["post"], detail=True)
    def rerun(self, request: Request, **ids: int) -> Response:
        """Queue a new analysis. Settings that are left out stay as they were."""
        return self.apply(services.rerun_recording, RerunSerializer)

    @extend_schema(request=WithReason)
    @action(["post"], detail=True)
    def void(self, request: Request, **ids: int) -> Response:
        return self.apply(services.void_recording, WithReason)


class FilesViewSet(StudyViewSet):
    serializer_class = RecordingFileSerializer
    filters = {"recording": id_field(), "sha256": serializers.CharField()}

    def rows(self) -> QuerySet:
        return services.visible_files(self.access)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def content(self, request: Request, **ids: int) -> HttpResponseBase:
        """The bytes as uploaded. Each download is recorded in the audit trail."""
        return raw_response(self.access, self.get_object())

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)
