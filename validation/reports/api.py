"""The investigator's text, and reports from draft to dossier."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from audit.models import Signature
from audit.signatures import confirm_signer
from studies.base_api import StudyViewSet
from studies.roles import Action
from validation.base_views import download
from validation.models import Printing, Report, ReportText
from validation.reports import downloads, exports, readiness, services

_PDF = {(200, "application/pdf"): OpenApiTypes.BINARY}
_FILE: dict[str, Any] = {
    "parameters": [OpenApiParameter("file_name", str, "path", enum=list(downloads.FORMATS))],
    "responses": {(200, "application/octet-stream"): OpenApiTypes.BINARY},
}


class ReportTextSerializer(serializers.ModelSerializer):
    revision = serializers.IntegerField(
        required=False, help_text="The revision that you read; a newer one gives 409."
    )

    class Meta:
        model = ReportText
        fields = [*ReportText.FIELDS, "revision"]


class TextViewSet(StudyViewSet):
    needs = Action.VIEW_RESULTS
    serializer_class = ReportTextSerializer

    def retrieve(self, request: Request, **ids: Any) -> Response:
        return self.show(services.text_of(self.access.study))

    def partial_update(self, request: Request, **ids: Any) -> Response:
        parts, _, revision = self.correction(ReportTextSerializer)
        return self.show(services.write_text(self.access.user, self.access.study, parts, revision))


class ReportSignatureSerializer(serializers.ModelSerializer):
    class Meta:
        model = Signature
        fields = ["printed_name", "meaning", "signed_at", "content_hash"]


class BuildSerializer(serializers.ModelSerializer):
    state = serializers.CharField(source="job.state")
    percent = serializers.IntegerField(source="job.percent")
    message = serializers.CharField(source="job.message")

    class Meta:
        model = Printing
        fields = [
            "state",
            "percent",
            "message",
            "with_recordings",
            "pdf_hash",
            "dossier_hash",
            "fingerprint",
            "time_stamp",
        ]


class ReportSerializer(serializers.ModelSerializer):
    issued_by = serializers.CharField(source="issued_by.username", read_only=True)
    signatures = ReportSignatureSerializer(many=True, read_only=True)
    build = BuildSerializer(source="latest_printing", read_only=True)

    class Meta:
        model = Report
        read_only_fields = ["version", "issued_at", "content_hash", "verdicts"]
        fields = ["id", *read_only_fields, "issued_by", "reason", "signatures", "build"]


class ReadinessSerializer(serializers.Serializer):
    blockers = serializers.ListField(child=serializers.CharField())
    reservations = serializers.ListField(
        child=serializers.CharField(),
        help_text="These do not prevent issuing, but a reviewer will see them.",
    )


class RebuildSerializer(serializers.Serializer):
    with_recordings = serializers.BooleanField(default=False)


class SignReportSerializer(RebuildSerializer):
    username = serializers.CharField(max_length=150)
    password = serializers.CharField(trim_whitespace=False, write_only=True)
    meaning = serializers.ChoiceField(list(services.MEANINGS.items()))
    content_hash = serializers.CharField(
        max_length=64, help_text="The content hash of the report that you read."
    )


class ReportsViewSet(StudyViewSet):
    needs = Action.VIEW_RESULTS
    serializer_class = ReportSerializer

    def rows(self) -> QuerySet:
        return self.access.study.reports.select_related("issued_by")

    def create(self, request: Request, **ids: int) -> Response:
        """Issue the next version. Poll it until `build.state` is done."""
        data = self.data(ReportSerializer)
        return self.show(
            services.issue_report(self.access.user, self.access.study, **data), created=True
        )

    @extend_schema(responses=ReadinessSerializer)
    @action(detail=False)
    def readiness(self, request: Request, **ids: int) -> Response:
        """Everything that prevents a report from being issued."""
        study = self.access.study
        found = {
            "blockers": readiness.issue_blockers(study),
            "reservations": readiness.reservations(study),
        }
        return Response({name: [each.text for each in own] for name, own in found.items()})

    @extend_schema(responses=_PDF)
    @action(detail=False)
    def draft(self, request: Request, **ids: int) -> FileResponse:
        return download(exports.export_draft(self.access.user, self.access.study))

    @extend_schema(operation_id="studies_reports_draft_file", **_FILE)
    @action(detail=False, url_path="files/<str:file_name>", url_name="draft-file")
    def draft_file(self, request: Request, file_name: str, **ids: int) -> FileResponse:
        """A file generated from the current data."""
        return download(downloads.build_now(self.access, downloads.format_named(file_name)))

    @extend_schema(operation_id="studies_reports_file", **_FILE)
    @action(detail=True, url_path="files/<str:file_name>", url_name="file")
    def issued_file(self, request: Request, file_name: str, **ids: int) -> FileResponse:
        """An unsigned file generated from an issued version."""
        chosen = downloads.format_named(file_name)
        return download(downloads.build_now(self.access, chosen, self.get_object()))

    @extend_schema(request=SignReportSerializer)
    @action(detail=True, methods=["post"])
    def sign(self, request: Request, **ids: int) -> Response:
        """Needs the caller's user name and password. The worker then builds the dossier."""
        self.access.require(Action.ISSUE_REPORT)
        report, data = self.get_object(), self.data(SignReportSerializer)
        signer = confirm_signer(request._request, data.pop("username"), data.pop("password"))
        services.sign_report(signer, report, **data)
        return self.show(report)

    @extend_schema(request=RebuildSerializer)
    @action(detail=True, methods=["post"])
    def rebuild(self, request: Request, **ids: int) -> Response:
        """Build the files again from the frozen content."""
        return self.apply(services.rebuild_files, RebuildSerializer)

    @extend_schema(responses=_PDF)
    @action(detail=True)
    def pdf(self, request: Request, **ids: int) -> FileResponse:
        return download(exports.export_pdf(self.access.user, self.get_object()))

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    @action(detail=True)
    def dossier(self, request: Request, **ids: int) -> FileResponse:
        return download(exports.export_dossier(self.access.user, self.get_object()))
