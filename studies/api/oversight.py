"""Deviations and events, queries, and the audit trail."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from audit.models import TrailEntry
from common.errors import InputError
from studies.access import Access
from studies.api.base import Correction, Scoped, StudyViewSet, WithReason, id_field
from studies.models import Incident, Query
from studies.roles import Action
from studies.services import oversight


class IncidentSerializer(serializers.ModelSerializer):
    subject = Scoped(Access.subjects, required=False, allow_null=True)
    unit = Scoped(Access.units, required=False, allow_null=True)

    class Meta:
        model = Incident
        fields = ["id", "subject", *oversight.INCIDENT_FIELDS, "revision"]
        read_only_fields = ["revision"]


class IncidentCorrectionSerializer(Correction, serializers.ModelSerializer):
    unit = Scoped(Access.units, required=False, allow_null=True)

    class Meta:
        model = Incident
        fields = [*oversight.INCIDENT_FIELDS, "reason", "revision"]


class Incidents(StudyViewSet):
    serializer_class = IncidentSerializer
    filters = {"subject": id_field(), "kind": serializers.CharField()}

    def rows(self) -> QuerySet:
        return self.access.incidents()

    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(IncidentSerializer)
        incident = oversight.log_incident(self.access.user, self.access.study, **data)
        return self.show(incident, created=True)

    @extend_schema(request=IncidentCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        incident, correction = self.get_object(), self.correction(IncidentCorrectionSerializer)
        return self.show(oversight.correct_incident(self.access.user, incident, *correction))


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


class Queries(StudyViewSet):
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
        return self.show(oversight.raise_query(self.access.user, about, question), created=True)

    @extend_schema(request=AnswerSerializer)
    @action(detail=True, methods=["post"])
    def answer(self, request: Request, **ids: int) -> Response:
        return self.apply(oversight.answer_query, AnswerSerializer)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, **ids: int) -> Response:
        return self.show(oversight.close_query(self.access.user, self.get_object()))

    @extend_schema(request=WithReason)
    @action(detail=True, methods=["post"])
    def reopen(self, request: Request, **ids: int) -> Response:
        return self.apply(oversight.reopen_query, WithReason)


class TrailEntrySerializer(serializers.ModelSerializer):
    class Meta:
        model = TrailEntry
        fields = ["id", *TrailEntry.HASHED_FIELDS, "hash"]
        validators: list[object] = []


class Trail(StudyViewSet):
    serializer_class = TrailEntrySerializer
    needs = Action.VIEW_TRAIL
    filters = {
        "subject_id": id_field(),
        **{
            name: serializers.CharField()
            for name in ("actor", "action", "target_type", "target_id")
        },
    }

    def rows(self) -> QuerySet:
        return self.access.trail()
