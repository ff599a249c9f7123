"""The quantities that are recorded, with their units and plausible ranges. No Django."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from common.plugins import Registry


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    unit: str
    lowest: float
    highest: float
    decimals: int
    analysis_value: str = ""
    """The key of an analysis's `values` that yields this measure."""

    def problem_with(self, value: float) -> str | None:
        if math.isfinite(value) and self.lowest <= value <= self.highest:
            return None
        return f"{value:g} is outside {self.lowest:g}-{self.highest:g} {self.unit}".rstrip()


def _check_plugin(measure: Measure) -> None:
    if not (measure.key.isidentifier() and measure.key.islower()):
        raise ValueError(f"the key {measure.key!r} must be a lower-case identifier")
    if not -10_000 < measure.lowest < measure.highest < 10_000:
        raise ValueError("the plausible range must be in ascending order and within ±10,000")


MEASURES = Registry(
    "pulsegrade.measures",
    Measure,
    (
        Measure("sbp", "SBP", "mmHg", 40, 300, 0, "sbp_mmhg"),
        Measure("dbp", "DBP", "mmHg", 20, 200, 0, "dbp_mmhg"),
        Measure("map", "Mean pressure", "mmHg", 25, 250, 0, "map_mmhg"),
        Measure("pulse", "Heart rate", "bpm", 20, 260, 0, "heart_rate_bpm"),
        Measure("pwv", "PWV", "m/s", 1, 35, 2, "pwv_m_s"),
        Measure("ptt", "Transit time", "ms", 5, 600, 1, "ptt_ms"),
        Measure("pat", "Pulse arrival time", "ms", 20, 700, 1, "pat_ms"),
        Measure("rs2", "R to S2", "ms", 120, 700, 1, "rs2_ms"),
        Measure("aix", "Augmentation index", "%", -60, 80, 1, "augmentation_index_percent"),
    ),
    lambda measure: measure.key,
    _check_plugin,
)
"""What a reading can contain."""

SUBJECT_MEASURES = {
    measure.key: measure
    for measure in (
        Measure("age", "Age", "years", 0, 120, 0),
        Measure("arm_cm", "Arm circumference", "cm", 3, 90, 1),
        Measure("height_cm", "Height", "cm", 30, 250, 0),
        Measure("weight_kg", "Weight", "kg", 1, 400, 1),
        Measure("bmi", "BMI", "kg/m²", 8, 100, 1),
        Measure("direct_mm", "Carotid to femoral distance", "mm", 150, 1200, 0),
        Measure("notch_to_carotid_mm", "Notch to carotid distance", "mm", 20, 300, 0),
        Measure("notch_to_femoral_mm", "Notch to femoral distance", "mm", 150, 1200, 0),
        Measure("given_path_mm", "Path length", "mm", 100, 2500, 0),
        replace(MEASURES["sbp"], key="entry_sbp", label="Entry SBP"),
        replace(MEASURES["dbp"], key="entry_dbp", label="Entry DBP"),
        replace(MEASURES["pulse"], key="entry_pulse", label="Entry heart rate"),
    )
}
"""What is measured once for each subject."""

CONDITIONS = {
    "non-sinus-rhythm": "Non-sinus rhythm",
    "pacemaker": "Pacemaker",
    "pregnancy": "Pregnancy",
    "carotid-stenosis": "Carotid stenosis",
    "femoral-stenosis": "Femoral stenosis",
}
"""The medical conditions for which a standard may exclude a subject, by their stored names."""


def body_mass_index(
    height_cm: float | None, weight_kg: float | None, stated: float | None = None
) -> float | None:
    """Calculated from height and weight where both are known, and otherwise as stated."""
    return weight_kg * 10_000 / height_cm**2 if height_cm and weight_kg else stated


def problems_with(values: Mapping[str, float]) -> dict[str, str]:
    """Say what is implausible in one reading, keyed by measure."""
    problems = {}
    for key, value in values.items():
        if key not in MEASURES:
            problems[key] = f"unknown measure; allowed: {', '.join(MEASURES)}"
        elif problem := MEASURES[key].problem_with(value):
            problems[key] = problem
    if not problems and "sbp" in values and values.get("dbp", -math.inf) >= values["sbp"]:
        problems["dbp"] = f"DBP {values['dbp']:g} is not below SBP {values['sbp']:g}"
    return problems
