"""Sites and members."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from audit.models import User
from studies.access import Access
from studies.base_api import Correction, Revision, Scoped, StudyViewSet
from studies.models import Member, Site
from studies.roles import Role
from studies.team import services


class SiteSerializer(serializers.ModelSerializer):
    revision = Revision()

    class Meta:
        model = Site
        fields = ["id", *services.SITE_FIELDS, "revision"]


class SiteCorrectionSerializer(Correction, serializers.ModelSerializer):
    class Meta:
        model = Site
        fields = [*services.SITE_FIELDS, "reason", "revision"]


class SitesViewSet(StudyViewSet):
    serializer_class = SiteSerializer

    def rows(self) -> QuerySet:
        return self.access.sites()

    def create(self, request: Request, **ids: int) -> Response:
        site = services.add_site(self.access.user, self.access.study, **self.data(SiteSerializer))
        return self.show(site, created=True)

    @extend_schema(request=SiteCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        site = self.get_object()
        data, reason, revision = self.correction(SiteCorrectionSerializer)
        return self.show(services.edit_site(self.access.user, site, data, reason, revision))


class MemberSerializer(serializers.ModelSerializer):
    user: Any = serializers.SlugRelatedField("username", queryset=User.objects.all())
    roles = serializers.ListField(child=serializers.ChoiceField(Role.values))
    site = Scoped(Access.sites, required=False, allow_null=True)
    reason = serializers.CharField(max_length=1000, required=False, write_only=True)

    class Meta:
        model = Member
        fields = ["id", "user", "roles", "site", "reason"]


class MembersViewSet(StudyViewSet):
    serializer_class = MemberSerializer

    def rows(self) -> QuerySet:
        return self.access.members()

    @extend_schema(responses={200: MemberSerializer})
    def create(self, request: Request, **ids: int) -> Response:
        """Add a member or, with a reason, edit one. An empty list of roles ends their access."""
        data = self.data(MemberSerializer)
        person = data.pop("user")
        return self.show(services.set_member(self.access.user, self.access.study, person, **data))
