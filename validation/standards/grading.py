"""The one route to a verdict."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from common.errors import InputError
from validation.standards._memory import Memory as Memory
from validation.standards.accounting import account_for_everything
from validation.standards.context import GradingContext
from validation.standards.inputs import StudyData
from validation.standards.integrity import SOUND_DATA as SOUND_DATA
from validation.standards.integrity import check_integrity
from validation.standards.notes import count_of, name_subjects
from validation.standards.options import GradingOptions
from validation.standards.registry import STANDARDS as STANDARDS
from validation.standards.registry import describe_options, guarded
from validation.standards.registry import standard_named as standard_named
from validation.standards.results import AttemptCounts, Check, Grading, Verdict
from validation.standards.sensitivity import as_first_recorded, describe_changes, sensitivity_of
from validation.standards.sources import internal_rule
from validation.standards.standard import Standard
from validation.standards.tables import add_criteria_table, add_demographics_table, deciding_figures

GRADABLE = internal_rule("data/gradable", "The study can be graded under the standard.")


def grade(
    data: StudyData,
    standard: str,
    options: GradingOptions | None = None,
    *,
    first_recorded: tuple[StudyData, GradingOptions] | None = None,
    changes: tuple[str, ...] = (),
    grade_one: Callable[[StudyData, str, GradingOptions, bool], Grading] | None = None,
) -> Grading:
    """Grade one device, with the sensitivity analysis. Too little data gives `incomplete`.

    For a stored study, `first_recorded` is its input before any edit, and `changes` describes
    what that undoes. `grade_one` replaces `grade_once`, for a caller that keeps its results.
    """
    chosen, options = standard_named(standard), options or GradingOptions()
    grade_one = grade_one or grade_once
    final = grade_one(data, standard, options, False)
    first_data, first_options = first_recorded or (data, options)
    first_data = as_first_recorded(first_data, chosen, first_options)
    is_unchanged = first_data is data and first_options == options
    first = final if is_unchanged else grade_one(first_data, standard, first_options, True)
    changes = (*changes, *describe_changes(data, final, chosen, options))
    return replace(final, sensitivity=sensitivity_of(final, first, changes))


def grade_once(
    data: StudyData,
    standard: str,
    options: GradingOptions,
    is_brief: bool = False,
    memory: Memory | None = None,
) -> Grading:
    """Grade the data as it stands, without the sensitivity analysis.

    A brief grading has its verdict, checks and figures, but may lack tables, notes and counts.
    A caller that grades one study again and again saves time by passing the same `memory`.
    """
    chosen = standard_named(standard)
    if memory:
        memory.next_round()
    with guarded(standard):
        context = GradingContext(chosen, data, options, memory)
        context.is_brief = is_brief
        chosen.assess(context)
        return _conclude(standard, chosen, context)


def not_graded(standard: str, error: InputError) -> Grading:
    """What a study shows in place of a result when a standard cannot be applied to it."""
    known = STANDARDS.get(standard)
    check = Check(
        "gradable",
        "design",
        "Grading under this standard",
        "possible",
        str(error),
        met=False,
        confirmed=True,
        rule_id=GRADABLE.id,
        internal=True,
    )
    return Grading(
        standard,
        known.title if known else standard,
        "incomplete",
        accuracy_met=False,
        design_met=False,
        recruited=0,
        subjects=0,
        pairs=0,
        excluded=(),
        checks=(check,),
        measures={},
        notes=(),
        unconfirmed=(),
        tables=(),
        axes={},
        analysed_pairs=(),
        version=known.version if known else 1,
        warnings=(f"The study could not be graded under this standard: {error}",),
        rules=(GRADABLE,),
    )


def _conclude(name: str, standard: Standard, context: GradingContext) -> Grading:
    check_integrity(context)
    attempts = AttemptCounts() if context.is_brief else account_for_everything(context)
    deciding = deciding_figures(context)
    if not context.is_brief:
        add_criteria_table(context, deciding)
        add_demographics_table(context)
    accuracy = [check for check in context.checks if check.kind == "accuracy"]
    design = [check for check in context.checks if check.kind == "design"]
    accuracy_met = bool(accuracy) and all(check.met for check in accuracy)
    design_met = all(check.met for check in design)
    verdict: Verdict = "incomplete" if not design_met else "pass" if accuracy_met else "fail"
    rules = tuple(context.relied_on.values())
    package = STANDARDS.package_of(name)
    origin = [f"This standard is provided by the package {package}."] if package else []
    return Grading(
        standard=name,
        title=context.title,
        verdict=verdict,
        accuracy_met=accuracy_met,
        design_met=design_met,
        recruited=len(context.everyone),
        subjects=len(context.subjects),
        pairs=len(context.pairs),
        excluded=tuple(context.excluded[c] for c in context.everyone if c in context.excluded),
        checks=(*accuracy, *design),
        measures=context.results,
        notes=(*context.selection.notes.sentences(), *context.notes, *origin),
        unconfirmed=tuple(rule for rule in rules if not context.is_confirmed(rule)),
        tables=tuple(context.tables),
        axes=context.axes,
        analysed_pairs=tuple(context.pairs),
        unchecked=tuple(context.unchecked),
        version=standard.version,
        deciding=deciding,
        attempts=attempts,
        warnings=(*context.warnings, *_withdrawals(context)),
        rules=rules,
        settings=describe_options(standard, context.options),
        procedure=standard.procedure,
        required_subjects=context.target_subjects,
        plots=standard.plots,
        references=standard.references,
        plot_data=tuple(context.plot_data),
    )


def _withdrawals(context: GradingContext) -> Iterator[str]:
    """No analysis may use these subjects' readings, so the reader must at least know of them."""
    codes = context.selection.without_consent
    if codes:
        yield (
            f"For lack of consent, the readings of {count_of(len(codes), 'subject')} are in "
            f"neither the main analysis nor the sensitivity analysis ({name_subjects(codes)})."
        )
