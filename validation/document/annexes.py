"""The annexes: the rules applied, all pairs, and methods with software versions."""

from collections import Counter
from collections.abc import Iterator

from validation.document import findings
from validation.document.blocks import Block, Bullets, Cell, Facts, Grid, Heading, Mark, Text
from validation.document.wording import moment
from validation.snapshot.report import ReportSnapshot
from validation.standards import STANDARDS, Rule
from validation.stats.sample import RESAMPLES, SEED

_METHODS = (
    "An error is the device's value minus the reference's. SDs divide by n − 1. Figures that "
    "decide a verdict are computed in exact fractions, and rounded half up where a rule rounds.",
    "Limits of agreement are the bias ± 1.96 SD (Bland and Altman 1986). Where a subject has "
    "several pairs, the SD comes from a one-way analysis of variance, for a true value that "
    "varies (Bland and Altman 2007). Intervals are two-sided; MOVER follows Zou (2013).",
    "Ratio limits come from logarithms. Proportional bias is the slope of the error on the mean "
    "of both devices, with a standard error clustered by subject.",
    "Deming regression takes both devices' error variances as equal. Where pairs repeat, "
    f"intervals of lines and correlations come from {RESAMPLES} resamples of whole subjects "
    f"(seed {SEED}).",
    "The repeatability coefficient is 1.96 √2 times the within-subject SD. CV is that SD over "
    "the mean.",
)


def annexes(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Rules applied, and their sources", 1, new_page=True, annex=True)
    yield from _rules(report)
    yield Heading("Statistical methods and software", 1, annex=True)
    yield from _methods(report)
    yield Heading("Listing of all pairs", 1, new_page=True, annex=True)
    for evaluation in report.evaluations:
        yield Heading(f"{evaluation.device}: {evaluation.grading.title}")
        grading = evaluation.grading
        yield findings.pair_grid(grading) if grading.pairs else Text("There is no pair.")


def unconfirmed_rules(report: ReportSnapshot) -> list[Rule]:
    rules = (rule for each in report.evaluations for rule in each.grading.unconfirmed)
    return list(dict.fromkeys(rules))


def _rules(report: ReportSnapshot) -> Iterator[Block]:
    yield Text(
        "The software's rules were taken from papers that report the standards, not from the "
        "standards' own texts. A rule from a weak source is unconfirmed (u) until the investigator "
        "has checked it against a licensed copy."
    )
    applied = {check.rule_id for each in report.evaluations for check in each.grading.checks}
    checked = {check.rule_id: check for check in report.record.checked_rules}
    unconfirmed = unconfirmed_rules(report)
    rows: list[tuple[Cell, ...]] = [
        (rule.id, rule.text, Mark("Unconfirmed", "warn")) for rule in unconfirmed
    ]
    standards = (STANDARDS[each.grading.standard] for each in report.evaluations)
    for rule in dict.fromkeys(rule for standard in standards for rule in standard.rules):
        if check := checked.get(rule.id):
            by = f"{check.checked_by_name}, {moment(check.checked_at)}, against {check.source}"
            rows.append((rule.id, f"{rule.text}\nChecked by {by}", Mark("Checked", "good")))
        elif rule.id in applied and rule not in unconfirmed:
            rows.append((rule.id, rule.text, "Confirmed" if rule.confirmed else "Checked"))
    if rows:
        yield Grid("Rules that this report relies on", ("Rule", "Wording", "Status"), rows)


def _methods(report: ReportSnapshot) -> Iterator[Block]:
    yield Bullets("Statistics", _METHODS)
    record = report.record
    names = {device.id: device.name for device in record.devices}
    runs = Counter(
        (
            names[reading.device],
            f"{analysis.method} {analysis.version}",
            # A path length is the subject's, not a setting; the listing of readings has it.
            ", ".join(
                f"{key} = {value}"
                for key, value in sorted(analysis.parameters.items())
                if value is not None and not key.endswith(("_mm", "_years", "_mmhg"))
            ),
        )
        for analysis in record.analyses
        if (reading := record.readings_by_id[analysis.reading]).counts
    )
    if runs:
        yield Grid(
            "Readings computed from recordings",
            ("Device", "Method and version", "Settings", "Readings"),
            [(*run, str(count)) for run, count in runs.items()],
            "The dossier's listing of readings names each raw file by its SHA-256.",
        )
    software = ", ".join(f"{name} {version}" for name, version in report.software.items())
    yield Facts([("Software", software), ("Data credit", record.study.data_credit)])
    yield Text(
        "The verdicts state how the data compares with the rules as worded here. They are no "
        "certificate, approval or claim of regulatory compliance.",
        muted=True,
    )
