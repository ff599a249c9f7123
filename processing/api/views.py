"""The routes. Each calls the service that its page calls."""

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
from rest_framework.viewsets import ViewSet

from processing.api import shapes
from processing.choices import Settings
from processing.jobs import retry_job
from processing.jobs.workers import queue_states
from processing.models import Analysis
from processing.services import recordings
from processing.services.batches import accept_batch
from processing.services.protocol import set_analysis
from processing.services.uploads import accept_recording
from processing.views.recordings import raw_response
from studies.api.base import StudyViewSet, WithReason, id_field
from studies.roles import Action
from studies.views.base import enter_study


class Recordings(StudyViewSet):
    serializer_class = shapes.RecordingSerializer
    filters = {"session": id_field(), "device": id_field(), "state": serializers.CharField()}

    def rows(self) -> QuerySet:
        analyses = Prefetch("analyses", Analysis.objects.only("recording"))
        return recordings.visible_recordings(self.access).prefetch_related("files", analyses)

    @extend_schema(
        request={"multipart/form-data": shapes.UploadSerializer},
        responses=dict.fromkeys((200, 201), shapes.RecordingSerializer),
    )
    def create(self, request: Request, **ids: int) -> Response:
        """Upload one measurement. Safe to send again: the same files give 200 and the same row."""
        self.access.require(Action.RECORD)
        data = self.data(shapes.UploadSerializer)
        given = {name: value for name, value in data.items() if value not in ("", None)}
        accepted = accept_recording(self.access.user, **given)
        return self.show(accepted.recording, created=accepted.is_new)

    @extend_schema(request=shapes.BatchSerializer, responses=shapes.PlacedSerializer(many=True))
    @action(
        ["post"], detail=False, parser_classes=[MultiPartParser], pagination_class=None, filters={}
    )
    def batch(self, request: Request, **ids: int) -> Response:
        """Upload many, each named SUBJECT_STEP or SUBJECT_S2_STEP. Check each one's `problem`."""
        self.access.require(Action.RECORD)
        placed = accept_batch(self.access, **self.data(shapes.BatchSerializer))
        return Response(shapes.PlacedSerializer(placed, many=True).data)

    @extend_schema(request=shapes.RerunSerializer)
    @action(["post"], detail=True)
    def rerun(self, request: Request, **ids: int) -> Response:
        """Queue a new analysis. Settings that are left out stay as they were."""
        return self.apply(recordings.rerun_recording, shapes.RerunSerializer)

    @extend_schema(request=WithReason)
    @action(["post"], detail=True)
    def void(self, request: Request, **ids: int) -> Response:
        return self.apply(recordings.void_recording, WithReason)


class Files(StudyViewSet):
    serializer_class = shapes.RecordingFileSerializer
    filters = {"recording": id_field(), "sha256": serializers.CharField()}

    def rows(self) -> QuerySet:
        return recordings.visible_files(self.access)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def content(self, request: Request, **ids: int) -> HttpResponseBase:
        """The bytes as uploaded. Each download is on the trail."""
        return raw_response(self.access, self.get_object())

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        return super().perform_content_negotiation(request, force=True)


class Analyses(StudyViewSet):
    serializer_class = shapes.AnalysisSerializer
    filters = {"recording": id_field(), "reading": id_field()}

    def rows(self) -> QuerySet:
        return recordings.visible_analyses(self.access).defer("result")

    def get_serializer_class(self) -> type[serializers.BaseSerializer]:
        is_one = self.action == "retrieve"
        return shapes.AnalysisDetailSerializer if is_one else shapes.AnalysisSerializer


class AnalysisSettings(StudyViewSet):
    """Each device's method and parameters in the current protocol, by the device's id."""

    serializer_class = shapes.AnalysisSettingsSerializer

    def rows(self) -> QuerySet:
        return self.access.devices()

    def update(self, request: Request, **ids: int) -> Response:
        device, data = self.get_object(), self.data(shapes.AnalysisSettingsSerializer)
        reason = data.pop("reason", "")
        set_analysis(self.access.user, device, Settings(**data), reason)
        return self.show(device)


class Jobs(StudyViewSet):
    serializer_class = shapes.JobSerializer
    filters = {"state": serializers.CharField(), "queue": serializers.CharField()}

    def rows(self) -> QuerySet:
        return recordings.visible_jobs(self.access)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, **ids: int) -> Response:
        return self.show(retry_job(self.access.user, self.get_object()))


class Queues(ViewSet):
    @extend_schema(responses=shapes.QueueSerializer(many=True))
    def list(self, request: Request, study_id: int) -> Response:
        access = enter_study(request, study_id)
        access.require(Action.VIEW)
        states = queue_states(recordings.visible_jobs(access))
        return Response(shapes.QueueSerializer(states, many=True).data)
