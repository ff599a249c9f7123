"""What every stored reading must satisfy, whatever its origin."""

from collections.abc import Container, Mapping
from datetime import datetime

from common.errors import FieldsError, InputError
from devices.models import DeviceUnit
from studies import times
from studies.measures import problems_with
from studies.models import Session, StudyDevice

Values = Mapping[str, float]


def checked_values(values: Values, failure: str = "") -> dict[str, float]:
    """A reading has either plausible values or the cause of its failure."""
    if values and failure:
        raise FieldsError({"failure": "Give either values or the cause of a failure, not both."})
    if not values and not failure:
        raise FieldsError({"values": "Give at least one value, or the cause of the failure."})
    if problems := problems_with(values):
        raise FieldsError(problems)
    return {key: float(value) for key, value in values.items()}


def require_measures(session: Session, values: Values, among: Container[str]) -> None:
    measures = session.protocol.definition.measures
    if missing := [key for key in measures if key in among and key not in values]:
        raise FieldsError(dict.fromkeys(missing, "The protocol needs this value."))


def checked_time(session: Session, taken_at: datetime | None) -> datetime | None:
    try:
        return taken_at and times.past_instant(taken_at, session.subject.site)
    except InputError as error:
        raise FieldsError({"taken_at": str(error)}) from error


def check_unit(device: StudyDevice, unit: DeviceUnit | None) -> None:
    if unit and unit.model_id != device.model_id:
        raise FieldsError({"unit": f"That is not a unit of {device}."})
