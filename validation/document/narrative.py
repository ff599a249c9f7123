"""Sentences that are generated from the results, for the summary and the manuscript."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from studies.measures import MEASURES
from validation.document.abbreviations import spelled_out
from validation.document.findings import (
    is_accuracy_judged,
    is_internal,
    main_criteria,
    measure_label,
)
from validation.document.wording import (
    count_of,
    in_sentence,
    listed,
    mean_and_sd,
    mid_sentence,
    percent,
    sentence,
    was_or_were,
)
from validation.snapshot.record import StudyRecord
from validation.snapshot.report import ReportSnapshot
from validation.standards import Grading
from validation.standards.results import DecidingFigure

_MAX_UNMET_NAMED = 3
_COUNT = re.compile(r"(subjects|pairs|differences|readings|(\w+ )?measurements)\b")


def paragraph(sentences: Iterable[str]) -> str:
    return " ".join(filter(None, sentences))


def measure_keys(report: ReportSnapshot) -> list[str]:
    """The graded measures, or the protocol's while there are no pairs."""
    graded = [key for each in report.evaluations for key in each.grading.measures]
    planned = report.record.definition.measures if report.record.protocols else ()
    return list(dict.fromkeys(graded or planned))


def standard_titles(report: ReportSnapshot) -> str:
    return listed(in_sentence(each.grading.title) for each in report.evaluations)


def device_names(report: ReportSnapshot) -> list[str]:
    """Empty for a table that does not name its device."""
    names = [device.name for device in report.record.test_devices]
    return [] if report.table and names == ["Test device"] else names


def what_was_compared(report: ReportSnapshot, *, spell_out: bool = True) -> str:
    """Completes "This study assessed ..."."""
    record, keys = report.record, measure_keys(report)
    names = device_names(report)
    quoted = listed(f"“{name}”" for name in names)
    devices = f"the test device{'s' * (len(names) > 1)} {quoted}".strip()
    reference = record.reference_device
    against = f"the reference “{reference.name}”" if reference else "the reference"
    measures = listed(
        spelled_out(k) if spell_out else mid_sentence(MEASURES[k].label) for k in keys
    )
    return f"the accuracy of {devices} against {against}" + f" for {measures}" * bool(keys)


def measurement_days(record: StudyRecord) -> tuple[str, str] | None:
    """The first and last day, in each site's own time zone."""
    zones = {site.name: ZoneInfo(site.time_zone) for site in record.sites}
    sites = {subject.id: subject.site_name for subject in record.subjects}
    days: set[str] = set()
    times: dict[str, list[str]] = defaultdict(list)
    for session, readings in record.readings_by_session.items():
        days.update([r.measured_on for r in readings if r.measured_on and not r.taken_at])
        if taken := [reading.taken_at for reading in readings if reading.taken_at]:
            times[sites[record.sessions_by_id[session].subject]] += taken
    for site, own in times.items():
        zone = zones.get(site, ZoneInfo("UTC"))
        moments = map(datetime.fromisoformat, (min(own), max(own)))  # UTC text sorts as time does.
        days.update(moment.astimezone(zone).date().isoformat() for moment in moments)
    return (min(days), max(days)) if days else None


def when_and_where(record: StudyRecord) -> str:
    sites = {subject.site_name for subject in record.subjects}
    where = f" at {count_of(len(sites), 'site')}" if len(sites) > 1 else " at one site"
    if not (days := measurement_days(record)):
        return "The dates of the measurements were not recorded." * bool(record.readings)
    when = f"on {days[0]}" if days[0] == days[1] else f"from {days[0]} to {days[1]}"
    return f"Measurements were made{where} {when}."


def subjects_sentence(grading: Grading) -> str:
    excluded = len(grading.excluded)
    pairs = f"{count_of(grading.pairs, 'pair')} of measurements"
    if not grading.recruited:
        return "No subject has been recruited."
    if not excluded and grading.recruited == grading.subjects > 1:
        return f"All {grading.subjects} recruited subjects were analysed, giving {pairs}."
    recruited = f"Of {count_of(grading.recruited, 'subject')} screened or recruited"
    return (
        f"{recruited}, {excluded or 'none'} {was_or_were(excluded or 1)} excluded and "
        f"{grading.subjects or 'none'} {was_or_were(grading.subjects or 1)} analysed"
        + f", giving {pairs}" * bool(grading.pairs)
        + "."
    )


def differences_sentence(grading: Grading, *, spell_out: bool = False) -> str:
    figures = listed(
        f"{mean_and_sd(key, result)} {MEASURES[key].unit} for {mid_sentence(MEASURES[key].label)}"
        for key, result in grading.measures.items()
    )
    sd = "standard deviation (SD)" if spell_out else "SD"
    return f"The mean ± {sd} of the differences (device − reference) was {figures}." * bool(figures)


