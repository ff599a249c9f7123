"""Background jobs and their queues over the API."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from processing.jobs import retry_job
from processing.jobs.workers import queue_states
from processing.recordings import services as recording_services
from processing.recordings.serializers import JobSerializer, QueueSerializer
from studies.base_api import StudyViewSet
from studies.base_views import enter_study
from studies.roles import Action


class JobsViewSet(StudyViewSet):
    serializer_class = JobSerializer
    filters = {"state": serializers.CharField(), "queue": serializers.CharField()}

    def rows(self) -> QuerySet:
        return recording_services.visible_jobs(self.access)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, **ids: int) -> Response:
        return self.show(retry_job(self.access.user, self.get_object()))


class QueuesViewSet(ViewSet):
    @extend_schema(responses=QueueSerializer(many=True))
    def list(self, request: Request, study_id: int) -> Response:
        access = enter_study(request, study_id)
        access.require(Action.VIEW)
        states = queue_states(recording_services.visible_jobs(access))
        return Response(QueueSerializer(states, many=True).data)
