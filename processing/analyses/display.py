"""An analysis's values and settings in words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from processing.dsp.registry import METHODS
from studies.measures import MEASURES

_UNITS = {
    "_mmhg_s": "mmHg/s", "_m_s": "m/s", "_mmhg": "mmHg", "_percent": "%", "_bpm": "bpm",
    "_ms": "ms", "_mm": "mm", "_hz": "Hz", "_db": "dB", "_s": "s",
}  # fmt: skip
_WORDS = {"rs1": "R to S1", "rs2": "R to S2", "s1s2": "S1 to S2", "ptt": "transit time"}
_CAPITALS = {"sd", "pwv", "pat", "sbp", "dbp", "map", "rr", "s1", "s2", "ecg", "pcg", "snr"}
_FLAGS = {"irregular_rhythm"}
_MEASURE_OF_VALUE = {measure.analysis_value: measure for measure in MEASURES.values()}


@dataclass(frozen=True)
class Labelled:
    key: str
    label: str
    text: str
    unit: str


def words(name: str) -> str:
    parts = [part.upper() if part in _CAPITALS else part for part in name.split("_")]
    text = " ".join(_WORDS.get(part, part) for part in parts)
    return text[:1].upper() + text[1:]


def labelled(values: Mapping[str, float]) -> list[Labelled]:
    """The measures first and the rest by name, since a database keeps no order of keys."""
    order = [key for key in _MEASURE_OF_VALUE if key in values]
    return [_labelled(key, values[key]) for key in order + sorted(set(values) - set(order))]


def _labelled(key: str, value: float) -> Labelled:
    if measure := _MEASURE_OF_VALUE.get(key):
        return Labelled(key, measure.label, f"{value:.{max(measure.decimals, 1)}f}", measure.unit)
    if key in _FLAGS:
        return Labelled(key, words(key), "Yes" if value else "No", "")
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    text = f"{round(value, 2):.10g}"
    return Labelled(key, words(key.removesuffix(suffix)), text, _UNITS.get(suffix, ""))


def method_title(name: str) -> str:
    return METHODS[name].title if name in METHODS else name


def described_parameters(method: str, parameters: Mapping[str, Any]) -> list[tuple[str, Any]]:
    known = METHODS[method].parameters if method in METHODS else ()
    labels = {each.name: each.label for each in known}
    return [
        (labels.get(name, name), ("Yes" if value else "No") if isinstance(value, bool) else value)
        for name in dict.fromkeys([*labels, *parameters])
        if (value := parameters.get(name)) is not None
    ]
