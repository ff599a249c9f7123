"""The annexes: rules and their sources, statistics, methods and software, and listings."""

from collections import Counter
from collections.abc import Iterator, Sequence

from studies.measures import MEASURES
from validation.document import disclosure, findings
from validation.document.blocks import (
    NO_VALUE,
    Block,
    Bullets,
    Cell,
    Facts,
    Grid,
    Heading,
    Mark,
    Text,
)
from validation.document.methods import gradings_by_standard
from validation.document.pair_listing import pair_grid
from validation.document.plots import agreement_figures
from validation.document.results import name_of
from validation.document.sections import added_sections
from validation.document.statistics import statistics_blocks, subgroup_blocks
from validation.document.wording import interval, moment, number
from validation.snapshot.report import PLUGIN, ReportSnapshot, plugin_key
from validation.snapshot.results import Evaluation
from validation.standards import STANDARDS, Grading, Rule
from validation.standards.analysis import Statistics
from validation.stats.sample import RESAMPLES, SEED

MAX_PAIRS_LISTED = 5000
"""About a hundred pages."""

_METHODS = (
    "A difference is the device's value minus the reference value. SDs use the divisor n − 1. "
    "Figures that decide a verdict are computed as exact fractions, and are rounded half up "
    "where a rule requires rounding.",
    "Limits of agreement are the bias ± 1.96 SD (Bland and Altman 1986). Where a subject has "
    "several pairs, the SD in the statistical annex comes from a one-way analysis of variance "
    "for a true value that varies (Bland and Altman 2007). Confidence intervals are two-sided, "
    "and those of the limits use the MOVER method (Zou 2013).",
    "Ratio limits are computed from logarithms. Proportional bias is the slope of the difference "
    "on the mean of the two devices, with a standard error clustered by subject.",
    "The regressions are ordinary least squares, Deming (with equal error variances) and Passing "
    "and Bablok (1983). The concordance coefficient follows Lin (1989), and the ICCs follow "
    "Shrout and Fleiss (1979). Where subjects have several pairs, their confidence intervals come "
    f"from {RESAMPLES} bootstrap samples of whole subjects (seed {SEED}).",
    "The repeatability coefficient is 1.96 × √2 times the within-subject SD. The CV is that SD "
    "divided by the mean.",
)


def annexes(report: ReportSnapshot) -> Iterator[Block]:
    yield Heading("Rules applied, and their sources", 1, new_page=True, annex=True)
    yield from _rules(report)
    yield Heading("Statistical annex", 1, new_page=True, annex=True)
    yield from _statistics(report)
    yield Heading("Statistical methods and software", 1, annex=True)
    yield from _methods(report)
    yield from added_sections("annex", report)
    if changes := [] if report.table else list(disclosure.change_listing(report)):
        yield from (Heading("Listing of all changes", 1, annex=True), *changes)
    yield Heading("Listing of all pairs", 1, new_page=True, annex=True)
    yield from _pairs(report)


def _rules(report: ReportSnapshot) -> Iterator[Block]:
    yield Text(
        "No standard was read in full when this software was written. The rules come from "
        "secondary sources, which are named beside them. “Unconfirmed” means that all or part of "
        "the rule rests on a weak source or on general knowledge. “Checked” means that the "
        "investigator has compared the rule with a licensed copy of the standard."
    )
    internal: dict[str, Rule] = {}
    for grading in gradings_by_standard(report):
        same = [e.grading for e in report.evaluations if e.grading.standard == grading.standard]
        rules = list({rule.id: rule for each in same for rule in _relied_on(each)}.values())
        internal |= {rule.id: rule for rule in rules if rule.internal}
        unconfirmed = {rule.id for each in same for rule in each.unconfirmed}
        if own := [rule for rule in rules if not rule.internal]:
            yield _rule_grid(report, grading, own, unconfirmed)
    if internal:
        yield Grid(
            "Pulsegrade's own rules, which are not part of any standard",
            ("Identifier", "Rule"),
            [(rule.id, rule.text) for rule in internal.values()],
        )
    checks = [c for e in report.evaluations for c in e.grading.checks if findings.is_internal(c)]
    if checks and all(check.met for check in checks):
        yield Text("The data met all of Pulsegrade's own checks.")


def _relied_on(grading: Grading) -> Sequence[Rule]:
    """A grading from release 0.1.0 lists only its unconfirmed rules."""
    if grading.rules or grading.standard not in STANDARDS:
        return grading.rules or grading.unconfirmed
    applied = {check.rule_id for check in grading.checks}
    current = [rule for rule in STANDARDS[grading.standard].rules if rule.id in applied]
    return [*current, *grading.unconfirmed]


