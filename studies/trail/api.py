"""A study's audit trail over the API."""

from django.db.models import QuerySet
from rest_framework import serializers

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

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        """The trail contains every reading, so listing those counts as seeing the results."""
        entries = super().filter_queryset(queryset)
        if self.action == "list":
            measured = entries.filter(target_type__in=("studies.reading", "processing.analysis"))
            self.access.note_values_listed(measured, "subject_id")
        return entries
