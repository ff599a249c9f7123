"""Exports over the API."""

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from studies.base_views import enter_study
from studies.exports.services import KINDS, export_study
from studies.roles import Action


class ExportSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(list(KINDS))


class Exports(APIView):
    @extend_schema(
        request=ExportSerializer,
        responses={(200, kind.media_type): OpenApiTypes.BINARY for kind in KINDS.values()},
    )
    def post(self, request: Request, study_id: int) -> HttpResponse:
        """The study's data as a file. Each export is written to the trail."""
        access = enter_study(request, study_id)
        access.require(Action.EXPORT)
        wanted = ExportSerializer(data=request.data)
        wanted.is_valid(raise_exception=True)
        return export_study(access.user, access.study, wanted.validated_data["kind"]).response()
