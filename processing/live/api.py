"""The chunk API. Every request may be repeated."""

from dataclasses import asdict
from typing import IO, Any
from uuid import UUID

from django.http import Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from audit.users import signed_in_user
from common.errors import FieldsError
from devices.capture.uploader import MAX_CHUNK_BYTES, UploadProgress
from devices.models import DeviceUnit
from processing.live.chunks import add_chunk, progress_of_capture
from processing.live.closing import finish_capture
from processing.live.services import open_capture, visible_captures
from processing.models import Capture
from studies.access import Access, memberships
from studies.base_views import enter_study
from studies.models import Session


class CaptureOpening(serializers.Serializer):
    session = serializers.IntegerField(min_value=1, max_value=2**63 - 1)
    profile = serializers.SlugField(max_length=40)
    step = serializers.CharField(max_length=3, default="", help_text="Default: the next one due.")
    unit = serializers.CharField(max_length=100, default="", help_text="A serial number.")
    reason = serializers.CharField(max_length=1000, default="", help_text="For a repeated step.")
    started_at = serializers.DateTimeField(required=False)


class CaptureEnding(serializers.Serializer):
    sha256 = serializers.RegexField("^[0-9a-f]{64}$", help_text="Of the whole journal.")


class CaptureProgress(serializers.Serializer):
    next_chunk = serializers.IntegerField()
    received_bytes = serializers.IntegerField()
    stop_requested = serializers.BooleanField()
    complete = serializers.BooleanField()
    page = serializers.CharField()
    title = serializers.CharField()
    problem = serializers.CharField(allow_blank=True)


class BytesParser(BaseParser):
    media_type = "application/octet-stream"

    def parse(self, stream: IO[bytes], *args: Any, **kwargs: Any) -> Any:
        return stream.read(MAX_CHUNK_BYTES + 1)


def _valid(shape: type[serializers.Serializer], request: Request) -> dict[str, Any]:
    serializer = shape(data=request.data)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)


def _answer(progress: UploadProgress) -> Response:
    return Response(asdict(progress))


def _access(request: Request, missing: str, **lookup: Any) -> Access:
    """A sender names no study, so it is found among the caller's own."""
    user = signed_in_user(request)
    study_id = memberships(user).filter(**lookup).values_list("study", flat=True).first()
    if study_id is None:
        raise Http404(missing)
    return enter_study(request, study_id)


def _capture(request: Request, key: UUID) -> Capture:
    missing = "There is no such capture."
    access = _access(request, missing, study__subjects__sessions__captures__key=str(key))
    if capture := visible_captures(access).filter(key=str(key)).first():
        return capture
    raise Http404(missing)


def _session(request: Request, pk: int) -> tuple[Access, Session]:
    missing = f"You have no session {pk}; the session's capture page shows its number."
    access = _access(request, missing, study__subjects__sessions=pk)
    if session := access.sessions().filter(pk=pk).first():
        return access, session
    raise Http404(missing)


def _unit(access: Access, serial_number: str) -> DeviceUnit | None:
    """The latest one, where a serial number has run several firmware versions."""
    if not serial_number:
        return None
    units = list(access.units().filter(serial_number=serial_number).order_by("pk"))
    if len({unit.model_id for unit in units}) != 1:
        known = ", ".join(access.units().values_list("serial_number", flat=True))
        raise FieldsError(
            {"unit": f"{serial_number} must be that of one device; there are {known}."}
        )
    return units[-1]


class CaptureView(APIView):
    @extend_schema(responses=CaptureProgress)
    def get(self, request: Request, key: UUID) -> Response:
        """How much of the journal has arrived."""
        return _answer(progress_of_capture(_capture(request, key)))

    @extend_schema(request=CaptureOpening, responses=CaptureProgress)
    def put(self, request: Request, key: UUID) -> Response:
        """Open a capture under a UUID of your choice, or learn where to resume it."""
        data = _valid(CaptureOpening, request)
        access, session = _session(request, data["session"])
        capture = visible_captures(access).filter(key=str(key), session=session).first()
        capture = capture or open_capture(
            access.user,
            session,
            str(key),
            data["profile"],
            step=data["step"].upper(),
            unit=_unit(access, data["unit"]),
            repeat_reason=data["reason"],
            started_at=data.get("started_at"),
        )
        return _answer(progress_of_capture(capture))


class ChunkView(APIView):
    parser_classes = [BytesParser]

    @extend_schema(request=OpenApiTypes.BINARY, responses=CaptureProgress)
    def put(self, request: Request, key: UUID, number: int) -> Response:
        """Add the next piece of the journal, counting from 0."""
        capture, data = _capture(request, key), request.data
        body = data if isinstance(data, bytes) else b""
        return _answer(add_chunk(signed_in_user(request), capture, number, body))


class FinishView(APIView):
    @extend_schema(request=CaptureEnding, responses=CaptureProgress)
    def post(self, request: Request, key: UUID) -> Response:
        """Confirm that the journal is whole, and have it stored and analysed."""
        capture, sha256 = _capture(request, key), _valid(CaptureEnding, request)["sha256"]
        return _answer(
            progress_of_capture(finish_capture(signed_in_user(request), capture, sha256))
        )
