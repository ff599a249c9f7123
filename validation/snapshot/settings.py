"""What a protocol's `standards` and `grading` mean."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from common.errors import InputError
from studies.protocols.definition import Definition
from validation.snapshot.record import DeviceRow, StudyRecord
from validation.standards import GradingOptions, Limit
from validation.standards.registry import DEFAULT_STANDARD, stored_options
from validation.stats.jsonable import Jsonable

OWN_LIMITS = DEFAULT_STANDARD
CALIBRATION = "calibration"
TIMINGS = ("rs2", "pat", "ptt")


@dataclass(frozen=True)
class GradingSettings(Jsonable):
    """The keys of `grading` that are not options of a standard."""

    confidence_level: float = 0.95
    cuffless_from: str = ""
    """The one of `TIMINGS` that a cuffless line uses; if empty, the first that a device gives."""

    def __post_init__(self) -> None:
        if not 0.8 <= self.confidence_level <= 0.999:
            raise InputError(
                f"the confidence level is {self.confidence_level:g}; give 0.8 to 0.999"
            )
        if self.cuffless_from not in ("", *TIMINGS):
            raise InputError(
                f"cuffless_from is {self.cuffless_from!r}; allowed: {', '.join(TIMINGS)}"
            )

    @classmethod
    def of(cls, grading: Mapping[str, Any]) -> "GradingSettings":
        return cls.from_json({key: grading[key] for key in _SETTINGS if key in grading})


_SETTINGS = tuple(field.name for field in fields(GradingSettings))


def standards_of(definition: Definition) -> tuple[str, ...]:
    """A protocol that names no standard still gets its pairs and statistics."""
    return definition.standards or (OWN_LIMITS,)


def protocol_options(definition: Definition) -> GradingOptions:
    stored = {key: value for key, value in definition.grading.items() if key not in _SETTINGS}
    if not stored.get("limits"):
        stored["limits"] = [Limit(measure).to_json() for measure in definition.measures]
    return stored_options(stored)


def options_for(record: StudyRecord, device: DeviceRow) -> GradingOptions:
    """The protocol's options, with the device's cuffs and the rules that were checked."""
    cuffs = [{"low_cm": c.lowest_cm, "high_cm": c.highest_cm, "name": c.name} for c in device.cuffs]
    checked = [rule.rule_id for rule in record.checked_rules]
    stored = protocol_options(record.definition).to_json()
    return GradingOptions.from_json(stored | {"cuffs": cuffs, "checked_rules": checked})
