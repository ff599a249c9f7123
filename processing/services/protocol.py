"""A device's method and parameters, as part of the protocol."""

from audit.models import User
from common.errors import FieldsError
from processing.choices import Settings
from studies.changes import changing
from studies.models import Protocol, StudyDevice
from studies.roles import Action
from studies.services.setup import revise_protocol


def set_analysis(
    user: User,
    device: StudyDevice,
    settings: Settings,
    reason: str = "",
    fingerprint: str | None = None,
) -> Protocol:
    """Sessions keep the protocol version that they were opened under."""
    with changing(user, device.study, Action.SET_UP) as change:
        if settings.excluded or settings.moved_marks:
            raise FieldsError({"excluded": "Exclusions and marks belong to one recording."})
        settings.check()
        by_device = change.study.current_protocol().definition.analysis
        by_device = {**by_device, str(device.pk): settings.to_json()}
        kept = {key: chosen for key, chosen in by_device.items() if chosen}
        return revise_protocol(user, change.study, {"analysis": kept}, reason, fingerprint)
