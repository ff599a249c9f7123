"""The British Hypertension Society's protocol of 1993."""

from collections.abc import Mapping, Sequence
from itertools import chain, compress
from typing import TYPE_CHECKING

from validation.standards import quotas
from validation.standards.bhs_pairing import (
    GRADES,
    SubjectComparisons,
    best_of,
    bhs_grade,
    favourable_set,
    merged,
    pairs_by_observer,
)
from validation.standards.context import GradingContext, errors_of, label
from validation.standards.criteria import MeasureGrade, check_grade
from validation.standards.inputs import Pair
from validation.standards.observers import check_observers
from validation.standards.options import BHS_PAIRINGS, GradingOptions, Option
from validation.standards.sequence import PRESSURES, ReadingSequence
from validation.standards.simulated import counts_within
from validation.standards.sources import BIOMED_ENG_LETT_2019, STABOULI_2022, rules_from
from validation.standards.standard import (
    Pairing,
    PlanningModel,
    SessionData,
    SessionOutlook,
    Standard,
)
from validation.standards.tables import add_within_table, mean_and_sd
from validation.standards.traits import Facts, Trait
from validation.stats.exact import Errors, show_beside

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_SOURCES = (STABOULI_2022, BIOMED_ENG_LETT_2019)
_rule = rules_from(*_SOURCES)
GRADING = _rule(
    "bhs/grades",
    "The proportions of differences within 5, 10 and 15 mmHg must all reach 60, 85 and 95% for "
    "grade A; 50, 75 and 90% for B; and 40, 65 and 85% for C. Anything less is D. Both SBP and "
    "DBP need grade A or B.",
)
SAMPLE = _rule("bhs/sample", "At least 85 subjects and 255 pairs.")
RANGES = _rule(
    "bhs/entry-ranges",
    "At least 8, 20, 20, 20 and 8 subjects with an entry SBP < 90, 90-129, 130-160, 161-180 and "
    "> 180, and with an entry DBP < 60, 60-79, 80-100, 101-110 and > 110.",
)
OBSERVERS = _rule(
    "bhs/observers", "Two observers are graded apart, and the better one counts.", confirmed=False
)
PAIRING = _rule(
    "bhs/pairing",
    "Each test reading is compared with the reference before it, and again with the one after; "
    "the set more favourable to the device counts.",
    confirmed=False,
)
LEVELS = _rule(
    "bhs/levels",
    "Grades are also shown for low (< 130/80), medium and high (> 160/100) entry pressures.",
    confirmed=False,
)

SUBJECTS = 85
PAIRS = 255
PAIRS_USED = 3
PASSING_GRADES = ("A", "B")
# A mean of two observers can fall between the printed whole-number ranges, so these have no gaps.
ENTRY_COUNTS = (
    (Trait("sbp", below=90), 8),
    (Trait("sbp", at_least=90, below=130), 20),
    (Trait("sbp", at_least=130, at_most=160), 20),
    (Trait("sbp", above=160, at_most=180), 20),
    (Trait("sbp", above=180), 8),
    (Trait("dbp", below=60), 8),
    (Trait("dbp", at_least=60, below=80), 20),
    (Trait("dbp", at_least=80, at_most=100), 20),
    (Trait("dbp", above=100, at_most=110), 20),
    (Trait("dbp", above=110), 8),
)
ENTRY_LEVELS = (
    ("Low", Trait("sbp", below=130)),
    ("Medium", Trait("sbp", at_least=130, at_most=160)),
    ("High", Trait("sbp", above=160)),
    ("Low", Trait("dbp", below=80)),
    ("Medium", Trait("dbp", at_least=80, at_most=100)),
    ("High", Trait("dbp", above=100)),
)
_FIGURES = ("Pairs", "≤ 5 (%)", "≤ 10 (%)", "≤ 15 (%)", "Mean ± SD", "Grade")


REFERENCE_CHOICE = Option(
    "bhs_pairing",
    "More favourable reference",
    "study",
    "The protocol is ambiguous on this choice, so the report shows the grade under both.",
    BHS_PAIRINGS,
)


def _assess(sheet: GradingContext) -> None:
    sheet.pairs_per_subject = PAIRS_USED
    sheet.pairs = sheet.given_pairs if sheet.is_pre_paired else _pair(sheet)
    for measure in sheet.required_measures:
        errors = sheet.errors(measure)
        check_grade(sheet, GRADING, measure, " or ".join(PASSING_GRADES), _mark(errors))
        sheet.record(measure, within=errors.within)
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_pairs(sheet, SAMPLE, PAIRS)
    entries = quotas.entry_facts(sheet)
    for trait, least in ENTRY_COUNTS:
        quotas.check_count(sheet, RANGES, trait, list(entries.values()), least, prefix="entry ")
    sheet.rely_on(LEVELS)
    if not sheet.is_brief:
        add_within_table(sheet)
        _add_level_table(sheet, entries)


def _add_level_table(sheet: GradingContext, entries: Mapping[str, Facts]) -> None:
    rows = []
    for level, trait in ENTRY_LEVELS:
        is_at_level = quotas.outcomes_of(sheet, trait, list(entries.values()))
        subjects = list(compress(sheet.pairs_by_subject.values(), is_at_level))
        if figures := sheet.recall(_figures_at_level, subjects, trait):
            rows.append((f"{level}: {trait.label}", *figures))
    sheet.table("bhs-levels", "Grades by entry pressure", ("Range", *_FIGURES), rows)


