"""How a recording is to be analysed: a user's choices over the protocol's, over the defaults."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from common.errors import FieldsError, InputError
from devices.profiles.services import all_profiles
from devices.wire.profile import Profile
from processing.dsp.method import ExcludedStretch, Method, MovedMark
from processing.dsp.parameters import check_parameters
from processing.dsp.registry import find_method, methods_for
from processing.dsp.roles import RoleChoices
from processing.formats import ReadOptions
from studies.models import Session, StudyDevice
from studies.protocols.definition import TEST, Definition

HIGHEST_RATE_HZ = 1_000_000

SUBJECT_PARAMETERS = (
    "path_mm", "direct_mm", "notch_femoral_mm", "notch_carotid_mm", "path_rule", "age_years",
)  # fmt: skip
"""These come from the subject's record and the protocol alone."""

# The first of a protocol's measures in this order chooses the method; a plug-in's precedes them.
_LEADING = ("pwv", "ptt", "sbp", "dbp", "map", "rs2", "pat", "aix", "pulse")


@dataclass(frozen=True)
class AnalysisSettings:
    method: str = ""
    """Empty for the first of `usual_methods` that finds its channels by name."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    roles: RoleChoices = field(default_factory=dict)
    rate_hz: float | None = None
    """For files that state no rate."""
    excluded: tuple[ExcludedStretch, ...] = ()
    moved_marks: tuple[MovedMark, ...] = ()
    read_options: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `ReadOptions`."""

    def to_json(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
            if value
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        fields = dict(stored)
        fields["excluded"] = tuple(ExcludedStretch(**each) for each in stored.get("excluded", ()))
        fields["moved_marks"] = tuple(MovedMark(**each) for each in stored.get("moved_marks", ()))
        return cls(**fields)

    def changed(self, **changes: Any) -> Self:
        """With these fields replaced. Another method drops what belonged to the old one."""
        if self.method and changes.get("method", self.method) != self.method:
            changes = {"parameters": {}, "roles": {}, "moved_marks": ()} | changes
        for name in ("excluded", "moved_marks"):
            changes[name] = tuple(changes.get(name, getattr(self, name)))
        return replace(self, **changes)

    def check(self) -> None:
        """Refuse what is wrong whatever the files contain."""
        ReadOptions.from_json(self.read_options)
        if self.rate_hz is not None and not 0 < self.rate_hz <= HIGHEST_RATE_HZ:
            raise FieldsError({"rate_hz": f"Give a rate above 0 and up to {HIGHEST_RATE_HZ} Hz."})
        if not all(-math.inf < each.start_s < each.end_s < math.inf for each in self.excluded):
            raise FieldsError({"excluded": "An excluded stretch must end after it starts."})
        if not all(math.isfinite(each.from_s + each.to_s) for each in self.moved_marks):
            raise FieldsError({"moved_marks": "A mark's times must be numbers."})
        if self.method:
            self._check_against(find_method(self.method))
        elif self.parameters or self.roles or self.moved_marks:
            raise FieldsError({"method": "Name the method that these settings are for."})

    def _check_against(self, method: Method) -> None:
        for name, chosen in self.roles.items():
            listed = chosen if isinstance(chosen, list | tuple) else [chosen]
            if not all(type(each) is int or _is_name(each) for each in listed):
                raise FieldsError({"roles": f"Give {name!r} a channel's name or index, or a list."})
        if own := [name for name in self.parameters if name in SUBJECT_PARAMETERS]:
            raise InputError(f"{own[0]} comes from the subject's record; edit it there")
        check_parameters(method, self.parameters)
        if strays := [
            each.event for each in self.moved_marks if each.event not in method.event_roles
        ]:
            raise InputError(f"{method.name} has no marks of the kind {strays[0]!r}")
        known = [role.name for role in method.roles]
        if unknown := [name for name in self.roles if name not in known]:
            raise InputError(
                f"{method.name} has no role {unknown[0]!r}; allowed: {', '.join(known)}"
            )


def _is_name(text: object) -> bool:
    return isinstance(text, str) and text.isprintable()


def profile_of(device: StudyDevice) -> Profile | None:
    name = device.model.profile
    return next((each for each in all_profiles() if each.name == name), None) if name else None


def timings_sought(definition: Definition, device: StudyDevice) -> tuple[str, ...]:
    """A cuffless device gives one of these, and each subject's calibration makes it a pressure."""
    calibrates = any(step.phase == "calibration" for step in definition.steps)
    return ("rs2", "pat", "ptt") if calibrates and device.role == TEST else ()


def usual_methods(definition: Definition, device: StudyDevice) -> list[str]:
    """The methods that yield the protocol's measures, the device's own first."""
    measures = timings_sought(definition, device) or _leading_measure(definition)
    names = [name for key in measures for name in methods_for(key)]
    profile = profile_of(device)
    return sorted(names, key=lambda name: not (profile and profile.method == name))


def _leading_measure(definition: Definition) -> list[str]:
    known = [key for key in definition.measures if methods_for(key)]
    return sorted(known, key=lambda key: _LEADING.index(key) if key in _LEADING else -1)[:1]


def protocol_settings(definition: Definition, device: StudyDevice) -> AnalysisSettings:
    settings = AnalysisSettings.from_json(definition.analysis.get(str(device.pk), {}))
    usual = usual_methods(definition, device)
    return settings if settings.method or len(usual) != 1 else replace(settings, method=usual[0])


def subject_parameters(method: Method, session: Session) -> dict[str, Any]:
    """The path goes in as its distances, so that the result names the rule."""
    subject, rule = session.subject, session.protocol.definition.path_rule
    known: dict[str, Any] = {"age_years": subject.age}
    if subject.path_mm(rule) is not None:
        distances: dict[str, dict[str, Any]] = {
            "direct": {"direct_mm": subject.direct_mm},
            "subtracted": {
                "notch_femoral_mm": subject.notch_to_femoral_mm,
                "notch_carotid_mm": subject.notch_to_carotid_mm,
            },
            "given": {"path_mm": subject.given_path_mm},
        }
        known |= {"path_rule": rule, **distances[rule]}
    return {each.name: known[each.name] for each in method.parameters if each.name in known}
