"""Analyses, and the protocol's settings for them, over the API."""

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from processing.analyses.services import set_analysis
from processing.analyses.settings import AnalysisSettings
from processing.recordings import services as recording_services
from processing.recordings.serializers import (
    AnalysisDetailSerializer,
    AnalysisSerializer,
    AnalysisSettingsSerializer,
)
from studies.base_api import StudyViewSet, id_field


class AnalysesViewSet(StudyViewSet):
    serializer_class = AnalysisSerializer
    filters = {"recording": id_field(), "reading": id_field()}
    measured_subject = "recording__session__subject"

    def rows(self) -> QuerySet:
        return recording_services.visible_analyses(self.access).defer("result")

    def get_serializer_class(self) -> type[serializers.BaseSerializer]:
        is_one = self.action == "retrieve"
        return AnalysisDetailSerializer if is_one else AnalysisSerializer


class AnalysisSettingsViewSet(StudyViewSet):
    """Each device's method and parameters in the current protocol, by the device's id."""

    serializer_class = AnalysisSettingsSerializer

    def rows(self) -> QuerySet:
        return self.access.devices()

    def update(self, request: Request, **ids: int) -> Response:
        device, data = self.get_object(), self.data(AnalysisSettingsSerializer)
        reason = data.pop("reason", "")
        set_analysis(self.access.user, device, AnalysisSettings(**data), reason)
        return self.show(device)
