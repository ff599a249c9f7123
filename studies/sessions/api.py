"""Sessions and their progress."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from audit.models import User
from devices.models import Cuff
from studies.access import Access
from studies.base_api import Correction, Revision, Scoped, StudyViewSet, WithReason, id_field
from studies.models import Session
from studies.sessions import services
from studies.sessions.guide import Guide, visible_progress
from studies.sessions.slots import STATES


def _observer() -> Any:
    return serializers.SlugRelatedField(
        "username", queryset=User.objects.all(), required=False, allow_null=True
    )


def _cuffs(access: Access) -> QuerySet:
    return Cuff.objects.filter(model__in=access.study.devices.values("model"))


class SessionSerializer(serializers.ModelSerializer):
    subject = Scoped(Access.subjects)
    observer_a = _observer()
    observer_b = _observer()
    cuff = Scoped(_cuffs, required=False, allow_null=True)
    revision = Revision()

    class Meta:
        model = Session
        read_only_fields = [
            "id", "number", "protocol", "opened_at", "closed_at", "starts_with", "visit_date",
        ]  # fmt: skip
        fields = [
            *read_only_fields,
            "subject",
            "observer_a",
            "observer_b",
            *services.CORRECTABLE_FIELDS,
            "revision",
        ]
        validators: list[Any] = []


class SessionCorrectionSerializer(Correction, serializers.ModelSerializer):
    cuff = Scoped(_cuffs, required=False, allow_null=True)

    class Meta:
        model = Session
        fields = [*services.CORRECTABLE_FIELDS, "reason", "revision"]


class SlotSerializer(serializers.Serializer):
    step = serializers.CharField(source="step.name")
    device = serializers.IntegerField(source="device.pk")
    state = serializers.ChoiceField(STATES)
    needs_observers = serializers.BooleanField()
    next_attempt = serializers.IntegerField()


class ProgressSerializer(serializers.Serializer):
    next = SlotSerializer(allow_null=True)
    rest_ends_at = serializers.DateTimeField(allow_null=True)
    steps = SlotSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())


class ClosingSerializer(serializers.Serializer):
    reason = serializers.CharField(
        max_length=1000, required=False, help_text="Required if the session ends early."
    )


class SessionsViewSet(StudyViewSet):
    serializer_class = SessionSerializer
    filters = {"subject": id_field()}

    def rows(self) -> QuerySet:
        return self.access.sessions().select_related("observer_a", "observer_b")

    def create(self, request: Request, **ids: int) -> Response:
        session = services.open_session(self.access.user, **self.data(SessionSerializer))
        return self.show(session, created=True)

    @extend_schema(request=SessionCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        session, correction = self.get_object(), self.correction(SessionCorrectionSerializer)
        return self.show(services.correct_session(self.access.user, session, *correction))

    @extend_schema(responses=ProgressSerializer)
    @action(detail=True)
    def progress(self, request: Request, **ids: int) -> Response:
        """The next step and each step's state, with no values, so observers may ask too."""
        session = self.get_object()
        progress = visible_progress(self.access, session)
        upcoming = Guide(self.access, session, progress).next_slot
        is_blinded = session.pk in self.access.observed_session_ids
        safety = [] if is_blinded else progress.safety_warnings()
        answer = {
            "next": upcoming,
            "rest_ends_at": upcoming and progress.rest_ends_at(upcoming),
            "steps": [s for s in progress.slots if s in progress.planned or s is upcoming],
            "warnings": [*safety, *services.operator_warnings(session)],
        }
        return Response(ProgressSerializer(answer).data)

    @extend_schema(request=ClosingSerializer)
    @action(detail=True, methods=["post"])
    def close(self, request: Request, **ids: int) -> Response:
        return self.apply(services.close_session, ClosingSerializer)

    @extend_schema(request=WithReason)
    @action(detail=True, methods=["post"])
    def reopen(self, request: Request, **ids: int) -> Response:
        return self.apply(services.reopen_session, WithReason)
