"""The board, a candidate's quotas, a session's pairs and planning, for scripts."""

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers as fields
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from common.errors import FieldsError
from studies.access import Access
from studies.base_views import enter_study
from studies.roles import Action
from validation.recruitment import services
from validation.recruitment.planner import PlanForm
from validation.standards.planning import DEFAULT_CORRELATION


def _texts(help_text: str) -> fields.ListField:
    return fields.ListField(child=fields.CharField(), help_text=help_text)


class QuotaSerializer(fields.Serializer):
    id = fields.CharField()
    rule = fields.CharField()
    demand = fields.CharField()
    confirmed = fields.BooleanField()
    unit = fields.CharField(source="quota.unit", help_text="subjects or pairs")
    achieved = fields.IntegerField(source="quota.achieved")
    least = fields.IntegerField(source="quota.required", help_text="For the finished study.")
    most = fields.IntegerField(source="quota.most", allow_null=True)
    more_subjects = fields.IntegerField(source="quota.more_subjects")
    expected = fields.IntegerField(help_text="Enrolled subjects who fit and are not yet measured.")
    state = fields.CharField(help_text="open, filled, full (it takes no more) or over")


class UnderStandard(fields.Serializer):
    standard = fields.CharField()
    title = fields.CharField()
    devices = _texts("Empty where the study has one test device.")
    places = fields.IntegerField(help_text="Subjects still needed for the sample size alone.")


class BoardSerializer(UnderStandard):
    analysed = fields.IntegerField()
    left_out = fields.IntegerField()
    waiting = fields.IntegerField()
    recruit_next = _texts("The quota furthest behind comes first.")
    quotas = QuotaSerializer(source="lines", many=True)
    problems = _texts("Design rules that further recruitment cannot satisfy.")


class FitSerializer(UnderStandard):
    fills = _texts("The open quotas that the subject fits.")
    overfills = _texts("The quotas that the subject fits, and that take no more.")
    misses = _texts("What the standard asks of every subject, and this one is not.")
    unknown = _texts("What the standard asks for and screening has not recorded.")


class PairCountSerializer(fields.Serializer):
    device = fields.CharField()
    valid = fields.IntegerField()
    wanted = fields.IntegerField()
    rule_12_8 = fields.CharField(allow_null=True, help_text="pending, kept or broken")
    state = fields.CharField(help_text="collecting, complete, short or lost")
    another_needed = fields.BooleanField()
    advice = fields.CharField()
    warnings = _texts("On readings that came too soon.")
    heart_rate_drift = fields.CharField(allow_null=True, help_text="unchecked, kept or broken")
    pressure_drift = fields.CharField(allow_null=True, help_text="unchecked, kept or broken")


class PlanQuery(fields.Serializer):
    standard = fields.CharField(
        help_text="A standard's name. For the protocol's own limits, add a colon and the measure."
    )
    bias = fields.FloatField()
    sd = fields.FloatField()
    subjects = fields.IntegerField(required=False)
    pairs_each = fields.IntegerField(default=3)
    correlation = fields.FloatField(default=DEFAULT_CORRELATION)


class PlanSerializer(fields.Serializer):
    subjects = fields.IntegerField(source="assumptions.subjects")
    chance = fields.FloatField()
    standard_error = fields.FloatField()
    chances = fields.DictField(child=fields.FloatField(), help_text="Of each rule alone.")
    notes = _texts("What the chance leaves out.")


def _access(request: Request, study_id: int) -> Access:
    access = enter_study(request, study_id)
    access.require(Action.VIEW)
    return access


@extend_schema(responses=BoardSerializer(many=True))
@api_view()
def recruitment(request: Request, study_id: int) -> Response:
    """Each standard's quotas, counted over closed sessions."""
    boards = services.boards(_access(request, study_id).study)
    return Response(BoardSerializer(boards, many=True).data)


@extend_schema(responses=FitSerializer(many=True))
@api_view()
def subject_quotas(request: Request, study_id: int, pk: int) -> Response:
    """The open quotas that a subject would fill; empty once the subject is measured or out."""
    subject = get_object_or_404(_access(request, study_id).subjects(), pk=pk)
    return Response(FitSerializer(services.fits(subject), many=True).data)


@extend_schema(responses=PairCountSerializer(many=True))
@api_view()
def pair_count(request: Request, study_id: int, pk: int) -> Response:
    """Each test device's valid pairs and the state of the 12/8 or drift rules, without values."""
    access = _access(request, study_id)
    session = get_object_or_404(access.sessions(), pk=pk)
    if session.pk in access.observed_session_ids:
        raise PermissionDenied(
            "As a blinded observer you may not see the pair count until the session is closed."
        )
    return Response(PairCountSerializer(services.pair_counts(session), many=True).data)


@extend_schema(parameters=[PlanQuery], responses=PlanSerializer(many=True))
@api_view()
def planning(request: Request, study_id: int) -> Response:
    """The chance of passing at the size asked, then at larger sizes."""
    definition = _access(request, study_id).study.current_protocol().definition
    query = PlanQuery(data=request.query_params)
    query.is_valid(raise_exception=True)
    form = PlanForm(query.validated_data, definition)
    if not form.is_valid():
        raise FieldsError({name: str(errors[0]) for name, errors in form.errors.items()})
    return Response(PlanSerializer(form.plans(form.cleaned_data), many=True).data)
