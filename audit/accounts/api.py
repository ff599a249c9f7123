"""Creating, listing and revoking tokens through the API."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from audit.accounts import tokens
from audit.models import ApiToken
from audit.sign_in.credentials import authenticator_of, check_credentials
from audit.sign_in.rate_limits import count_attempt
from audit.users import signed_in_user


class TokenRequestSerializer(serializers.Serializer):
    username = serializers.CharField(max_length=150)
    password = serializers.CharField(max_length=1000, trim_whitespace=False)
    code = serializers.CharField(max_length=10, default="", help_text="From an authenticator app.")
    name = serializers.CharField(max_length=100, default="script")
    days = serializers.IntegerField(
        min_value=1, max_value=tokens.LONGEST_DAYS, default=tokens.USUAL_DAYS
    )


class IssuedTokenSerializer(serializers.Serializer):
    token = serializers.CharField(help_text="Send it as `Authorization: Bearer TOKEN`.")


class NewToken(APIView):
    authentication_classes = ()
    permission_classes = ()

    @extend_schema(request=TokenRequestSerializer, responses={201: IssuedTokenSerializer})
    def post(self, request: Request) -> Response:
        """Exchange a user name and password for a token."""
        count_attempt(request._request, "tokens")
        asked = TokenRequestSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        data = dict(asked.validated_data)
        name, days = data.pop("name"), data.pop("days")
        user = check_credentials(request._request, **data)
        secret = tokens.issue_token(user, name, days, authenticator_of(user) is not None)
        return Response({"token": secret}, status.HTTP_201_CREATED)


class TokenSerializer(serializers.ModelSerializer):
    class Meta:
        model = ApiToken
        fields = ["id", "name", "created_at", "expires_at", "revoked_at", "has_second_factor"]


class TokensViewSet(mixins.ListModelMixin, viewsets.GenericViewSet):
    serializer_class = TokenSerializer
    queryset = ApiToken.objects.none()
    lookup_value_converter = "int"

    def get_queryset(self) -> QuerySet:
        return ApiToken.objects.filter(user=self.request.user.pk)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, **ids: Any) -> Response:
        token = tokens.revoke_token(signed_in_user(request), self.get_object())
        return Response(TokenSerializer(token).data)
