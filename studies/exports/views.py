"""The export page and its API."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from studies.access import Access
from studies.exports.service import KINDS, export_study
from studies.roles import Action
from studies.views.base import enter_study, study_view


@study_view(Action.EXPORT)
def export_page(request: HttpRequest, access: Access) -> HttpResponse:
    if request.method != "POST":
        return render(request, "studies/exports/page.html", {"title": "Export", "kinds": KINDS})
    if (kind := request.POST.get("kind", "")) not in KINDS:
        raise Http404("No such kind of export.")
    return export_study(access.user, access.study, kind).response()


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
