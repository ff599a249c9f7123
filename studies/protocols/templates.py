"""The protocols that a new study copies."""

from dataclasses import replace
from typing import Any

from studies.protocols.definition import Definition, ProtocolStep

MINUTE_S = 60
PRESSURES = ("sbp", "dbp")


def _sequence(rest_s: int, max_pairs: int = 3) -> tuple[ProtocolStep, ...]:
    steps = [
        ProtocolStep("R0", "Entry pressure"),
        ProtocolStep("T0", "Familiarisation", rest_s),
        ProtocolStep("R1", rest_s=rest_s),
    ]
    for number in range(1, max_pairs + 1):
        spare = number > 3
        steps.append(ProtocolStep(f"T{number}", rest_s=rest_s, optional=spare))
        steps.append(ProtocolStep(f"R{number + 1}", rest_s=rest_s, optional=spare))
    return tuple(steps)


def _pair(
    number: int, label: str = "", rest_s: int = 0, phase: str = "", load_w: int | None = None
) -> tuple[ProtocolStep, ProtocolStep]:
    return (
        ProtocolStep(f"R{number}", label, rest_s, phase, load_w),
        ProtocolStep(f"T{number}", label, 0, phase, load_w),
    )


_THREE_PAIRS = (*_pair(1), *_pair(2), *_pair(3))
_STAGE_S = 3 * MINUTE_S
_EXERCISE_CRITERIA = ("Cleared for exercise by a physician", "Regular heart rhythm")

RECOMMENDED: dict[str, dict[str, Any]] = {}
"""By template: the grading options that the page for a new study applies. The API does not."""

# Higher apps and plug-in standards add to this at start-up, so read it only when it is needed.
TEMPLATES = {
    "iso": Definition(
        name="ISO 81060-2, same arm in sequence",
        measures=PRESSURES,
        steps=_sequence(MINUTE_S, max_pairs=8),
        pairing="sequence",
        two_observers=True,
        criteria=("Older than 12 years", "Regular heart rhythm", "Korotkoff sounds are audible"),
        standards=("iso81060-2", "bhs"),
    ),
    "bhs": Definition(
        name="BHS 1993, same arm in sequence",
        measures=PRESSURES,
        steps=_sequence(30, max_pairs=5),
        pairing="sequence",
        two_observers=True,
        criteria=("Regular heart rhythm", "Korotkoff sounds are audible"),
        standards=("bhs",),
    ),
    "esh-ip": Definition(
        name="ESH International Protocol 2010",
        measures=PRESSURES,
        steps=_sequence(30, max_pairs=5),
        pairing="sequence",
        two_observers=True,
        criteria=("25 years or older", "Regular heart rhythm", "Korotkoff sounds are audible"),
        standards=("esh-ip2010",),
    ),
    "artery": Definition(
        name="ARTERY pulse wave velocity",
        measures=("pwv",),
        steps=(*_THREE_PAIRS, *(replace(step, optional=True) for step in (*_pair(4), *_pair(5)))),
        random_start=True,
        swap_operators=True,
        criteria=(
            "Sinus rhythm",
            "No pacemaker",
            "Not pregnant",
            "BMI of 30 or less",
            "No carotid or femoral stenosis",
        ),
        standards=("artery2010",),
    ),
    "ergometer": Definition(
        name="Ergometer stress test",
        measures=(*PRESSURES, "pulse"),
        steps=(
            *_pair(0, "Rest", phase="rest", load_w=0),
            *(
                step
                for stage in range(1, 5)
                for step in _pair(stage, f"{50 * stage} W", _STAGE_S, "exercise", 50 * stage)
            ),
            *_pair(5, "Recovery at 50 W", _STAGE_S, "recovery", 50),
        ),
        criteria=_EXERCISE_CRITERIA,
        standards=("own-limits",),
        grading={
            "limits": [{"measure": measure, "mean": 5, "sd": 8} for measure in PRESSURES],
            "least_subjects": 35,
        },
    ),
    "iso-exercise": Definition(
        name="ISO 81060-2 during exercise, at a steady load",
        measures=(*PRESSURES, "pulse"),
        steps=tuple(
            replace(step, phase="exercise" if step.number else "rest")
            for step in _sequence(MINUTE_S, max_pairs=8)
        ),
        pairing="sequence",
        two_observers=True,
        criteria=_EXERCISE_CRITERIA,
        standards=("iso81060-2",),
        grading={"population": "exercise"},
    ),
    "cuffless": Definition(
        name="Cuffless calibration",
        measures=PRESSURES,
        steps=(
            *_pair(0, "At rest", phase="calibration"),
            *_pair(1, "At rest again", MINUTE_S, "static"),
            # A line through a subject's readings needs a second pressure.
            *_pair(2, "After the first 3-minute run", _STAGE_S, "calibration"),
            *_pair(3, "After the second 3-minute run", _STAGE_S, "induced"),
            *_pair(4, "18 minutes later", 18 * MINUTE_S, "later"),
            *_pair(5, "43 minutes later", 25 * MINUTE_S, "later"),
            # IEEE 1708 asks for as many falls from the mean calibration pressure as rises.
            *_pair(6, "After 10 minutes of slow breathing", 10 * MINUTE_S, "induced"),
        ),
        criteria=("Cleared for exercise by a physician",),
        standards=("ieee1708",),
    ),
    "paired-pressure": Definition(
        name="Blood pressure from pre-paired data",
        measures=PRESSURES,
        steps=_THREE_PAIRS,
        standards=("iso81060-2", "bhs"),
    ),
    "heart-rate": Definition(
        name="Heart rate or another quantity, with the study's own limits",
        measures=("pulse",),
        steps=_THREE_PAIRS,
        standards=("own-limits",),
    ),
}


def template_choices() -> list[tuple[str, str]]:
    return [(key, definition.name) for key, definition in TEMPLATES.items()]
