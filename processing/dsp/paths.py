"""The path length of a pulse wave, and the rule by which it was measured."""

import math
from dataclasses import dataclass

from common.errors import InputError

DIRECT_FACTOR = 0.8
RISK_THRESHOLD_M_S = 10.0

_NORMAL_MEDIANS_M_S = ((30, 6.1), (40, 6.4), (50, 6.9), (60, 8.1), (70, 9.7), (math.inf, 10.6))


@dataclass(frozen=True)
class PathLength:
    length_mm: float
    rule: str
    """direct (0.8 × carotid to femoral), subtracted, or given."""

    def __post_init__(self) -> None:
        if not 0 < self.length_mm < math.inf:
            raise InputError(f"the {self.rule} path is {self.length_mm:g} mm; it must be above 0")

    def velocity_m_s(self, transit_ms: float) -> float:
        return self.length_mm / transit_ms


def path_length(
    *,
    rule: str | None = None,
    path_mm: float | None = None,
    direct_mm: float | None = None,
    notch_femoral_mm: float | None = None,
    notch_carotid_mm: float | None = None,
) -> PathLength | None:
    """The path under `rule`; without one, the first of given, direct and subtracted at hand."""
    paths: dict[str, float] = {}
    if path_mm is not None:
        paths["given"] = path_mm
    if direct_mm is not None:
        paths["direct"] = DIRECT_FACTOR * direct_mm
    if notch_femoral_mm is not None and notch_carotid_mm is not None:
        paths["subtracted"] = notch_femoral_mm - notch_carotid_mm
    elif rule is None and not paths and (notch_femoral_mm, notch_carotid_mm) != (None, None):
        rule = "subtracted"
    rule = rule or next(iter(paths), None)
    if rule is None:
        return None
    needs = {
        "given": "path_mm",
        "direct": "direct_mm",
        "subtracted": "notch_femoral_mm and notch_carotid_mm",
    }
    if rule not in needs:
        raise InputError(f"there is no path rule {rule!r}; allowed: {', '.join(needs)}")
    if rule not in paths:
        raise InputError(f"the {rule} path rule needs {needs[rule]}")
    return PathLength(paths[rule], rule)


def restate_pwv(pwv_m_s: float, measured_on: PathLength, restated_on: PathLength) -> float:
    """The velocity that the same transit time gives over another path."""
    return pwv_m_s * restated_on.length_mm / measured_on.length_mm


def normal_pwv_m_s(age_years: float) -> float:
    """The median carotid-femoral PWV of healthy people of that age, on the direct rule."""
    return next(median for below, median in _NORMAL_MEDIANS_M_S if age_years < below)
