"""Imports over the API: the same preview and the same storing as on the page."""

from dataclasses import asdict
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access import Access
from studies.base_api import Scoped, StudyViewSet, id_field
from studies.imports.choices import Choices
from studies.imports.forms import choices_from
from studies.imports.preview import preview_import
from studies.imports.records import imports_for, rows_for
from studies.imports.services import import_file
from studies.imports.uploads import MemoryOnly
from studies.models import Import, ImportedReading
from studies.roles import Action
from studies.tables import TableError, parse_mapping
from studies.tables.options import DATE_ORDERS, DECIMAL_MARKS


class ImportSerializer(serializers.ModelSerializer):
    imported_by: Any = serializers.SlugRelatedField("username", read_only=True)

    class Meta:
        model = Import
        fields = [
            "id", "file_name", "sha256", "format", "mapping", "options", "dropped_columns", "notes",
            "subjects_added", "readings_added", "imported_by", "imported_at", "layout",
        ]  # fmt: skip


class ImportedReadingSerializer(serializers.ModelSerializer):
    class Meta:
        model = ImportedReading
        fields = ["id", "reading", "source", "row", "cells", "pair_number"]


def _option(help_text: str) -> serializers.CharField:
    return serializers.CharField(max_length=500, required=False, help_text=help_text)


class ImportUploadSerializer(serializers.Serializer):
    file = serializers.FileField()
    column = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="FIELD=HEADER, once for each."
    )
    decimal = serializers.ChoiceField(list(DECIMAL_MARKS), required=False)
    dates = serializers.ChoiceField(DATE_ORDERS, required=False)
    encoding = serializers.CharField(max_length=40, required=False)
    sheet = serializers.CharField(max_length=100, required=False)
    missing = _option("Codes that stand for a missing value, such as 999.")
    sex_codes = _option("Such as 0=F, 1=M.")
    header_rows = _option("The rows that name the columns, such as 3-4.")
    skip_rows = _option("Rows to leave out, such as 14, 20-22.")
    keep_rows = _option("Rows that are data although they look like a summary.")
    subject_code = serializers.CharField(max_length=40, required=False)
    site = Scoped(Access.sites, required=False)
    device = Scoped(Access.devices, required=False)
    consented_on = serializers.DateField(required=False)
    day = serializers.DateField(required=False)
    new_session = serializers.BooleanField(required=False)
    keep_doubtful = serializers.BooleanField(required=False)


class ImportProblemSerializer(serializers.Serializer):
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField()
    text = serializers.CharField()
    option = serializers.CharField(help_text="The field of the request that would resolve it.")


class ImportPreviewSerializer(serializers.Serializer):
    format = serializers.CharField()
    mapping = serializers.DictField(child=serializers.CharField())
    problems = ImportProblemSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField())
    new_subjects = serializers.ListField(child=serializers.CharField())
    new_readings = serializers.ListField(child=serializers.DictField())
    known_readings = serializers.IntegerField()


class ImportsViewSet(StudyViewSet):
    serializer_class = ImportSerializer
    parser_classes = [MultiPartParser]

    def initialize_request(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Request:
        request.upload_handlers = [MemoryOnly(request)]
        return super().initialize_request(request, *args, **kwargs)

    def rows(self) -> QuerySet:
        return imports_for(self.access)

    def _upload(self) -> tuple[str, bytes, Choices]:
        self.access.require(Action.IMPORT)
        values = self.data(ImportUploadSerializer)
        file, mapping = values.pop("file"), parse_mapping(values.pop("column", []))
        return file.name, file.read(), choices_from(values, mapping or None)

    @extend_schema(request=ImportUploadSerializer, responses={201: ImportSerializer, 204: None})
    def create(self, request: Request, **ids: int) -> Response:
        """Import all of a table or nothing. 204: the study already contains all of it."""
        try:
            record = import_file(self.access.user, self.access.study, *self._upload())
        except TableError as error:
            problems = [asdict(problem) for problem in error.problems]
            return Response(
                {"detail": str(error), "problems": problems}, status.HTTP_400_BAD_REQUEST
            )
        if record is None:
            return Response(status=status.HTTP_204_NO_CONTENT)
        return self.show(record, created=True)

    @extend_schema(request=ImportUploadSerializer, responses=ImportPreviewSerializer)
    @action(detail=False, methods=["post"])
    def preview(self, request: Request, **ids: int) -> Response:
        """What an import would do. Nothing is stored."""
        found = preview_import(self.access, *self._upload())
        readings = [
            {
                "row": entry.row.row,
                "subject": entry.row.subject,
                "session": visit.number,
                "step": step,
                "observer": entry.observer,
                "device": entry.device.pk,
                "values": entry.row.values,
                "failure": entry.row.failure,
                "invalid_reason": entry.row.invalid,
                "taken_at": entry.taken_at,
            }
            for visit in found.visits
            for step, entry in visit.added
        ]
        summary = {
            "format": found.source.format.name if found.source else "",
            "mapping": found.source.mapping if found.source else {},
            "problems": found.messages.problems,
            "notes": found.messages.notes,
            "new_subjects": [person.row.code for person in found.people if not person.subject],
            "new_readings": readings,
            "known_readings": found.known_readings,
        }
        return Response(ImportPreviewSerializer(summary).data)


class ImportedReadingsViewSet(StudyViewSet):
    """The import and the row behind each imported reading."""

    serializer_class = ImportedReadingSerializer
    filters = {"reading": id_field(), "source": id_field()}
    measured_subject = "reading__session__subject"

    def rows(self) -> QuerySet:
        return rows_for(self.access)
