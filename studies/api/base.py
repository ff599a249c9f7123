"""What every API route of a study starts from."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter
from rest_framework.viewsets import ReadOnlyModelViewSet

from studies.access import Access
from studies.roles import Action
from studies.views.base import enter_study

STUDY_PREFIX = "studies/<int:study_id>"


def router() -> SimpleRouter:
    return SimpleRouter(use_regex_path=False)


class Scoped(serializers.PrimaryKeyRelatedField):
    """An id that must name one of the rows which the caller may see."""

    def __init__(self, rows: Callable[[Access], QuerySet], **kwargs: Any) -> None:
        self.rows = rows
        id_field = serializers.IntegerField(min_value=1, max_value=2**63 - 1)
        super().__init__(pk_field=id_field, **kwargs)

    def get_queryset(self) -> QuerySet:
        return self.rows(self.context["view"].access)


class StudyViewSet(ReadOnlyModelViewSet):
    """Lists and shows `rows()`. A writing action validates with `data` and calls a service."""

    lookup_value_converter = "int"
    needs = Action.VIEW

    @cached_property
    def access(self) -> Access:
        return enter_study(self.request, self.kwargs["study_id"])

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.access.require(self.needs)

    def rows(self) -> QuerySet:
        raise NotImplementedError

    def get_queryset(self) -> QuerySet:
        if getattr(self, "swagger_fake_view", False):
            return self.serializer_class.Meta.model.objects.none()  # type: ignore[union-attr]
        return self.rows()

    def data(self, shape: type[serializers.BaseSerializer], **options: Any) -> dict[str, Any]:
        context = self.get_serializer_context()
        serializer = shape(data=self.request.data, context=context, **options)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def show(self, row: Any, *, created: bool = False) -> Response:
        code = status.HTTP_201_CREATED if created else status.HTTP_200_OK
        return Response(self.get_serializer(row).data, code)
