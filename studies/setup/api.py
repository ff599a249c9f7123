"""Studies, protocols and consent forms."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from audit.signatures import confirm_signer
from audit.users import signed_in_user
from studies.access import memberships
from studies.base_api import StudyViewSet, WithReason
from studies.locking import services as locking_services
from studies.measures import MEASURES
from studies.models import ConsentForm, Protocol, Study
from studies.protocols.definition import (
    LONGEST_REST_S,
    MAX_SUBJECTS,
    PAIRINGS,
    PATH_RULES,
    PHASES,
    ProtocolStep,
)
from studies.protocols.templates import TEMPLATES
from studies.setup import services


class StudySerializer(serializers.ModelSerializer):
    class Meta:
        model = Study
        fields = ["id", *services.STUDY_FIELDS, "created_at", "locked_at"]
        read_only_fields = ["created_at", "locked_at"]


class NewStudySerializer(StudySerializer):
    template = serializers.ChoiceField([])
    site_name = serializers.CharField(max_length=100, required=False)
    site_address = serializers.CharField(max_length=500, required=False, allow_blank=True)
    time_zone = serializers.CharField(
        max_length=64,
        required=False,
        help_text="The site's IANA time zone; by default the server's.",
    )

    class Meta(StudySerializer.Meta):
        fields = ["template", "site_name", "site_address", "time_zone", *services.STUDY_FIELDS]

    def get_fields(self) -> dict[str, serializers.Field]:
        # Listed only now, because other apps and plug-ins add templates.
        return super().get_fields() | {"template": serializers.ChoiceField(list(TEMPLATES))}


class StudyCorrectionSerializer(WithReason, StudySerializer):
    class Meta(StudySerializer.Meta):
        fields = [*services.STUDY_FIELDS, "reason"]


class UnlockSerializer(WithReason):
    username = serializers.CharField(max_length=150)
    password = serializers.CharField(trim_whitespace=False, write_only=True)


class StudiesViewSet(StudyViewSet):
    serializer_class = StudySerializer
    lookup_url_kwarg = "study_id"

    def rows(self) -> QuerySet:
        return Study.objects.filter(members__in=memberships(signed_in_user(self.request)))

    @extend_schema(request=NewStudySerializer)
    def create(self, request: Request) -> Response:
        """Start a study from a protocol template. The caller becomes its coordinator."""
        study = services.create_study(signed_in_user(request), **self.data(NewStudySerializer))
        return self.show(study, created=True)

    @extend_schema(request=StudyCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        data, reason, _ = self.correction(StudyCorrectionSerializer)
        return self.show(services.correct_study(self.access.user, self.access.study, data, reason))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def lock(self, request: Request, **ids: int) -> Response:
        return self.show(locking_services.lock_study(self.access.user, self.access.study))

    @extend_schema(request=UnlockSerializer)
    @action(detail=True, methods=["post"])
    def unlock(self, request: Request, **ids: int) -> Response:
        """Needs the caller's signature: their user name and password."""
        data = self.data(UnlockSerializer)
        signer = confirm_signer(request._request, data["username"], data["password"])
        return self.show(locking_services.unlock_study(signer, self.access.study, data["reason"]))


class ProtocolSerializer(serializers.ModelSerializer):
    class Meta:
        model = Protocol
        fields = ["id", "version", "content", "fingerprint"]


class StepSerializer(serializers.Serializer):
    name = serializers.CharField(max_length=3)
    label = serializers.CharField(max_length=80, allow_blank=True, default="")  # type: ignore[assignment]
    rest_s = serializers.IntegerField(min_value=0, max_value=LONGEST_REST_S, default=0)
    phase = serializers.ChoiceField(PHASES, default="")
    load_w = serializers.IntegerField(min_value=0, max_value=1000, allow_null=True, default=None)
    optional = serializers.BooleanField(default=False)


class RevisionSerializer(serializers.Serializer):
    """Only the fields that are given change."""

    name = serializers.CharField(max_length=120, required=False)
    measures = serializers.ListField(child=serializers.ChoiceField(list(MEASURES)), required=False)
    steps = StepSerializer(many=True, required=False)
    pairing = serializers.ChoiceField(list(PAIRINGS), required=False)
    path_rule = serializers.ChoiceField(list(PATH_RULES), required=False)
    two_observers = serializers.BooleanField(required=False)
    random_start = serializers.BooleanField(required=False)
    swap_operators = serializers.BooleanField(required=False)
    hide_results_until_lock = serializers.BooleanField(required=False)
    criteria = serializers.ListField(child=serializers.CharField(max_length=300), required=False)
    target_subjects = serializers.IntegerField(
        min_value=1, max_value=MAX_SUBJECTS, required=False, allow_null=True
    )
    reason = serializers.CharField(max_length=1000, default="", allow_blank=True)
    fingerprint = serializers.CharField(
        default="",
        help_text="The fingerprint of the protocol that you read. If it has changed: 409.",
    )


class ProtocolsViewSet(StudyViewSet):
    serializer_class = ProtocolSerializer

    def rows(self) -> QuerySet:
        return self.access.study.protocols.all()

    @extend_schema(request=RevisionSerializer, responses={200: ProtocolSerializer})
    def create(self, request: Request, **ids: int) -> Response:
        """Revise the protocol. Once the study has a session, this creates a new version."""
        data = self.data(RevisionSerializer)
        reason, fingerprint = data.pop("reason"), data.pop("fingerprint")
        if "steps" in data:
            data["steps"] = [ProtocolStep(**step) for step in data["steps"]]
        changes = {name: tuple(v) if isinstance(v, list) else v for name, v in data.items()}
        user, study = self.access.user, self.access.study
        return self.show(services.revise_protocol(user, study, changes, reason, fingerprint))


class ConsentFormSerializer(serializers.ModelSerializer):
    class Meta:
        model = ConsentForm
        fields = ["id", "version", "needs_new_consent"]


class ConsentFormsViewSet(StudyViewSet):
    serializer_class = ConsentFormSerializer

    def rows(self) -> QuerySet:
        return self.access.study.consent_forms.all()

    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(ConsentFormSerializer)
        form = services.add_consent_form(self.access.user, self.access.study, **data)
        return self.show(form, created=True)
