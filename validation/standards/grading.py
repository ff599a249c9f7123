"""The one way to a verdict."""

from validation.standards.context import GradingContext, label
from validation.standards.inputs import StudyData
from validation.standards.options import GradingOptions
from validation.standards.quotas import check_all
from validation.standards.registry import STANDARDS as STANDARDS
from validation.standards.registry import standard_named as standard_named
from validation.standards.results import Grading, Rule, Verdict
from validation.standards.tables import add_demographics_table

SOUND_DATA = Rule(
    "data/sound", "Every pair holds each measure that is graded, and neither device is constant."
)


def grade(data: StudyData, standard: str, options: GradingOptions | None = None) -> Grading:
    """Grade one device. Too little data gives `incomplete`, never an error or a pass."""
    chosen = standard_named(standard)
    sheet = GradingContext(chosen, data, options or GradingOptions())
    chosen.assess(sheet)
    _check_data(sheet)
    _account_for_everyone(sheet, data)
    _note_repeats(sheet, data)
    add_demographics_table(sheet)
    accuracy = [check for check in sheet.checks if check.kind == "accuracy"]
    design = [check for check in sheet.checks if check.kind == "design"]
    accuracy_met = bool(accuracy) and all(check.met for check in accuracy)
    design_met = all(check.met for check in design)
    verdict: Verdict = "incomplete" if not design_met else "pass" if accuracy_met else "fail"
    return Grading(
        standard=standard,
        title=sheet.title,
        verdict=verdict,
        accuracy_met=accuracy_met,
        design_met=design_met,
        recruited=len(sheet.everyone),
        subjects=len(sheet.subjects),
        pairs=len(sheet.pairs),
        excluded=tuple(sheet.excluded[code] for code in sheet.everyone if code in sheet.excluded),
        checks=(*accuracy, *design),
        measures=sheet.results,
        notes=tuple(sheet.notes),
        unconfirmed=tuple(r for r in sheet.relied_on.values() if not sheet.is_confirmed(r)),
        tables=tuple(sheet.tables),
        axes=sheet.axes,
        analysed_pairs=tuple(sheet.pairs),
        unchecked=tuple(sheet.unchecked),
    )


def _check_data(sheet: GradingContext) -> None:
    if sheet.ready_made:
        sheet.take_on_trust(
            "how the ready-made pairs were measured",
            "The pairs came ready-made. How they were measured and paired (order, timing, "
            "observers) rests on the investigator's word.",
        )
    for measure in sheet.required_measures:
        name = label(measure)
        held = [pair.holds(measure) or None for pair in sheet.pairs]
        check_all(sheet, f"present.{measure}", SOUND_DATA, f"Pairs with {name}", held)
        pairs = [pair for pair in sheet.pairs if pair.holds(measure)]
        references, tests = {p.reference[measure] for p in pairs}, {p.test[measure] for p in pairs}
        sheet.check(
            "design",
            f"varies.{measure}",
            SOUND_DATA,
            f"Different values of {name}",
            required="≥ 2 from each device",
            observed=f"reference {len(references)}, test {len(tests)}",
            met=min(len(references), len(tests)) > 1,
        )
        if len(pairs) > 1 and not any(pair.error(measure) for pair in pairs):
            sheet.note(
                f"The device's {name} equals the reference in every pair. Check that one was not "
                "copied from the other."
            )


def _account_for_everyone(sheet: GradingContext, data: StudyData) -> None:
    """Whoever is recruited is either analysed or excluded with a reason."""
    analysed = {pair.subject for pair in sheet.pairs}
    measured = {r.subject for r in data.readings} | {p.subject for p in data.pairs}
    for code in sheet.everyone.keys() - analysed:
        sheet.exclude(code, "No complete pair" if code in measured else "No readings")


def _note_repeats(sheet: GradingContext, data: StudyData) -> None:
    slots = {(r.subject, r.step, r.observer if r.step[0] == "R" else "") for r in data.readings}
    if replaced := len(data.readings) - len(slots):
        sheet.note(f"Readings that a later repeat of their step replaced: {replaced}.")