def _figures_at_level(subjects: Sequence[Sequence[Pair]], trait: Trait) -> tuple[object, ...]:
    errors = errors_of(chain.from_iterable(subjects), trait.fact)
    return _figures(errors) if errors else ()


def _pair(sheet: GradingContext) -> list[Pair]:
    sheet.rely_on(OBSERVERS, PAIRING)
    measures, observers = sheet.measures, sheet.selection.observers
    every = (visit.remember(_comparisons, measures, observers) for visit in sheet.visits.values())
    subjects = [own for own in every if own]
    check_observers(sheet, OBSERVERS, list(chain.from_iterable(subjects)))
    if not subjects:
        return []
    counting = sheet.options.bhs_pairing
    pairings = (counting,) if sheet.is_brief else tuple(BHS_PAIRINGS)
    pairs, rows, notes = sheet.recall(_choose, subjects, measures, counting, pairings)
    for note in notes:
        sheet.note(note)
    columns = ("Choice", "Observer", "Reference", *_FIGURES)
    sheet.table("bhs-pairing", "Grades under each interpretation of the protocol", columns, rows)
    return list(pairs)


def _comparisons(
    sequence: ReadingSequence, measures: Sequence[str], observers: int
) -> SubjectComparisons:
    """The observers are graded separately, so they need not agree."""
    complete = [
        each
        for each in sequence.comparisons(measures)
        if min(len(each.before.readings), len(each.after.readings)) >= observers
    ]
    return SubjectComparisons(complete[:PAIRS_USED])


def _review(session: SessionData) -> SessionOutlook:
    count = len(_comparisons(session.sequence, session.measures, session.observers))
    return SessionOutlook(count, count)


def _choose(
    subjects: Sequence[SubjectComparisons],
    measures: Sequence[str],
    counting: str,
    pairings: Sequence[str],
) -> tuple[list[Pair], list[tuple[object, ...]], list[str]]:
    """Grade under each interpretation of the protocol.

    Returns the pairs of the one that is `counting`, and the rows and notes that compare them.
    """
    observers = pairs_by_observer({own[0].test.readings[0].subject: own for own in subjects})
    chosen: dict[str, Sequence[Pair]] = {}
    rows, notes = [], []
    for measure in measures:
        sets = {
            pairing: [
                favourable_set(observer, sides, measure, per_subject=pairing == "subject")
                for observer, sides in observers.items()
            ]
            for pairing in pairings
        }
        stands = best_of(sets[counting])
        chosen[measure] = stands.pairs
        for pairing, own in sets.items():
            for found in own:
                name = f"{label(measure)}, per {pairing}{' (counts)' if found is stands else ''}"
                rows.append((name, found.observer, found.side, *_figures(found.errors)))
        grades = {pairing: bhs_grade(best_of(own).errors) for pairing, own in sets.items()}
        if len(set(grades.values())) > 1:
            notes.append(
                f"The {label(measure)} grade depends on how the protocol is read: "
                f"{grades['study']} with the reference chosen per study, {grades['subject']} per "
                f"subject. The setting is per {counting}."
            )
    return merged(chosen), rows, notes


def _mark(errors: Errors) -> MeasureGrade | None:
    if not errors:
        return None
    grade = bhs_grade(errors)
    figures = "{}%, {}% and {}% within 5, 10 and 15 mmHg".format(*_percents(errors))
    return MeasureGrade(grade, figures, grade in PASSING_GRADES)


def _percents(errors: Errors) -> list[str]:
    shown = []
    for count, limits in zip(errors.within, zip(*GRADES.values(), strict=True), strict=True):
        percent = 100 * count / len(errors)
        shown.append(max((show_beside(percent, limit, 1) for limit in limits), key=len))
    return shown


def _figures(errors: Errors) -> tuple[object, ...]:
    return len(errors), *_percents(errors), mean_and_sd(errors), bhs_grade(errors)


def _judge(errors: "Simulated", _: GradingOptions) -> "Outcomes":
    percents = 100 * counts_within(errors) / errors[0].size
    return {"Grade A or B": (percents >= GRADES[PASSING_GRADES[-1]]).all(axis=1)}


STANDARD = Standard(
    "bhs",
    "British Hypertension Society protocol, 1993",
    PRESSURES,
    (GRADING, SAMPLE, RANGES, OBSERVERS, PAIRING, LEVELS),
    _assess,
    version=2,
    pairing=Pairing("sequence", PAIRS_USED, review=_review),
    options=(REFERENCE_CHOICE,),
    planning=PlanningModel(
        _judge, note="Give the bias and SD as they are after the protocol's favourable pairing."
    ),
    procedure=(
        "The reference and the test device measure in turn on the same arm. The first three test "
        "readings of each subject are compared with each observer's reference before them, and "
        "again with the one after them. The most favourable set is graded by the proportions of "
        "differences within 5, 10 and 15 mmHg."
    ),
    references=_SOURCES,
)
