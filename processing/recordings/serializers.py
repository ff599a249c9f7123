"""Requests and responses of the API for recordings and analyses."""

from typing import Any

from rest_framework import serializers

from common.errors import InputError
from processing.analyses.settings import protocol_settings
from processing.dsp.method import ExcludedStretch, MovedMark
from processing.dsp.registry import METHODS
from processing.models import Analysis, Job, Recording, RecordingFile
from studies import times
from studies.access import Access
from studies.base_api import Scoped
from studies.models import StudyDevice
from studies.time_fields import EnteredDateTimeField


def _reason(help_text: str) -> serializers.CharField:
    return serializers.CharField(max_length=1000, required=False, help_text=help_text)


def _files() -> serializers.ListField:
    return serializers.ListField(child=serializers.FileField(allow_empty_file=True), min_length=1)


class JobSerializer(serializers.ModelSerializer):
    class Meta:
        model = Job
        fields = read_only_fields = [
            "id", "kind", "queue", "state", "attempts", "percent", "stage", "message",
            "created_at", "started_at", "finished_at",
        ]  # fmt: skip


class QueueSerializer(serializers.Serializer):
    name = serializers.CharField()
    processes = serializers.IntegerField()
    waiting = serializers.IntegerField()
    running = serializers.IntegerField()
    failed = serializers.IntegerField()
    waiting_since = serializers.DateTimeField(allow_null=True)


class RecordingFileSerializer(serializers.ModelSerializer):
    class Meta:
        model = RecordingFile
        fields = ["id", "recording", "name", "sha256", "size_bytes", "is_attachment"]


class RecordingSerializer(serializers.ModelSerializer):
    files = RecordingFileSerializer(many=True)
    job = JobSerializer(allow_null=True)

    class Meta:
        model = Recording
        fields = [
            "id", "session", "step", "device", "unit", "name", "sha256", "files", "is_simulated",
            "taken_at", "uploaded_at", "state", "problem", "warnings", "channels", "settings",
            "job", "analyses", "repeat_reason",
        ]  # fmt: skip


class AnalysisSerializer(serializers.ModelSerializer):
    class Meta:
        model = Analysis
        fields = [
            "id", "recording", "number", "created_at", "request_reason", "method", "version",
            "input_sha256", "rate_hz", "parameters", "channels", "unit_delays_ms", "excluded",
            "moved_marks", "usable", "reason", "values", "warnings", "reading",
        ]  # fmt: skip


class AnalysisDetailSerializer(AnalysisSerializer):
    class Meta(AnalysisSerializer.Meta):
        fields = [*AnalysisSerializer.Meta.fields, "result"]


class _Mapping(serializers.JSONField):
    """A JSON object; in a multipart form, its text."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        value = super().to_internal_value(data)
        if not isinstance(value, dict):
            raise serializers.ValidationError("Give a JSON object.")
        return value


def _read_options() -> _Mapping:
    return _Mapping(
        required=False, help_text='How the files are read, as in {"alignment": "start-together"}.'
    )


class MethodSerializer(serializers.Serializer):
    method = serializers.ChoiceField(list(METHODS), required=False, allow_blank=True)
    parameters = _Mapping(required=False, help_text='As in {"trim": true}.')
    roles = _Mapping(required=False, help_text='By name or index, as in {"ecg": "II", "pcg": [0]}.')
    rate_hz = serializers.FloatField(
        required=False, allow_null=True, help_text="For files that state no rate."
    )


class UploadSerializer(MethodSerializer):
    session = Scoped(Access.sessions)
    step = serializers.CharField(max_length=3)
    files = _files()
    device = Scoped(Access.devices, required=False)
    unit = Scoped(Access.units, required=False)
    taken_at = EnteredDateTimeField(required=False)
    is_simulated = serializers.BooleanField(required=False)
    repeat_reason = _reason("Needed when the step has a reading.")
    reuse_reason = _reason("Needed when the study has one of the files for another step.")
    read_options = _read_options()

    def validate(self, data: dict[str, Any]) -> dict[str, Any]:
        if taken_at := data.get("taken_at"):
            try:
                data["taken_at"] = times.past_instant(taken_at, data["session"].subject.site)
            except InputError as error:
                raise serializers.ValidationError({"taken_at": str(error)}) from None
        return data


class BatchSerializer(serializers.Serializer):
    files = _files()
    test_device = Scoped(Access.devices, required=False)
    is_simulated = serializers.BooleanField(required=False)


class PlacedSerializer(serializers.Serializer):
    names = serializers.ListField(child=serializers.CharField())
    problem = serializers.CharField(allow_blank=True)
    recording = serializers.IntegerField(source="recording.pk", allow_null=True)
    is_new = serializers.BooleanField()


class StretchSerializer(serializers.Serializer):
    start_s = serializers.FloatField()
    end_s = serializers.FloatField()
    file = serializers.CharField(
        source="source", default="", allow_blank=True, help_text="One file's stem; empty for all."
    )

    def validate(self, data: dict[str, Any]) -> ExcludedStretch:
        return ExcludedStretch(**data)


class MarkSerializer(serializers.Serializer):
    event = serializers.CharField(max_length=40)
    from_s = serializers.FloatField()
    to_s = serializers.FloatField()

    def validate(self, data: dict[str, Any]) -> MovedMark:
        return MovedMark(**data)


class RerunSerializer(MethodSerializer):
    reason = _reason("Needed once the recording has an analysis.")
    excluded = StretchSerializer(many=True, required=False)
    moved_marks = MarkSerializer(many=True, required=False)
    read_options = _read_options()


class AnalysisSettingsSerializer(MethodSerializer):
    device = serializers.IntegerField(read_only=True)
    reason = serializers.CharField(
        max_length=1000, required=False, write_only=True, help_text="Needed once a session exists."
    )

    def to_representation(self, device: StudyDevice) -> dict[str, Any]:
        chosen = protocol_settings(device.study.current_protocol().definition, device)
        names = ("method", "parameters", "roles", "rate_hz")
        return {"device": device.pk} | {name: getattr(chosen, name) for name in names}

    class Meta:
        model = StudyDevice
