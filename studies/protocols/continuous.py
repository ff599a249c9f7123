"""Protocols in which each device gives a series of timed values, in place of readings at steps."""

from collections.abc import Sequence

from studies.protocols.definition import Definition, ProtocolStep

SECTION = "continuous"
"""The protocol's section that says how series are aligned and cut into epochs."""


def continuous_protocol(
    name: str,
    measures: Sequence[str],
    *,
    epoch_s: float,
    calibration_s: float = 0,
    criteria: Sequence[str] = (),
) -> Definition:
    section = {
        "epoch_s": epoch_s,
        "stamp": "",
        "calibration_s": calibration_s,
        "alignment": "clocks",
    }
    # Every protocol has steps. These take the rows of an imported pre-paired table.
    steps = ProtocolStep("R1", optional=True), ProtocolStep("T1", optional=True)
    return Definition(
        name, tuple(measures), steps, criteria=tuple(criteria), sections={SECTION: section}
    )


def is_continuous(definition: Definition) -> bool:
    return SECTION in definition.sections
