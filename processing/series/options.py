"""What a user can say about how a device's files become a series."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from common.errors import FieldsError
from studies.tables.options import DATE_ORDERS, DECIMAL_MARKS

TABLE = "table"
SOURCES = {
    TABLE: "The device's exported values",
    "arterial": "An arterial line or finger cuff waveform",
    "ecg": "Heart rate from an ECG",
    "pulse": "Heart rate from a PPG or another pulse wave",
    "heart-sounds": "Heart rate from heart sounds",
    "cuff": "Oscillometric pressure from each cuff deflation",
    "pat": "Pressure from pulse arrival time (ECG and a pulse wave)",
    "rs2": "Pressure from the R to S2 interval (ECG and heart sounds)",
}
TIME_UNITS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}


@dataclass(frozen=True)
class SeriesOptions:
    """Whatever is left empty is worked out from the files."""

    source: str = ""
    """One of `SOURCES`."""
    channel: str = ""
    """The name of a channel or a column. For several columns, as in "sbp=Sys, dbp=Dia"."""
    rate_hz: float | None = None
    time_column: str = ""
    time_unit: str = ""
    decimal: str = ""
    dates: str = ""
    sheet: str = ""
    missing: str = ""
    """Codes that stand for a missing value, such as "999, -1"."""

    def __post_init__(self) -> None:
        choices: dict[str, Collection[str]] = {
            "source": SOURCES,
            "time_unit": TIME_UNITS,
            "decimal": DECIMAL_MARKS,
            "dates": DATE_ORDERS,
        }
        for name, allowed in choices.items():
            if getattr(self, name) not in ("", *allowed):
                raise FieldsError({name: f"Choose one of: {', '.join(allowed)}."})

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})
