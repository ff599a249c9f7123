"""The fields of the case report form, and the answers to them."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from studies.access import Access
from studies.base_api import StudyViewSet, id_field
from studies.base_views import enter_study
from studies.case_report_forms import answers, services
from studies.case_report_forms.definition import COLUMN_KINDS, KINDS, LEVELS, FormField
from studies.case_report_forms.standard_fields import STANDARD_FIELDS
from studies.models import CaseReportAnswer
from studies.oversight.consent import usable
from studies.roles import Action


def _optional_text(help_text: str = "") -> Any:
    return serializers.CharField(
        required=False, allow_blank=True, max_length=1000, help_text=help_text
    )


class _Amendment(serializers.Serializer):
    reason = _optional_text("Needed once the study has a session.")


class FormColumnSerializer(serializers.Serializer):
    name = _optional_text("The variable name. By default it is made from the label.")
    label = serializers.CharField()  # type: ignore[assignment]
    kind = serializers.CharField(help_text=f"One of {', '.join(COLUMN_KINDS)}.")
    unit = _optional_text()
    minimum = serializers.FloatField(required=False, allow_null=True)
    maximum = serializers.FloatField(required=False, allow_null=True)
    choices = serializers.ListField(child=serializers.CharField(), required=False)
    allows_future = serializers.BooleanField(required=False)


class FormFieldSerializer(FormColumnSerializer):
    kind = serializers.CharField(help_text=f"One of {', '.join(KINDS)}.")
    level = serializers.CharField(required=False, help_text=f"One of {', '.join(LEVELS)}.")
    help = _optional_text()
    columns = FormColumnSerializer(many=True, required=False)
    is_required = serializers.BooleanField(required=False)
    is_subgroup = serializers.BooleanField(required=False)
    cut_points = serializers.ListField(child=serializers.FloatField(), required=False)
    is_retired = serializers.BooleanField(required=False)


class FormFieldChangeSerializer(_Amendment, FormFieldSerializer):
    def validate_columns(self, columns: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """A partial update does not make the columns' own settings optional."""
        if not all({"label", "kind"} <= column.keys() for column in columns):
            raise serializers.ValidationError("Each column needs a label and a kind.")
        return columns


class StandardFieldsSerializer(_Amendment):
    names = serializers.ListField(
        child=serializers.CharField(), help_text=f"Any of {', '.join(STANDARD_FIELDS)}."
    )


class AnswersSerializer(serializers.Serializer):
    answers = serializers.DictField(help_text="By variable name. Null clears an answer.")
    revision = serializers.IntegerField(
        required=False, help_text="The revision that you read. If it has changed: 409."
    )


class AnswersChangeSerializer(AnswersSerializer):
    reason = _optional_text("Needed to change an answer that was already saved.")


class FieldAnswerSerializer(serializers.ModelSerializer):
    class Meta:
        model = CaseReportAnswer
        fields = ["id", "subject", "session", "protocol", "name", "value", "revision"]


def _enter(request: Request, study_id: int, needs: Action) -> Access:
    access = enter_study(request, study_id)
    access.require(needs)
    return access


def _data(serializer: serializers.Serializer) -> tuple[dict[str, Any], str]:
    serializer.is_valid(raise_exception=True)
    data = dict(serializer.validated_data)
    return data, data.pop("reason", "")


class FormFields(APIView):
    @extend_schema(operation_id="form_fields_list", responses=FormFieldSerializer(many=True))
    def get(self, request: Request, study_id: int) -> Response:
        """The fields of the current protocol. Earlier versions are in each protocol's content."""
        fields = services.current_fields(_enter(request, study_id, Action.VIEW).study)
        return Response(FormFieldSerializer(fields, many=True).data)

    @extend_schema(request=FormFieldChangeSerializer, responses={201: FormFieldSerializer})
    def post(self, request: Request, study_id: int) -> Response:
        access = _enter(request, study_id, Action.SET_UP)
        settings, reason = _data(FormFieldChangeSerializer(data=request.data))
        field = services.add_field(access.user, access.study, settings, reason)
        return Response(FormFieldSerializer(field).data, status.HTTP_201_CREATED)


class StandardFieldsView(APIView):
    @extend_schema(
        request=StandardFieldsSerializer, responses={201: FormFieldSerializer(many=True)}
    )
    def post(self, request: Request, study_id: int) -> Response:
        """Add predefined fields."""
        access = _enter(request, study_id, Action.SET_UP)
        data, reason = _data(StandardFieldsSerializer(data=request.data))
        added = services.add_standard_fields(access.user, access.study, data["names"], reason)
        return Response(FormFieldSerializer(added, many=True).data, status.HTTP_201_CREATED)


class OneFormField(APIView):
    @extend_schema(responses=FormFieldSerializer)
    def get(self, request: Request, study_id: int, field_name: str) -> Response:
        field = self._field(_enter(request, study_id, Action.VIEW), field_name)
        return Response(FormFieldSerializer(field).data)

    @extend_schema(request=FormFieldChangeSerializer, responses=FormFieldSerializer)
    def patch(self, request: Request, study_id: int, field_name: str) -> Response:
        """Edit a field. Set `is_retired` to stop asking it."""
        access = _enter(request, study_id, Action.SET_UP)
        name = self._field(access, field_name).name
        changes, reason = _data(FormFieldChangeSerializer(data=request.data, partial=True))
        if changes.get("name", name) != name:
            raise serializers.ValidationError({"name": "A variable name cannot be changed."})
        field = services.edit_field(access.user, access.study, name, changes, reason)
        return Response(FormFieldSerializer(field).data)

    def _field(self, access: Access, name: str) -> FormField:
        fields = {field.name: field for field in services.current_fields(access.study)}
        if name not in fields:
            raise Http404("The case report form has no such field.")
        return fields[name]


class SubjectAnswers(APIView):
    def owners(self, access: Access) -> QuerySet:
        return access.subjects()

    @extend_schema(responses=AnswersSerializer)
    def get(self, request: Request, study_id: int, pk: int) -> Response:
        access = _enter(request, study_id, Action.VIEW)
        owner = get_object_or_404(self.owners(access), pk=pk)
        if answers.is_hidden(access, owner):
            raise PermissionDenied(answers.HIDDEN)
        stored = answers.stored_answers(owner)
        values = {name: answer.value for name, answer in stored.items()}
        revision = answers.revision_of_answers(stored.values())
        return Response({"answers": values, "revision": revision})

    @extend_schema(request=AnswersChangeSerializer, responses=AnswersSerializer)
    def patch(self, request: Request, study_id: int, pk: int) -> Response:
        """Enter or edit answers. Those that are not named stay as they are."""
        access = _enter(request, study_id, Action.VIEW)
        owner = get_object_or_404(self.owners(access), pk=pk)
        access.require(answers.ACTIONS[answers.level_of(owner)])
        data, reason = _data(AnswersChangeSerializer(data=request.data))
        answers.save_answers(access.user, owner, data["answers"], reason, data.get("revision"))
        return self.get(request, study_id, pk)


class SessionAnswers(SubjectAnswers):
    def owners(self, access: Access) -> QuerySet:
        return access.sessions()


class AnswersViewSet(StudyViewSet):
    serializer_class = FieldAnswerSerializer
    filters = {"subject": id_field(), "session": id_field(), "name": serializers.CharField()}

    def rows(self) -> QuerySet:
        return usable(answers.visible_answers(self.access), "subject")
