"""One run of a method: its findings, and all that is needed to repeat it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from processing.dsp.findings import Findings
from processing.dsp.method import ParameterValue
from processing.dsp.roles import UsedChannel
from processing.dsp.signals import Floats


@dataclass(frozen=True, eq=False)
class Result:
    method: str
    version: str
    findings: Findings
    channels: Mapping[str, tuple[UsedChannel, ...]]
    parameters: Mapping[str, ParameterValue]
    package: str = ""
    """The name and version of the plug-in package that the method comes from, if any."""

    def as_json(self) -> dict[str, Any]:
        """Plain types and no NaN: a missing value is left out, a missing cell is None."""
        findings = self.findings
        return {
            "method": self.method,
            "version": self.version,
            **({"package": self.package} if self.package else {}),
            "usable": findings.usable,
            "reason": findings.reason,
            "values": {
                name: int(value) if isinstance(value, int | np.integer) else float(value)
                for name, value in findings.values.items()
                if math.isfinite(value)
            },
            "notes": dict(findings.notes),
            "events": {
                name: [time_s for time_s in _cells(times_s) if time_s is not None]
                for name, times_s in findings.events.items()
            },
            "per_beat": {name: _cells(column) for name, column in findings.per_beat.items()},
            "rejected": [
                {"time_s": float(beat.time_s), "reason": beat.reason} for beat in findings.rejected
            ],
            "curves": {
                name: {"rate_hz": each.rate_hz, "unit": each.unit, "samples": _cells(each.samples)}
                for name, each in findings.curves.items()
            },
            "warnings": list(findings.warnings),
            "channels": {
                role: [asdict(channel) for channel in used] for role, used in self.channels.items()
            },
            "parameters": dict(self.parameters),
        }


def _cells(column: Floats) -> list[float | None]:
    return [cell if math.isfinite(cell) else None for cell in np.asarray(column, float).tolist()]
