"""The report's account of how series were read, aligned and cut into epochs."""

from collections.abc import Iterator

from processing.series.alignment import METHODS
from processing.series.epochs import STAMPS
from processing.series.sessions import plan_of
from validation.continuous.summaries import FEATURE, comparisons_of, session_name
from validation.document.blocks import Block, Facts, Grid, Text
from validation.document.sections import Section
from validation.snapshot.report import ReportSnapshot

ABBREVIATIONS = {
    "ICC": "intraclass correlation coefficient",
    "RMSE": "root mean square error",
    "ppm": "parts per million",
}


def _method(report: ReportSnapshot) -> Iterator[Block]:
    if FEATURE not in report.record.parts:
        return
    plan = plan_of(report.record.definition)
    yield Text(
        "Each device gave a series of timed values, from its own export or beat by beat from a "
        "recording. In a pressure waveform, flushes, zeroing, damped stretches and distorted beats "
        "were rejected automatically. Each pair is the two devices' means over one epoch. A series "
        "of beats has a value only where accepted beats cover at least half of the epoch. The "
        "results state how each session was aligned."
    )
    calibration = f"The first {plan.calibration_s:g} s, which form no pairs"
    yield Facts(
        [
            ("Length of an epoch", f"{plan.epoch_s:g} s" if plan.epoch_s else ""),
            ("Planned alignment", METHODS[plan.alignment]),
            ("An exported time marks", STAMPS.get(plan.stamp, "")),
            ("Calibration", calibration * bool(plan.calibration_s)),
        ]
    )


def _sources(report: ReportSnapshot) -> Iterator[Block]:
    record = report.record
    for device in record.test_devices:
        rows = [
            (
                session_name(record, each["session"]),
                *(
                    "\n".join([each[side]["source"], *each[side]["notes"], *more])
                    for side, more in (("reference", ()), ("test", each["calibration"]))
                ),
            )
            for each in comparisons_of(record, device)
            if "reference" in each
        ]
        if rows:
            title = f"Where the series came from: {device.name}"
            yield Grid(title, ("Subject", "Reference", "Test device"), rows)


SECTIONS = (
    Section("methods", "Continuous series", _method),
    Section("annex", "Series", _sources),
)
