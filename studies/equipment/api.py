"""Devices, with their units, cuffs and calibrations."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from devices.models import Calibration, Cuff, DeviceModel, DeviceUnit
from studies.access import Access
from studies.base_api import Correction, Revision, Scoped, StudyViewSet, WithReason
from studies.equipment import services
from studies.models import StudyDevice
from studies.models.study import UNUSED
from studies.protocols.definition import REFERENCE, TEST


class CalibrationSerializer(serializers.ModelSerializer):
    unit = Scoped(Access.units)
    revision = Revision()

    class Meta:
        model = Calibration
        fields = ["id", "unit", "performed_on", "due_on", "certificate", "revision"]


class UnitSerializer(serializers.ModelSerializer):
    delays_ms = serializers.DictField(child=serializers.FloatField(), required=False)
    calibrations = CalibrationSerializer(many=True, read_only=True)
    revision = Revision()

    class Meta:
        model = DeviceUnit
        fields = [
            "id",
            "serial_number",
            "firmware_version",
            "delays_ms",
            "calibrations",
            "revision",
        ]


class CuffSerializer(serializers.ModelSerializer):
    revision = Revision()

    class Meta:
        model = Cuff
        fields = ["id", "name", "lowest_cm", "highest_cm", "revision"]


class DeviceSerializer(serializers.ModelSerializer):
    manufacturer = serializers.CharField(source="model.manufacturer")
    name = serializers.CharField(source="model.name")
    profile = serializers.CharField(source="model.profile")
    units = UnitSerializer(source="model.units", many=True)
    cuffs = CuffSerializer(source="model.cuffs", many=True)
    revision = Revision(source="model")

    class Meta:
        model = StudyDevice
        fields = ["id", "role", "manufacturer", "name", "profile", "units", "cuffs", "revision"]


class NewDeviceSerializer(serializers.Serializer):
    role = serializers.ChoiceField([REFERENCE, TEST])
    manufacturer = serializers.CharField(max_length=100, required=False, allow_blank=True)
    name = serializers.CharField(max_length=100)
    serial_number = serializers.CharField(max_length=100)
    firmware_version = serializers.CharField(max_length=100, required=False, allow_blank=True)
    profile = serializers.CharField(max_length=60, required=False, allow_blank=True)


class RoleSerializer(WithReason):
    role = serializers.ChoiceField([REFERENCE, TEST, UNUSED])


def _correctable(kind: type) -> list[str]:
    return [*services.CORRECTABLE_FIELDS[kind], "reason", "revision"]


class DeviceCorrectionSerializer(Correction, serializers.ModelSerializer):
    class Meta:
        model = DeviceModel
        fields = _correctable(DeviceModel)


class UnitCorrectionSerializer(Correction, serializers.ModelSerializer):
    delays_ms = serializers.DictField(child=serializers.FloatField(), required=False)

    class Meta:
        model = DeviceUnit
        fields = _correctable(DeviceUnit)


class CuffCorrectionSerializer(Correction, serializers.ModelSerializer):
    class Meta:
        model = Cuff
        fields = _correctable(Cuff)


class CalibrationCorrectionSerializer(Correction, serializers.ModelSerializer):
    class Meta:
        model = Calibration
        fields = _correctable(Calibration)


class DevicesViewSet(StudyViewSet):
    serializer_class = DeviceSerializer

    def rows(self) -> QuerySet:
        return self.access.devices()

    @extend_schema(request=NewDeviceSerializer)
    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(NewDeviceSerializer)
        device = services.register_device(self.access.user, self.access.study, **data)
        return self.show(device, created=True)

    @extend_schema(request=UnitSerializer)
    @action(detail=True, methods=["post"])
    def units(self, request: Request, **ids: int) -> Response:
        services.add_unit(self.access.user, self.get_object(), **self.data(UnitSerializer))
        return self.show(self.get_object())

    @extend_schema(request=CuffSerializer)
    @action(detail=True, methods=["post"])
    def cuffs(self, request: Request, **ids: int) -> Response:
        services.add_cuff(self.access.user, self.get_object(), **self.data(CuffSerializer))
        return self.show(self.get_object())

    @extend_schema(request=CalibrationSerializer)
    @action(detail=True, methods=["post"])
    def calibrations(self, request: Request, **ids: int) -> Response:
        data = self.data(CalibrationSerializer)
        services.record_calibration(self.access.user, self.get_object(), **data)
        return self.show(self.get_object())

    @extend_schema(request=RoleSerializer)
    @action(detail=True, methods=["post"])
    def role(self, request: Request, **ids: int) -> Response:
        return self.apply(services.change_role, RoleSerializer)

    @extend_schema(request=DeviceCorrectionSerializer)
    def partial_update(self, request: Request, **ids: int) -> Response:
        return self._correct(DeviceCorrectionSerializer)

    @extend_schema(request=UnitCorrectionSerializer)
    @action(detail=True, methods=["patch"], url_path="units/<int:unit_id>")
    def correct_unit(self, request: Request, unit_id: int, **ids: int) -> Response:
        return self._correct(UnitCorrectionSerializer, ("unit", unit_id))

    @extend_schema(request=CuffCorrectionSerializer)
    @action(detail=True, methods=["patch"], url_path="cuffs/<int:cuff_id>")
    def correct_cuff(self, request: Request, cuff_id: int, **ids: int) -> Response:
        return self._correct(CuffCorrectionSerializer, ("cuff", cuff_id))

    @extend_schema(request=CalibrationCorrectionSerializer)
    @action(detail=True, methods=["patch"], url_path="calibrations/<int:calibration_id>")
    def correct_calibration(self, request: Request, calibration_id: int, **ids: int) -> Response:
        return self._correct(CalibrationCorrectionSerializer, ("calibration", calibration_id))

    def _correct(self, shape: type[Correction], part: tuple[str, int] | None = None) -> Response:
        device = self.get_object()
        row = services.find_part(device, *part) if part else device.model
        services.correct_equipment(self.access.user, device, row, *self.correction(shape))
        return self.show(self.get_object())
