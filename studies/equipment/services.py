"""Registering a study's devices, with their units, cuffs and calibrations."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404

from audit.models import User
from common.errors import FieldsError, InputError
from devices.models import Calibration, Cuff, DeviceModel, DeviceUnit
from studies.changes import changing, fresh, only
from studies.equipment.calibration import review_use
from studies.models import Session, Study, StudyDevice
from studies.models.study import UNUSED
from studies.protocols.definition import REFERENCE, TEST
from studies.roles import Action

Equipment = DeviceModel | DeviceUnit | Cuff | Calibration

CORRECTABLE_FIELDS: dict[type, tuple[str, ...]] = {
    DeviceModel: ("manufacturer", "name", "profile"),
    DeviceUnit: ("serial_number", "firmware_version", "delays_ms"),
    Cuff: ("name", "lowest_cm", "highest_cm"),
    Calibration: ("performed_on", "due_on", "certificate"),
}


def register_device(
    user: User,
    study: Study,
    *,
    role: str,
    name: str,
    serial_number: str,
    manufacturer: str = "",
    firmware_version: str = "",
    profile: str = "",
) -> StudyDevice:
    with changing(user, study, Action.SET_UP) as change:
        if role == REFERENCE and study.devices.filter(role=REFERENCE).exists():
            raise FieldsError({"role": "A study has one reference. Add further units to it."})
        model = DeviceModel(manufacturer=manufacturer, name=name, profile=profile)
        _require_distinct_name(study, model)
        change.save(model, "created")
        device = change.save(StudyDevice(study=study, model=model, role=role), "device registered")
        add_unit(user, device, serial_number, firmware_version)
        return device


def change_role(user: User, device: StudyDevice, role: str, reason: str) -> StudyDevice:
    """Change a device's role. If it becomes the reference, the old one becomes a test device."""
    with changing(user, device.study, Action.SET_UP) as change:
        device = fresh(device)
        has_sessions = Session.objects.filter(subject__study=change.study).exists()
        if has_sessions and REFERENCE in (role, device.role):
            raise InputError("The reference is fixed once the study has a session.")
        if role == UNUSED and device.readings.exists():
            raise InputError(f"{device} has readings, so the report must account for it.")
        if role == REFERENCE:
            for other in change.study.devices.filter(role=REFERENCE).exclude(pk=device.pk):
                change.correct(other, {"role": TEST}, reason)
        return change.correct(device, {"role": role}, reason)


def add_unit(
    user: User,
    device: StudyDevice,
    serial_number: str,
    firmware_version: str = "",
    delays_ms: Mapping[str, float] | None = None,
) -> DeviceUnit:
    """Another unit of the device, or a known one under new firmware."""
    identity = {"serial_number": serial_number, "firmware_version": firmware_version}
    with changing(user, device.study, Action.SET_UP) as change:
        if device.model.units.filter(**identity).exists():
            raise FieldsError(
                {"serial_number": "This unit is already registered with that firmware."}
            )
        unit = DeviceUnit(model=device.model, delays_ms=dict(delays_ms or {}), **identity)
        return change.save(unit, "created")


def add_cuff(
    user: User, device: StudyDevice, name: str, lowest_cm: float, highest_cm: float
) -> Cuff:
    with changing(user, device.study, Action.SET_UP) as change:
        cuff = Cuff(model=device.model, name=name, lowest_cm=lowest_cm, highest_cm=highest_cm)
        _require_distinct_name(device.study, cuff)
        return change.save(cuff, "created")


def record_calibration(
    user: User,
    device: StudyDevice,
    unit: DeviceUnit,
    performed_on: date,
    due_on: date,
    certificate: str = "",
) -> Calibration:
    with changing(user, device.study, Action.SET_UP) as change:
        _require_part_of(device, unit)
        calibration = Calibration(
            unit=unit, performed_on=performed_on, due_on=due_on, certificate=certificate
        )
        change.save(calibration, "created")
        review_use(change, unit)
        return calibration


def find_part(device: StudyDevice, kind: str, part_id: int) -> Equipment:
    """The device's own model, unit, cuff or calibration; another's is not found."""
    parts: dict[str, Any] = {
        "model": DeviceModel.objects.filter(pk=device.model_id),
        "unit": device.model.units,
        "cuff": device.model.cuffs,
        "calibration": Calibration.objects.filter(unit__model=device.model_id),
    }
    if kind not in parts:
        raise Http404
    return get_object_or_404(parts[kind], pk=part_id)


def correct_equipment(
    user: User,
    device: StudyDevice,
    row: Equipment,
    values: Mapping[str, Any],
    reason: str,
    revision: int | None = None,
) -> Equipment:
    with changing(user, device.study, Action.SET_UP) as change:
        _require_part_of(device, row)
        only(values, CORRECTABLE_FIELDS[type(row)])
        if isinstance(row, DeviceModel | Cuff):
            for name, value in values.items():
                setattr(row, name, value)
            _require_distinct_name(device.study, row)
        corrected = change.correct(row, values, reason, revision)
        if isinstance(corrected, Calibration):
            review_use(change, corrected.unit)
        return corrected


def _require_part_of(device: StudyDevice, row: Equipment) -> None:
    part = row.unit if isinstance(row, Calibration) else row
    if (part.pk if isinstance(part, DeviceModel) else part.model_id) != device.model_id:
        raise FieldsError({"unit": f"That does not belong to {device}."})


def _require_distinct_name(study: Study, row: DeviceModel | Cuff) -> None:
    """Reports and imports identify devices and cuffs by name."""
    if isinstance(row, Cuff):
        taken = row.model.cuffs.filter(name__iexact=row.name).exclude(pk=row.pk).exists()
    else:
        others = study.devices.exclude(model=row.pk).select_related("model")
        taken = str(row).casefold() in {str(other).casefold() for other in others}
    if taken:
        raise FieldsError(
            {"name": f"The name {row.name} is already in use. Choose a different one."}
        )
