"""Attachments."""

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from common.errors import InputError
from studies.access import Access
from studies.attachments import services
from studies.attachments.views import file_response
from studies.base_api import Scoped, StudyViewSet, WithReason, id_field
from studies.models import Attachment


class AttachmentSerializer(serializers.ModelSerializer):
    uploaded_by = serializers.CharField(source="uploaded_by.username")

    class Meta:
        model = Attachment
        fields = [
            "id", "device", "subject", "session", "kind", "description", "name", "size", "sha256",
            "uploaded_by", "uploaded_at", "in_dossier", "void_reason",
        ]  # fmt: skip


class NewAttachmentSerializer(serializers.ModelSerializer):
    file = serializers.FileField(max_length=255, help_text=f"Up to {services.MAX_MEGABYTES} MB.")
    device = Scoped(Access.devices, required=False)
    subject = Scoped(Access.subjects, required=False)
    session = Scoped(Access.sessions, required=False)

    class Meta:
        model = Attachment
        fields = ["file", "device", "subject", "session", "kind", "description"]


class InDossierSerializer(serializers.Serializer):
    # Without `allow_null`, a form that lacks the field would be read as false.
    in_dossier = serializers.BooleanField(allow_null=True)

    def validate_in_dossier(self, value: bool | None) -> bool:
        if value is None:
            raise serializers.ValidationError("Give true or false.")
        return value


class AttachmentsViewSet(StudyViewSet):
    serializer_class = AttachmentSerializer
    filters = {
        "device": id_field(),
        "subject": id_field(),
        "session": id_field(),
        "kind": serializers.CharField(),
    }

    def rows(self) -> QuerySet:
        return services.visible_attachments(self.access)

    @extend_schema(request={"multipart/form-data": NewAttachmentSerializer})
    def create(self, request: Request, **ids: int) -> Response:
        """Attach a file to one device, subject or session, or to the study if none is named."""
        data = self.data(NewAttachmentSerializer)
        targets = [data.pop(name) for name in ("device", "subject", "session") if name in data]
        if len(targets) > 1:
            raise InputError("Name only one of device, subject and session.")
        target = targets[0] if targets else self.access.study
        return self.show(services.attach_file(self.access.user, target, **data), created=True)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, **ids: int) -> FileResponse:
        return file_response(self.access, self.get_object())

    @extend_schema(request=WithReason)
    @action(["post"], detail=True)
    def void(self, request: Request, **ids: int) -> Response:
        return self.apply(services.void_attachment, WithReason)

    @extend_schema(request=InDossierSerializer)
    @action(["post"], detail=True)
    def dossier(self, request: Request, **ids: int) -> Response:
        """Include the file in the dossiers of reports issued from now on, or leave it out."""
        return self.apply(services.set_in_dossier, InDossierSerializer)
