"""ISO 81060-2 with an invasive reference (clause 6). Every rule is unconfirmed."""

from collections.abc import Sequence
from dataclasses import replace

from studies.protocols.continuous import continuous_protocol
from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, errors_of, label
from validation.standards.criteria import check_criterion_1, meets_criterion_1
from validation.standards.inputs import Pair
from validation.standards.integrity import check_balance, equal_weights
from validation.standards.results import Rule
from validation.standards.simulated import simulate_criterion_1
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.sources import WEAK_SOURCE
from validation.standards.standard import Pairing, PlanningModel, Standard, Template
from validation.standards.tables import NO_VALUE, mean_and_sd
from validation.standards.traits import Trait
from validation.stats.exact import exact, show


def _rule(name: str, text: str) -> Rule:
    return Rule(f"iso81060-2-invasive/{name}", text, False, "6", WEAK_SOURCE)


SAMPLE = _rule(
    "sample", "At least 15 subjects and 150 pairs, with at most 10 pairs each and 30% of each sex."
)
DISTRIBUTION = _rule(
    "distribution",
    "At least 10% of the reference readings each at SBP ≤ 100, SBP ≥ 160, DBP ≤ 70 and DBP ≥ 85.",
)
REFERENCE = _rule(
    "reference",
    "The reference is the mean ± SD of the beat values over at least 30 s around the device's "
    "measurement. The error is zero within that range, and otherwise the distance to its nearer "
    "edge.",
)
STABILITY = _rule(
    "stability",
    "A subject is excluded if the reference ranges over more than 20 mmHg (SBP) or 12 mmHg (DBP) "
    "during a measurement.",
)
CRITERION_1 = _rule(
    "criterion-1",
    "The mean error is within ±5.0 mmHg and its SD is at most 8.0 mmHg, for MAP too if the device "
    "shows it.",
)

SUBJECTS, PAIRS, PAIRS_EACH = 15, 150, 10
MIN_EPOCH_S = 30
RANGE_LIMITS_MMHG = {"sbp": 20, "dbp": 12}
SHARES = (
    (Trait("sbp", at_most=100), 10),
    (Trait("sbp", at_least=160), 10),
    (Trait("dbp", at_most=70), 10),
    (Trait("dbp", at_least=85), 10),
)


def _assess(context: GradingContext) -> None:
    context.required_measures = ("sbp", "dbp", *["map"] * ("map" in context.measures))
    context.pairs_per_subject = PAIRS_EACH
    context.rely_on(REFERENCE, STABILITY)
    _exclude_unstable(context)
    context.pairs = plain = simultaneous_pairs(context)
    quotas.check_subjects(context, SAMPLE, SUBJECTS)
    quotas.check_pairs(context, SAMPLE, PAIRS)
    quotas.check_sex_shares(context, SAMPLE, 30)
    quotas.check_reference_shares(context, DISTRIBUTION, SHARES)
    _check_references(context, plain)
    context.pairs = [_against_nearer_edge(pair) for pair in plain]
    check_criterion_1(context, CRITERION_1, rounded=True)
    check_balance(context, _passes_with_equal_weights)
    _add_tables(context, plain)


def _exclude_unstable(context: GradingContext) -> None:
    for code, pairs in by_subject(context.given_pairs).items():
        for measure, limit in RANGE_LIMITS_MMHG.items():
            widest = max(pair.reference_range.get(measure, 0) for pair in pairs)
            if exact(widest) > limit:
                detail = (
                    f"{label(measure)} ranged over {show(widest, 1)} mmHg; the limit is {limit}"
                )
                context.exclude(code, "Unstable reference pressure", detail)


def _check_references(context: GradingContext, pairs: Sequence[Pair]) -> None:
    if any(not pair.reference_sd.keys() >= RANGE_LIMITS_MMHG.keys() for pair in pairs):
        context.note(
            "Some references have no SD. Their errors are the plain differences, which are never "
            "smaller than the standard's errors."
        )
    if any(not pair.reference_range.keys() >= RANGE_LIMITS_MMHG.keys() for pair in pairs):
        context.mark_unverifiable(
            "the stability of the reference",
            "Some references have no range, so their stability is not verifiable from the data.",
        )
    if any(pair.reference_sd for pair in pairs):
        context.note(
            "In the pairs, plots and statistics, the reference is the point of its mean ± SD range "
            "that is nearest to the device's reading, so that each difference is the standard's "
            "error. The plain differences have tables of their own."
        )


def _against_nearer_edge(pair: Pair) -> Pair:
    reference = dict(pair.reference)
    for measure, sd in pair.reference_sd.items():
        if pair.holds(measure):
            low, high = (round(reference[measure] + sign * sd, 8) for sign in (-1, 1))
            reference[measure] = min(max(pair.test[measure], low), high)
    return replace(pair, reference=reference)


def _passes_with_equal_weights(measure: str, subjects: Sequence[Sequence[Pair]]) -> bool:
    found = equal_weights(subjects, measure)
    return meets_criterion_1(found.mean, found.variance, rounded=True)


def _add_tables(context: GradingContext, plain: Sequence[Pair]) -> None:
    context.table(
        "plain-differences",
        "Errors beside plain differences (mmHg)",
        ("Measure", "Pairs", "Error, mean ± SD", "Plain difference, mean ± SD"),
        (
            (label(key), len(errors), mean_and_sd(errors), mean_and_sd(errors_of(plain, key)))
            for key in context.measures
            if (errors := context.errors(key))
        ),
        "A plain difference is the device's reading less the mean of the reference's beats.",
    )
    rows = [
        (
            f"{pair.subject}: {label(key)}",
            f"{show(pair.reference[key], 1)} ± {show(pair.reference_sd[key], 1)}",
            show(pair.reference_range[key], 1) if key in pair.reference_range else NO_VALUE,
            show(pair.test[key], 1),
            show(pair.error(key), 1),
            show(judged.error(key), 1),
        )
        for pair, judged in zip(plain, context.pairs, strict=True)
        for key in context.measures
        if pair.holds(key) and key in pair.reference_sd
    ]
    columns = ("Subject", "Reference", "Its range", "Device", "Plain difference", "Error")
    context.table("invasive-pairs", "Each pair against the arterial line (mmHg)", columns, rows)


STANDARD = Standard(
    "iso81060-2-invasive",
    "ISO 81060-2:2018, with an invasive reference",
    ("sbp", "dbp", "map"),
    (SAMPLE, DISTRIBUTION, REFERENCE, STABILITY, CRITERION_1),
    _assess,
    pairing=Pairing(pairs_per_subject=PAIRS_EACH),
    planning=PlanningModel(
        lambda errors, _: simulate_criterion_1(errors, rounded=True),
        note="Give the bias and SD of the standard's errors, which are smaller than the plain "
        "differences.",
    ),
    procedure=(
        "Each reading of the device is compared with the mean ± SD of an arterial line's beat "
        "values around it. The first ten valid pairs of each subject are analysed."
    ),
    references=(
        "ISO 81060-2:2018. Non-invasive sphygmomanometers. Part 2: Clinical investigation of "
        "intermittent automated measurement type",
    ),
    templates=(
        Template(
            "iso-invasive",
            continuous_protocol(
                "ISO 81060-2, a cuff against an arterial line",
                ("sbp", "dbp", "map"),
                epoch_s=MIN_EPOCH_S,
                criteria=("Has an arterial line whose dynamic response was checked",),
            ),
        ),
    ),
)
