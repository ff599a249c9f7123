"""The quantities that a reading can hold, with their units and plausible ranges. No Django."""

import math
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    unit: str
    lowest: float
    highest: float
    decimals: int
    analysis_value: str
    """The key of an analysis's `values` that yields this measure."""

    def problem_with(self, value: float) -> str | None:
        if math.isfinite(value) and self.lowest <= value <= self.highest:
            return None
        return f"{value:g} is outside {self.lowest:g}-{self.highest:g} {self.unit}"


MEASURES = {
    measure.key: measure
    for measure in (
        Measure("sbp", "SBP", "mmHg", 40, 300, 0, "sbp_mmhg"),
        Measure("dbp", "DBP", "mmHg", 20, 200, 0, "dbp_mmhg"),
        Measure("map", "Mean pressure", "mmHg", 25, 250, 0, "map_mmhg"),
        Measure("pulse", "Heart rate", "bpm", 20, 260, 0, "heart_rate_bpm"),
        Measure("pwv", "PWV", "m/s", 1, 35, 2, "pwv_m_s"),
        Measure("ptt", "Transit time", "ms", 5, 600, 1, "ptt_ms"),
        Measure("pat", "Pulse arrival time", "ms", 20, 700, 1, "pat_ms"),
        Measure("rs2", "R to S2", "ms", 120, 700, 1, "rs2_ms"),
        Measure("aix", "Augmentation index", "%", -60, 80, 1, "augmentation_index_percent"),
    )
}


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
