"""A study's audit trail over the API."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from audit.models import TrailEntry
from studies.base_api import StudyViewSet, id_field
from studies.roles import Action


class TrailEntrySerializer(serializers.ModelSerializer):
    class Meta:
        model = TrailEntry
        fields = ["id", *TrailEntry.HASHED_FIELDS, "hash"]
        validators: list[object] = []


class TrailViewSet(StudyViewSet):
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

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """The trail contains every reading, so listing it counts as seeing the results."""
        response = super().list(request, *args, **kwargs)
        if not {"subject_id", "target_id"} & request.query_params.keys():
            self.access.note_readings_listed()
        return response
