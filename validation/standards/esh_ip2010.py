"""The European Society of Hypertension's International Protocol, revision of 2010."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, errors_of, label
from validation.standards.inputs import Pair
from validation.standards.observers import check_observers
from validation.standards.options import GradingOptions
from validation.standards.sequence import PRESSURES, Comparison, pair_of
from validation.standards.simulated import counts_within
from validation.standards.sources import AZAKI_2017, STABOULI_2022, rules_from
from validation.standards.standard import Pairing, PlanningModel, Standard
from validation.standards.tables import add_within_table
from validation.standards.traits import Trait
from validation.stats.exact import Errors, exact, round_half_up

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_SOURCES = (STABOULI_2022, AZAKI_2017)
_rule = rules_from(*_SOURCES)
SAMPLE = _rule(
    "esh-ip2010/sample", "33 subjects aged 25 or more, at least 10 of each sex, and 99 pairs."
)
RANGES = _rule(
    "esh-ip2010/entry-ranges",
    "10 to 12 subjects in each entry range: SBP < 130, 130-160, > 160; DBP < 80, 80-100, > 100.",
)
READING_RANGES = _rule(
    "esh-ip2010/reading-ranges",
    "Each range contains 22 to 44 of the 99 reference readings that are analysed, and those counts "
    "differ by at most 19.",
    confirmed=False,
)
PAIRING = _rule(
    "esh-ip2010/pairing",
    "Each test reading is compared with the nearer of the observer means before and after it, the "
    "earlier on a tie, and the difference is rounded to a whole number.",
    confirmed=False,
)
PART_1 = _rule(
    "esh-ip2010/part-1",
    "Part 1: the counts within 5, 10 and 15 mmHg reach at least two of 73, 87 and 96, and all of "
    "65, 81 and 93.",
)
PART_2 = _rule(
    "esh-ip2010/part-2",
    "Part 2: at least 24 subjects have two or three differences within 5 mmHg, and at most 3 "
    "have none.",
)

SUBJECTS = 33
PAIRS_USED = 3
PAIRS = SUBJECTS * PAIRS_USED
OF_EACH_SEX = 10
IN_EACH_RANGE = (10, 12)
READINGS_IN_EACH_RANGE = (22, 44)
MAX_RANGE_IMBALANCE = 19
TWO_OF = (73, 87, 96)
ALL_OF = (65, 81, 93)
MIN_WITH_TWO = 24
MAX_WITH_NONE = 3
ENTRY_RANGES = (
    Trait("sbp", below=130),
    Trait("sbp", at_least=130, at_most=160),
    Trait("sbp", above=160),
    Trait("dbp", below=80),
    Trait("dbp", at_least=80, at_most=100),
    Trait("dbp", above=100),
)


def _assess(sheet: GradingContext) -> None:
    sheet.pairs_per_subject = PAIRS_USED
    sheet.rely_on(PAIRING)
    sheet.pairs = sheet.given_pairs if sheet.is_pre_paired else _pair(sheet)
    for measure in sheet.required_measures:
        _check_parts(sheet, measure)
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS, most=SUBJECTS)
    quotas.check_pairs(sheet, SAMPLE, PAIRS, most=PAIRS)
    threes = {code: len(own) == PAIRS_USED for code, own in by_subject(sheet.pairs).items()}
    quotas.check_every_subject(sheet, "pairs-each", SAMPLE, "Subjects with three pairs", threes)
    quotas.check_ages(sheet, SAMPLE, Trait("age", at_least=25))
    for trait in quotas.SEXES:
        quotas.check_count(sheet, SAMPLE, trait, quotas.subject_facts(sheet), OF_EACH_SEX)
    entries, (least, most) = list(quotas.entry_facts(sheet).values()), IN_EACH_RANGE
    for trait in ENTRY_RANGES:
        quotas.check_count(sheet, RANGES, trait, entries, least, most=most, prefix="entry ")
    for measure in sheet.required_measures:
        _check_reading_ranges(sheet, measure)
    add_within_table(sheet)


def _check_reading_ranges(context: GradingContext, measure: str) -> None:
    """Entry pressures alone would let all the analysed readings lie in one range."""
    ranges = [trait for trait in ENTRY_RANGES if trait.fact == measure]
    counts = [sum(bool(t.holds_for(pair.reference)) for pair in context.pairs) for t in ranges]
    fewest, most = READINGS_IN_EACH_RANGE
    context.check(
        "design",
        f"reading-ranges.{measure}",
        READING_RANGES,
        f"Reference {label(measure)} readings in the low, medium and high ranges",
        required=f"{fewest} to {most} each, differing by ≤ {MAX_RANGE_IMBALANCE}",
        observed=", ".join(map(str, counts)),
        met=fewest <= min(counts) and max(counts) <= min(most, min(counts) + MAX_RANGE_IMBALANCE),
        reveals_results=True,  # The test reading decides which reference is the nearer.
    )


def _pair(sheet: GradingContext) -> list[Pair]:
    observers = sheet.selection.observers
    used: list[Comparison] = []
    for code, visit in sheet.visits.items():
        valid = visit.valid_comparisons(sheet.measures, observers)
        if len(valid) < PAIRS_USED:
            sheet.exclude(code, "Fewer than three valid pairs", f"found {len(valid)}")
        else:
            used += valid[:PAIRS_USED]
    check_observers(sheet, PAIRING, used)
    return [_with_nearer_reference(comparison, sheet.measures) for comparison in used]


def _with_nearer_reference(comparison: Comparison, measures: Sequence[str]) -> Pair:
    before, test, after = comparison.before, comparison.test, comparison.after
    nearer = {}
    for measure in measures:
        early, late = (
            abs(exact(test.values[measure]) - exact(step.values[measure]))
            for step in (before, after)
        )
        nearer[measure] = before if early <= late else after
    behind = [step for step in (before, after) if step in nearer.values()] or [before]
    reference = {measure: step.values[measure] for measure, step in nearer.items()}
    pair = pair_of(behind, [test])
    return replace(pair, reference={**pair.reference, **reference})


def _whole(pairs: Iterable[Pair], measure: str) -> Errors:
    return Errors(tuple(round_half_up(error, 0) for error in errors_of(pairs, measure).values))


def _outcomes(within: Sequence[int], close: Counter[int]) -> tuple[bool, bool, bool, bool]:
    """`close` counts subjects by their number of differences within 5 mmHg."""
    return (
        sum(count >= least for count, least in zip(within, TWO_OF, strict=True)) >= 2,
        all(count >= least for count, least in zip(within, ALL_OF, strict=True)),
        close[2] + close[3] >= MIN_WITH_TWO,
        close[0] <= MAX_WITH_NONE,
    )


def _check_parts(sheet: GradingContext, measure: str) -> None:
    groups = by_subject(pair for pair in sheet.pairs if pair.holds(measure)).values()
    within = _whole(sheet.pairs, measure).within
    close = Counter(_whole(pairs, measure).count_within(5) for pairs in groups)
    unrounded = _outcomes(
        sheet.errors(measure).within,
        Counter(errors_of(pairs, measure).count_within(5) for pairs in groups),
    )
    # The limits are counts out of 99, which any device reaches given more pairs.
    countable = 0 < len(groups) <= SUBJECTS and all(len(pairs) <= PAIRS_USED for pairs in groups)
    caveat = "" if countable else f"; the limits are for {SUBJECTS} subjects with three pairs each"
    counts, name = ", ".join(map(str, within)), label(measure)
    part_1 = f"Part 1: {name} differences within 5, 10 and 15 mmHg"
    lines = (
        (
            "part-1.two",
            PART_1,
            f"{part_1}, higher limits",
            "two of {}, {}, {}".format(*TWO_OF),
            counts,
        ),
        (
            "part-1.all",
            PART_1,
            f"{part_1}, lower limits",
            "all of {}, {}, {}".format(*ALL_OF),
            counts,
        ),
        (
            "part-2.two",
            PART_2,
            f"Part 2: subjects with two or three {name} differences within 5 mmHg",
            f"≥ {MIN_WITH_TWO}",
            str(close[2] + close[3]),
        ),
        (
            "part-2.none",
            PART_2,
            f"Part 2: subjects with no {name} difference within 5 mmHg",
            f"≤ {MAX_WITH_NONE}",
            str(close[0]),
        ),
    )
    for line, met, met_unrounded in zip(lines, _outcomes(within, close), unrounded, strict=True):
        id, rule, what, required, observed = line
        differs = countable and met != met_unrounded
        if differs:
            sheet.note(f"Rounding the differences to whole numbers decides “{what}” ({required}).")
        sheet.check(
            "accuracy",
            f"{id}.{measure}",
            rule,
            what,
            required=required,
            observed=observed + caveat,
            met=countable and met,
            rounding_decides=differs,
        )
    sheet.record(measure, within=within)


def _judge(errors: "Simulated", _: GradingOptions) -> "Outcomes":
    whole = errors.round()
    counts, close = counts_within(whole), (abs(whole) <= 5).sum(axis=2)
    return {
        "Part 1": ((counts >= TWO_OF).sum(axis=1) >= 2) & (counts >= ALL_OF).all(axis=1),
        "Part 2": ((close >= 2).sum(axis=1) >= MIN_WITH_TWO)
        & ((close == 0).sum(axis=1) <= MAX_WITH_NONE),
    }


STANDARD = Standard(
    "esh-ip2010",
    "ESH International Protocol, 2010",
    PRESSURES,
    (SAMPLE, RANGES, READING_RANGES, PAIRING, PART_1, PART_2),
    _assess,
    version=2,
    pairing=Pairing("sequence", PAIRS_USED, min_pairs=PAIRS_USED),
    planning=PlanningModel(
        _judge,
        fixed_size=(SUBJECTS, PAIRS_USED),
        note="Give the bias and SD as they are after the protocol's favourable pairing.",
    ),
    procedure=(
        "The reference and the test device measure in turn on the same arm. Each of a subject's "
        "first three valid test readings is compared with the nearer of the observers' means "
        "before and after it, and the differences within 5, 10 and 15 mmHg are counted."
    ),
    references=_SOURCES,
)
