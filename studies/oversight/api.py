"""Deviations, events and queries."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from common.errors import InputError
from studies.access import Access
from studies.base_api import Correction, Scoped, StudyViewSet, WithReason, id_field
from studies.models import Incident, Query
from studies.oversight import services
from studies.oversight.amendments import first_values


class IncidentSerializer(serializers.ModelSerializer):
    subject = Scoped(Access.subjects, required=False, allow_null=True)
    unit = Scoped(Access.units, required=False, allow_null=True)
    as_first_logged = serializers.SerializerMethodField(
        help_text="The kind and description before any amendment."
    )

    class Meta:
        model = Incident
        fields = ["id", "subject", *services.INCIDENT_FIELDS, "revision"]
        fields += ["acknowledged_at", "as_first_logged"]
        read_only_fields = ["revision", "acknowledged_at"]

    def get_as_first_logged(self, incident: Incident) -> dict[str, str]:
        return first_values(incident)


class IncidentCorrectionSerializer(Correction, serializers.ModelSerializer):
    unit = Scoped(Access.units, required=False, allow_null=True)

    class Meta:
        model = Incident
        fields = [*services.INCIDENT_FIELDS, "reason", "revision"]


class AcknowledgementSerializer(serializers.Serializer):
    revision = serializers.IntegerField(
        required=False, help_text="The revision that you read; a newer one gives 409."
    )


class IncidentsViewSet(StudyViewSet):
    serializer_class = IncidentSerializer
    filters = {"subject": id_field(), "kind": serializers.CharField()}

    def rows(self) -> QuerySet:
        return self.access.incidents()

    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(IncidentSerializer)
        incident = services.log_incident(self.access.user, self.access.study, **data)
        return self.show(incident, created=True)

    @extend_schema(request=IncidentCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        incident, correction = self.get_object(), self.correction(IncidentCorrectionSerializer)
        return self.show(services.correct_incident(self.access.user, incident, *correction))

    @extend_schema(request=AcknowledgementSerializer)
    @action(detail=True, methods=["post"])
    def acknowledge(self, request: Request, **ids: int) -> Response:
        """Record, as an investigator, that you have read a serious event."""
        return self.apply(services.acknowledge_event, AcknowledgementSerializer)


class QuerySerializer(serializers.ModelSerializer):
    class Meta:
        model = Query
        fields = ["id", "subject", "reading", "question", "raised_at", "answer", "status"]


class NewQuerySerializer(serializers.Serializer):
    subject = Scoped(Access.subjects, required=False)
    reading = Scoped(Access.readings, required=False)
    question = serializers.CharField(max_length=2000)


class AnswerSerializer(serializers.Serializer):
    answer = serializers.CharField(max_length=2000)


class QueriesViewSet(StudyViewSet):
    serializer_class = QuerySerializer
    filters = {"subject": id_field(), "status": serializers.CharField()}

    def rows(self) -> QuerySet:
        return self.access.queries()

    @extend_schema(request=NewQuerySerializer)
    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(NewQuerySerializer)
        question = data.pop("question")
        if len(data) != 1:
            raise InputError("Name either a reading or a subject.")
        (about,) = data.values()
        return self.show(services.raise_query(self.access.user, about, question), created=True)

    @extend_schema(request=AnswerSerializer)
    @action(detail=True, methods=["post"])
    def answer(self, request: Request, **ids: int) -> Response:
        return self.apply(services.answer_query, AnswerSerializer)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, **ids: int) -> Response:
        return self.show(services.close_query(self.access.user, self.get_object()))

    @extend_schema(request=WithReason)
    @action(detail=True, methods=["post"])
    def reopen(self, request: Request, **ids: int) -> Response:
        return self.apply(services.reopen_query, WithReason)