def criteria_sentences(grading: Grading) -> Iterator[str]:
    """The deciding figures with their limits, one sentence for each criterion."""
    clauses: dict[str, list[str]] = {}
    named, remark = main_criteria(grading)
    for label, figures in named.items():
        criterion, _, quantity = label.rpartition(": ")
        values = _values_and_limits(figures, name_measures=len(grading.measures) > 1)
        clauses.setdefault(criterion, []).append(f"{_as_subject(quantity)} was {values}")
    for criterion, own in clauses.items():
        if criterion:
            first, *others = own if len(own) > 2 else [", and ".join(own)]
            own = [f"for {mid_sentence(criterion)}, {first}", *others]
        yield from (f"{sentence(clause)}." for clause in own)
    yield remark


def _as_subject(quantity: str) -> str:
    """A label as the subject of "was". A qualifier after a comma goes into brackets."""
    words = re.sub(r", (\D+)$", r" (\1)", mid_sentence(quantity))
    return f"the number of {words}" if _COUNT.match(words) else f"the {words}"


def _values_and_limits(figures: Sequence[DecidingFigure], *, name_measures: bool) -> str:
    one_limit = len({figure.required for figure in figures}) == 1
    values = listed(
        figure.observed
        + (f" for {measure_label(figure)}" if name_measures and figure.measure else "")
        + f" (required: {figure.required})" * (not one_limit)
        for figure in figures
    )
    return values + f" (required: {figures[0].required})" * one_limit


def verdict_sentence(grading: Grading) -> str:
    if not is_accuracy_judged(grading):
        accuracy = "The accuracy could not be judged"
    else:
        accuracy = f"The accuracy requirements were {'met' if grading.accuracy_met else 'not met'}"
    joint = "and" if grading.accuracy_met == grading.design_met else "but"
    design = "conformed" if grading.design_met else "did not conform"
    return f"{accuracy} {joint} the study design {design}, so the verdict is “{grading.verdict}”."


def unmet_design_sentence(grading: Grading) -> str:
    unmet = [c for c in grading.unmet if c.kind == "design" and not is_internal(c)]
    named = [f"{mid_sentence(c.rule)} (required: {c.required})" for c in unmet]
    if len(named) > _MAX_UNMET_NAMED + 1:
        named[_MAX_UNMET_NAMED:] = [f"{len(named) - _MAX_UNMET_NAMED} others"]
    return f"These design requirements were not met: {listed(named)}." * bool(named)


def attempts_sentences(grading: Grading) -> Iterator[str]:
    """Device failures and observer disagreements. Release 0.1.0 did not count them."""
    counts = grading.attempts
    if counts.test_attempts:
        failures, attempts = counts.test_failures, count_of(counts.test_attempts, "attempt")
        yield (
            f"The test device failed to give a reading in {failures} of {attempts} "
            f"({percent(failures, counts.test_attempts)})."
            if failures
            else f"No failure of the test device was recorded in {attempts}."
        )
    attempts = count_of(counts.reference_attempts, "reference measurement")
    if counts.disagreements:
        yield (
            f"The observers disagreed by more than the limit in {counts.disagreements} of "
            f"{attempts} ({percent(counts.disagreements, counts.reference_attempts)})."
        )
    elif counts.reference_attempts and any(table.id == "observers" for table in grading.tables):
        yield f"The observers did not disagree by more than the limit in any of {attempts}."
    if others := counts.marked_invalid + counts.discarded + counts.out_of_sequence:
        yield sentence(
            f"{count_of(others, 'further attempt')} {was_or_were(others)} marked invalid, "
            "discarded or out of sequence."
        )


def summary_paragraphs(report: ReportSnapshot) -> Iterator[str]:
    """The narrative summary, which the investigator may replace."""
    standards = f", according to {standard_titles(report)}" * bool(report.evaluations)
    yield paragraph(
        [
            f"This study assessed {what_was_compared(report)}{standards}.",
            when_and_where(report.record),
        ]
    )
    several_devices = len(report.record.test_devices) > 1
    several_standards = len({each.grading.standard for each in report.evaluations}) > 1
    for place, evaluation in enumerate(report.evaluations):
        grading = evaluation.grading
        context = [f"for “{evaluation.device}”"] * several_devices
        context += [f"under {in_sentence(grading.title)}"] * several_standards
        yield paragraph(
            [
                sentence(", ".join([*context, mid_sentence(subjects_sentence(grading))])),
                differences_sentence(grading, spell_out=not place),
                *criteria_sentences(grading),
                verdict_sentence(grading),
            ]
        )
