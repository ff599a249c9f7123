"""Marking results that compare channels whose files have no common clock."""

from dataclasses import replace

from processing.dsp.findings import Findings
from processing.dsp.signals import Signal, clock_problem


def with_clock_check(findings: Findings, *channels: Signal) -> Findings:
    """Keep the values, but note that a time between the `channels` is unverified."""
    problem = clock_problem(*channels)
    if problem is None:
        return findings
    notes = {**findings.notes, "clock": "not shared", "quality": "unverified"}
    return replace(findings, warnings=(*findings.warnings, problem), notes=notes)
