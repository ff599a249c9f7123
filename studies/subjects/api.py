"""Subjects and their consent."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from common.errors import FieldsError
from studies.access import Access
from studies.base_api import Correction, Scoped, StudyViewSet, WithReason
from studies.models import Consent, Subject
from studies.subjects import services
from studies.subjects.eligibility import contradictions


class ConsentSerializer(serializers.ModelSerializer):
    form = Scoped(lambda access: access.study.consent_forms.all(), required=False)

    class Meta:
        model = Consent
        fields = ["id", "form", "signed_on"]


class _Details(serializers.ModelSerializer):
    criteria = serializers.DictField(
        child=serializers.BooleanField(),
        required=False,
        help_text="The protocol's criteria by their text, each true or false.",
    )
    conditions = serializers.ListField(
        child=serializers.CharField(max_length=200),
        required=False,
        help_text="Medical conditions, of which a standard may exclude some.",
    )


class SubjectSerializer(_Details):
    consents = ConsentSerializer(many=True)

    class Meta:
        model = Subject
        fields = [
            "id", "site", *services.SUBJECT_FIELDS, "status", "status_reason", "exclusion_reason",
            "consents", "revision",
        ]  # fmt: skip


class NewSubjectSerializer(_Details):
    site = Scoped(Access.sites, required=False)
    consented_on = serializers.DateField(
        required=False, help_text="Without it, the subject remains a candidate."
    )

    class Meta:
        model = Subject
        fields = ["site", *services.SUBJECT_FIELDS, "consented_on"]


class SubjectCorrectionSerializer(Correction, _Details):
    class Meta:
        model = Subject
        fields = [*services.SUBJECT_FIELDS, "reason", "revision"]


class ConsentCorrectionSerializer(WithReason):
    signed_on = serializers.DateField()


class MoveSerializer(WithReason):
    site = Scoped(Access.sites)


class WithdrawalSerializer(WithReason):
    keep_data = serializers.BooleanField(default=True)


class ExclusionSerializer(WithReason):
    excluded = serializers.BooleanField()


def _refuse_contradictions(subject: Subject, data: dict[str, Any]) -> None:
    """A request may not say that a criterion is met when the subject's data shows it is not."""
    for name in data.keys() & set(services.SUBJECT_FIELDS):
        setattr(subject, name, data[name])
    for text, finding in contradictions(subject, data.get("criteria", {})).items():
        if not finding.is_met:
            raise FieldsError({"criteria": f"“{text}” is not met, because {finding.evidence}."})


class SubjectsViewSet(StudyViewSet):
    serializer_class = SubjectSerializer
    filters = {"code": serializers.CharField(), "status": serializers.CharField()}

    def rows(self) -> QuerySet:
        return self.access.subjects().prefetch_related("consents")

    @extend_schema(request=NewSubjectSerializer)
    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(NewSubjectSerializer)
        sites = [data.pop("site")] if "site" in data else list(self.access.sites())
        if len(sites) > 1:
            raise FieldsError({"site": "The study has several sites; name one."})
        _refuse_contradictions(Subject(), data)
        add = services.enrol_subject if "consented_on" in data else services.screen_subject
        return self.show(add(self.access.user, sites[0], **data), created=True)

    @extend_schema(request=SubjectCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        correction = self.correction(SubjectCorrectionSerializer)
        _refuse_contradictions(self.get_object(), correction[0])
        return self.show(services.correct_subject(self.access.user, self.get_object(), *correction))

    @extend_schema(request=ConsentSerializer)
    @action(detail=True, methods=["post"])
    def consent(self, request: Request, **ids: int) -> Response:
        subject, data = self.get_object(), self.data(ConsentSerializer)
        services.record_consent(self.access.user, subject, data["signed_on"], data.get("form"))
        return self.show(self.get_object())

    @extend_schema(request=ConsentCorrectionSerializer)
    @action(detail=True, methods=["post"], url_path="consents/<int:consent_id>/correct")
    def correct_consent(self, request: Request, consent_id: int, **ids: int) -> Response:
        consent = get_object_or_404(self.get_object().consents, pk=consent_id)
        data = self.data(ConsentCorrectionSerializer)
        services.correct_consent(self.access.user, consent, data["signed_on"], data["reason"])
        return self.show(self.get_object())

    @extend_schema(request=MoveSerializer)
    @action(detail=True, methods=["post"])
    def move(self, request: Request, **ids: int) -> Response:
        """Move a subject who was entered at the wrong site."""
        return self.apply(services.move_subject, MoveSerializer)

    @extend_schema(request=WithReason)
    @action(detail=True, methods=["post"])
    def reinstate(self, request: Request, **ids: int) -> Response:
        """Undo a withdrawal that was recorded by mistake."""
        return self.apply(services.undo_withdrawal, WithReason)

    @extend_schema(request=WithdrawalSerializer)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, **ids: int) -> Response:
        return self.apply(services.withdraw_subject, WithdrawalSerializer)

    @extend_schema(request=ExclusionSerializer)
    @action(detail=True, methods=["post"])
    def exclusion(self, request: Request, **ids: int) -> Response:
        return self.apply(services.set_exclusion, ExclusionSerializer)
