"""Base classes for the API routes of a study."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers, status
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from audit.models import Tracked
from studies.access import Access
from studies.base_views import enter_study
from studies.changes import revision_of
from studies.oversight.consent import usable
from studies.roles import Action


def id_field() -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=2**63 - 1)


class WithReason(serializers.Serializer):
    reason = serializers.CharField(max_length=1000, help_text="Kept in the audit trail.")


class Correction(WithReason):
    revision = serializers.IntegerField(
        required=False, help_text="The revision that you read. If it has changed: 409."
    )


class Revision(serializers.IntegerField):
    """For a row that keeps no count of its own."""

    def __init__(self, source: str = "*") -> None:
        super().__init__(source=source, read_only=True)

    def to_representation(self, value: Tracked) -> int:  # type: ignore[override]
        return revision_of(value)


class ExactFilters(BaseFilterBackend):
    """Query parameters named in a view's `filters`, each checked by its field."""

    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        for name, field in view.filters.items():
            if name in request.query_params:
                try:
                    value = field.run_validation(request.query_params[name])
                except serializers.ValidationError as error:
                    raise serializers.ValidationError({name: error.detail}) from error
                queryset = queryset.filter(**{name: value})
        return queryset

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        kinds = {serializers.IntegerField: "integer", serializers.CharField: "string"}
        return [
            {"name": name, "in": "query", "schema": {"type": kinds[type(field)]}}
            for name, field in view.filters.items()
        ]


class Scoped(serializers.PrimaryKeyRelatedField):
    """An id that must name one of the rows which the caller may see."""

    def __init__(self, rows: Callable[[Access], QuerySet], **kwargs: Any) -> None:
        self.rows = rows
        super().__init__(pk_field=id_field(), **kwargs)

    def get_queryset(self) -> QuerySet:
        return self.rows(self.context["view"].access)


class StudyViewSet(ReadOnlyModelViewSet):
    """Lists and shows `rows()`. A writing action validates with `data` and calls a service."""

    lookup_value_converter = "int"
    needs = Action.VIEW
    filter_backends = [ExactFilters]
    filters: dict[str, Any] = {}
    measured_subject = ""
    """Where rows contain measured values: the path from a row to its subject."""

    @cached_property
    def access(self) -> Access:
        return enter_study(self.request, self.kwargs["study_id"])

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if "study_id" in kwargs:
            self.access.require(self.needs)

    def rows(self) -> QuerySet:
        raise NotImplementedError

    def get_queryset(self) -> QuerySet:
        if getattr(self, "swagger_fake_view", False):
            return self.serializer_class.Meta.model.objects.none()  # type: ignore[union-attr]
        return self.rows()

    def filter_queryset(self, queryset: QuerySet) -> QuerySet:
        """A list of measured values is treated like an export."""
        rows = super().filter_queryset(queryset)
        if self.measured_subject and self.action == "list":
            rows = usable(rows, self.measured_subject)
            self.access.note_values_listed(rows, self.measured_subject)
        return rows

    def get_serializer(self, *args: Any, **kwargs: Any) -> serializers.BaseSerializer:
        if args and "study_id" in self.kwargs:
            for row in args[0] if kwargs.get("many") else args[:1]:
                self.access.without_reasons(row)
        return super().get_serializer(*args, **kwargs)

    def data(
        self, serializer_class: type[serializers.BaseSerializer], **options: Any
    ) -> dict[str, Any]:
        context = self.get_serializer_context()
        serializer = serializer_class(data=self.request.data, context=context, **options)
        serializer.is_valid(raise_exception=True)
        return dict(serializer.validated_data)

    def correction(
        self, serializer_class: type[serializers.BaseSerializer]
    ) -> tuple[dict[str, Any], str, int | None]:
        """The fields to change, the reason and the revision of a PATCH."""
        data = self.data(serializer_class, partial=True)
        reason, revision = data.pop("reason", ""), data.pop("revision", None)
        return data, reason, revision

    def apply(
        self, service: Callable[..., Any], serializer_class: type[serializers.Serializer]
    ) -> Response:
        """Call `service(user, row, **data)` on the route's row, and show what it returns."""
        return self.show(
            service(self.access.user, self.get_object(), **self.data(serializer_class))
        )

    def show(self, row: Any, *, created: bool = False) -> Response:
        code = status.HTTP_201_CREATED if created else status.HTTP_200_OK
        return Response(self.get_serializer(row).data, code)
