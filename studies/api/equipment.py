"""Devices, with their units, cuffs and calibrations."""

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from devices.models import Calibration, Cuff, DeviceUnit
from studies.access import Access
from studies.api.base import Scoped, StudyViewSet
from studies.models import StudyDevice
from studies.protocols.definition import REFERENCE, TEST
from studies.services import equipment


class CalibrationSerializer(serializers.ModelSerializer):
    unit = Scoped(Access.units)

    class Meta:
        model = Calibration
        fields = ["id", "unit", "performed_on", "due_on", "certificate"]


class UnitSerializer(serializers.ModelSerializer):
    delays_ms = serializers.DictField(child=serializers.FloatField(), required=False)
    calibrations = CalibrationSerializer(many=True, read_only=True)

    class Meta:
        model = DeviceUnit
        fields = ["id", "serial_number", "firmware_version", "delays_ms", "calibrations"]


class CuffSerializer(serializers.ModelSerializer):
    class Meta:
        model = Cuff
        fields = ["id", "name", "lowest_cm", "highest_cm"]


class DeviceSerializer(serializers.ModelSerializer):
    manufacturer = serializers.CharField(source="model.manufacturer")
    name = serializers.CharField(source="model.name")
    profile = serializers.CharField(source="model.profile")
    units = UnitSerializer(source="model.units", many=True)
    cuffs = CuffSerializer(source="model.cuffs", many=True)

    class Meta:
        model = StudyDevice
        fields = ["id", "role", "manufacturer", "name", "profile", "units", "cuffs"]


class NewDeviceSerializer(serializers.Serializer):
    role = serializers.ChoiceField([REFERENCE, TEST])
    manufacturer = serializers.CharField(max_length=100, required=False, allow_blank=True)
    name = serializers.CharField(max_length=100)
    serial_number = serializers.CharField(max_length=100)
    firmware_version = serializers.CharField(max_length=100, required=False, allow_blank=True)
    profile = serializers.CharField(max_length=60, required=False, allow_blank=True)


class Devices(StudyViewSet):
    serializer_class = DeviceSerializer

    def rows(self) -> QuerySet:
        return self.access.devices()

    @extend_schema(request=NewDeviceSerializer)
    def create(self, request: Request, **ids: int) -> Response:
        data = self.data(NewDeviceSerializer)
        device = equipment.register_device(self.access.user, self.access.study, **data)
        return self.show(device, created=True)

    @extend_schema(request=UnitSerializer)
    @action(detail=True, methods=["post"])
    def units(self, request: Request, **ids: int) -> Response:
        equipment.add_unit(self.access.user, self.get_object(), **self.data(UnitSerializer))
        return self.show(self.get_object())

    @extend_schema(request=CuffSerializer)
    @action(detail=True, methods=["post"])
    def cuffs(self, request: Request, **ids: int) -> Response:
        equipment.add_cuff(self.access.user, self.get_object(), **self.data(CuffSerializer))
        return self.show(self.get_object())

    @extend_schema(request=CalibrationSerializer)
    @action(detail=True, methods=["post"])
    def calibrations(self, request: Request, **ids: int) -> Response:
        data = self.data(CalibrationSerializer)
        equipment.record_calibration(self.access.user, self.get_object(), **data)
        return self.show(self.get_object())
