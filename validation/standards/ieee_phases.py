"""The phases of a study of a cuffless device, and the changes in pressure since calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from validation.standards.context import GradingContext, by_subject
from validation.standards.inputs import Pair, keyword
from validation.standards.selection import is_calibration
from validation.standards.sequence import mean_values

LEVELS = {"static": "Static", "induced": "Induced change", "elapsed": "Time since calibration"}
# How a phase's name may begin.
_BEGINNINGS = {
    "static": ("static", "rest"),
    "induced": ("induced", "change", "exercise", "run", "afterrun"),
    "elapsed": ("elapsed", "later", "timesince", "recovery"),
}
PRESSURE_CLASSES = {
    "Stage 2": (140, 90),
    "Stage 1": (130, 80),
    "Elevated": (120, 999),
    "Normal": (0, 0),
}
"""A subject is in the first class whose SBP or DBP the entry pressure reaches."""

Calibrations = Mapping[str, Mapping[str, float]]


def level_of(phase: str) -> str | None:
    word = keyword(phase)
    return next((level for level, starts in _BEGINNINGS.items() if word.startswith(starts)), None)


def pairs_by_level(pairs: Sequence[Pair]) -> dict[str, list[Pair]]:
    levels = {phase: level_of(phase) for phase in {pair.phase for pair in pairs}}
    return {name: [pair for pair in pairs if levels[pair.phase] == name] for name in LEVELS}


def calibrations_of(context: GradingContext) -> Calibrations:
    """Each subject's mean reference in the calibration phase, or else the entry values."""
    found = {}
    visits, paired = context.visits, by_subject(context.selection.calibrations)
    for subject in context.subjects:
        code = subject.code
        steps = visits[code].references.values() if code in visits else ()
        rows = [pair.reference for pair in paired.get(code, ())]
        rows = rows or [step.values for step in steps if is_calibration(step.readings[0].phase)]
        found[code] = mean_values(rows) if rows else _entry_values(context, code)
    return found


def baseline_of(pairs: Sequence[Pair], calibrations: Calibrations) -> list[Pair]:
    """The same pairs for a device that only repeats its calibration value."""
    return [replace(pair, test=calibrations[pair.subject]) for pair in pairs]


def pairs_by_class(context: GradingContext, calibrations: Calibrations) -> dict[str, list[Pair]]:
    """By entry pressure, or else by the pressure at calibration; lowest class first."""
    found: dict[str, list[Pair]] = {name: [] for name in reversed(PRESSURE_CLASSES)}
    for code, pairs in by_subject(context.pairs).items():
        entry = {**calibrations[code], **_entry_values(context, code)}
        for name, (sbp, dbp) in PRESSURE_CLASSES.items() if {"sbp", "dbp"} <= {*entry} else ():
            if entry["sbp"] >= sbp or entry["dbp"] >= dbp:
                found[name] += pairs
                break
    return found


def _entry_values(context: GradingContext, code: str) -> dict[str, float]:
    values = {measure: context.entry_value(code, measure) for measure in context.measures}
    return {measure: value for measure, value in values.items() if value is not None}
