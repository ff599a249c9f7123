"""Profiles over the API, in the form of their JSON files."""

from typing import cast

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from audit.models import User
from devices.profiles import services
from devices.profiles.views import profile_or_404
from devices.wire.loader import profile_to_dict


class ProfilesView(APIView):
    @extend_schema(
        operation_id="profiles_list",
        responses={200: {"type": "array", "items": {"type": "object"}}},
    )
    def get(self, request: Request) -> Response:
        """The built-in profiles, then users' own."""
        return Response([profile_to_dict(profile) for profile in services.all_profiles()])

    @extend_schema(request=OpenApiTypes.OBJECT, responses={201: OpenApiTypes.OBJECT})
    def post(self, request: Request) -> Response:
        """Add a profile."""
        row = services.add_profile(cast(User, request.user), request.data)
        return Response(row.definition, status.HTTP_201_CREATED)


class ProfileView(APIView):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, name: str) -> Response:
        return Response(profile_to_dict(profile_or_404(name)))