def _rule_grid(
    report: ReportSnapshot, grading: Grading, rules: Sequence[Rule], unconfirmed: set[str]
) -> Grid:
    checked = {check.rule_id: check for check in report.record.checked_rules}
    package = report.software.get(plugin_key("standard", grading.standard))
    rows: list[tuple[Cell, ...]] = []
    for rule in rules:
        source = rule.source or "Not recorded"
        status: Cell = "From the plug-in" if package else "Secondary source"
        if check := checked.get(rule.id):
            source += (
                f"\nChecked on {moment(check.checked_at)} by {check.checked_by_name} against "
                f"{check.source}"
            )
            status = Mark("Checked", "good")
        elif rule.id in unconfirmed:
            status = Mark("Unconfirmed", "warn")
        elif not rule.confirmed:
            status = Mark("Checked", "good")
        rows.append((f"{rule.text}\n[{rule.id}]", rule.clause or NO_VALUE, source, status))
    note = f"Version {grading.version} of Pulsegrade's rules for this standard."
    if package:
        note = (
            f"Version {grading.version} of the rules in the plug-in {package}, whose author states "
            "their sources."
        )
    if not grading.rules:
        note += (
            " Release 0.1.0 stored only the unconfirmed rules with a result, so the others are "
            "printed in their present wording."
        )
    return Grid(
        f"Rules of {grading.title}",
        ("Rule and identifier", "Clause", "Source", "Status"),
        rows,
        f"{note} A dash means that the clause is not known.",
    )


def _statistics(report: ReportSnapshot) -> Iterator[Block]:
    """In full once for each device and measure, however many standards there are."""
    cases: dict[tuple[int, str], list[tuple[Evaluation, Statistics]]] = {}
    for evaluation in report.evaluations:
        for each in evaluation.statistics:
            cases.setdefault((evaluation.device_id, each.measure), []).append((evaluation, each))
    yield Text(
        "These statistics describe the agreement in more detail. They do not affect any verdict."
        if cases
        else "There are no pairs to analyse."
    )
    for (evaluation, statistics), *others in cases.values():
        device = f"{evaluation.device}: " * (len(report.record.test_devices) > 1)
        yield Heading(device + MEASURES[statistics.measure].label)
        if others:
            yield Text(f"The pairs are those analysed under {evaluation.grading.title}.")
        yield from agreement_figures(evaluation, statistics)
        yield from statistics_blocks(statistics)
        yield from subgroup_blocks(statistics)
        if others:
            yield _other_standards(others)
    for evaluation in report.evaluations:
        yield from added_sections("statistics", report, evaluation)


def _other_standards(cases: Sequence[tuple[Evaluation, Statistics]]) -> Grid:
    measure = MEASURES[cases[0][1].measure]
    rows = [
        (evaluation.grading.title, str(found.n), number(found.bias), interval(found.limits))
        for evaluation, found in ((each, statistics.agreement) for each, statistics in cases)
    ]
    return Grid(
        f"Agreement under the other standards, {measure.label} ({measure.unit})",
        ("Standard", "Pairs", "Bias", "Limits of agreement"),
        rows,
    )


def _methods(report: ReportSnapshot) -> Iterator[Block]:
    yield Bullets("", _METHODS)
    record = report.record
    names = {device.id: device.name for device in record.devices}
    runs = Counter(
        (
            names[reading.device],
            f"{analysis.method}, version {analysis.version}"
            + f", from the plug-in {analysis.package}" * bool(analysis.package),
            # A path length belongs to the subject, and is in the listing of readings.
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
            "The dossier's listing of readings identifies each raw file by its SHA-256.",
        )
    software, plugins = [], []
    for name, version in report.software.items():
        if name.startswith(PLUGIN):
            plugins.append(f"{name}: {version}")
        else:
            software.append(f"{name} {version}")
    yield Facts(
        [
            ("Software", ", ".join(software)),
            ("Plug-ins", "\n".join(plugins)),
            ("Data credit", record.study.data_credit),
        ]
    )
    yield Text(
        "The verdicts state how the data compares with the rules as they are worded in Annex A. "
        "They are not a certificate, an approval or a claim of regulatory compliance.",
        muted=True,
    )


def _pairs(report: ReportSnapshot) -> Iterator[Block]:
    shown: list[Evaluation] = []
    for evaluation in report.evaluations:
        grading = evaluation.grading
        if len(report.evaluations) > 1:
            yield Heading(name_of(report, evaluation))
        same = (e for e in shown if e.grading.analysed_pairs == grading.analysed_pairs)
        if not grading.pairs:
            yield Text("There are no pairs.")
        elif grading.pairs > MAX_PAIRS_LISTED:
            where = "the graded table" if report.table else "the dossier and in “Pairs as CSV”"
            yield Text(f"The {grading.pairs} pairs are too many to print. They are in {where}.")
        elif earlier := next(same, None):
            yield Text(f"The pairs are the same as those of {name_of(report, earlier)}.")
        else:
            shown.append(evaluation)
            yield pair_grid(grading)
