"""ISO 81060-2:2018, the AAMI/ESH/ISO universal standard, with its amendments."""

from typing import TYPE_CHECKING

from validation.standards import iso_populations as populations
from validation.standards import quotas
from validation.standards.context import GradingContext
from validation.standards.criteria import check_criterion_1, check_criterion_2
from validation.standards.iso_pairing import (
    EXERCISE,
    PAIRING_RULES,
    PAIRING_WITH_EXERCISE,
    check_pairs_per_subject,
    check_steady_references,
    pair_in_sequence,
)
from validation.standards.iso_populations import PREGNANCY, SAMPLE, SPECIAL
from validation.standards.limb import LIMB_RULES, add_cuff_table, check_limbs
from validation.standards.options import EDITIONS, POPULATIONS, GradingOptions, Option
from validation.standards.results import Axes
from validation.standards.sequence import PRESSURES
from validation.standards.simulated import simulate_criterion_1, simulate_criterion_2
from validation.standards.sources import ISO_SOURCES, rules_from
from validation.standards.standard import PlanningModel, Standard
from validation.standards.tables import add_within_table
from validation.standards.traits import Trait

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_rule = rules_from(*ISO_SOURCES)
SHARES = _rule(
    "iso81060-2/pressure-shares",
    "Reference SBP: at least 5% at ≤ 100, 20% at ≥ 140 and 5% at ≥ 160 mmHg. DBP: 5% at ≤ 60, "
    "20% at ≥ 85 and 5% at ≥ 100 mmHg. The proportions are of the pairs' references.",
    clause="5.1.5",
    partly="counting the pairs' references",
)
CRITERION_1 = _rule(
    "iso81060-2/criterion-1",
    "Criterion 1: the mean difference is within ±5.0 mmHg and the SD of the differences is at "
    "most 8.0 mmHg, both rounded to 0.1.",
    clause="5.2.4.1",
    partly="the rounding",
)
CRITERION_2 = _rule(
    "iso81060-2/criterion-2",
    "Criterion 2: the SD of the subjects' mean differences, rounded to 0.01, is at most the limit "
    "that is tabulated for the mean difference rounded to 0.1. The table comes from one "
    "transcription.",
    clause="5.2.4.1",
    partly="the rounding and most of the table",
)
PLOTS = _rule(
    "iso81060-2/plots",
    "Plots span SBP 80-190, DBP 30-140 and differences of ±30 mmHg, with lines every 5 mmHg from "
    "−15 to 15.",
    confirmed=False,
)

PAIRS = 255
PRESSURE_SHARES = (
    (Trait("sbp", at_most=100), 5),
    (Trait("sbp", at_least=140), 20),
    (Trait("sbp", at_least=160), 5),
    (Trait("dbp", at_most=60), 5),
    (Trait("dbp", at_least=85), 20),
    (Trait("dbp", at_least=100), 5),
)
_LINES = (-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0)
AXES = {
    "sbp": Axes((80.0, 190.0), (-30.0, 30.0), _LINES),
    "dbp": Axes((30.0, 140.0), (-30.0, 30.0), _LINES),
}


OPTIONS = (
    Option(
        "edition",
        "ISO edition",
        "2018",
        "It sets the rules on limb size. STRIDE BP asks new studies to follow Amendment 1.",
        EDITIONS,
        recommended="amd1-2020",
    ),
    Option("population", "Population", "general", "Who takes part in the study.", POPULATIONS),
    Option(
        "general_study",
        "General study passed",
        help="For a special population or pregnancy: the general study that the device has passed.",
    ),
    populations.SPECIAL_POPULATION,
)
_FULL_STUDIES = ("general", "adults-and-children", "children")
"""The populations to which criterion 2 and the proportions of pressures apply."""


def _assess(context: GradingContext) -> None:
    options = context.options
    context.title = f"ISO 81060-2:{EDITIONS[options.edition]}"
    if options.population != "general":
        context.title += f", {POPULATIONS[options.population].lower()}"
    pair_in_sequence(context, exercise=options.population == "exercise")
    check_criterion_1(context, CRITERION_1, rounded=True)
    if options.population in _FULL_STUDIES:
        check_criterion_2(context, CRITERION_2)
        quotas.check_subjects(context, SAMPLE, populations.SUBJECTS[options.population])
        quotas.check_pairs(context, SAMPLE, PAIRS)
    populations.check_population(context)
    if options.population in _FULL_STUDIES:
        quotas.check_reference_shares(context, SHARES, PRESSURE_SHARES)
        check_limbs(context)
    check_pairs_per_subject(context)
    if context.is_pre_paired and options.population != "exercise":
        check_steady_references(context)
    add_within_table(context)
    add_cuff_table(context)
    context.rely_on(PLOTS)
    context.axes = dict(AXES)
    if len(options.cuffs) > 1 or options.population in ("special", "pregnancy"):
        context.note(
            "The FDA's recognition of ISO 81060-2 (entry of 2021) leaves out the clauses on "
            "several cuffs, special populations and pregnancy."
        )


def _judge(errors: "Simulated", options: GradingOptions) -> "Outcomes":
    first = simulate_criterion_1(errors, rounded=True)
    return first | simulate_criterion_2(errors) if options.population in _FULL_STUDIES else first


STANDARD = Standard(
    "iso81060-2",
    "ISO 81060-2:2018",
    PRESSURES,
    (
        *(SAMPLE, SHARES, *PAIRING_RULES, CRITERION_1, CRITERION_2, *LIMB_RULES),
        *(populations.CHILDREN, populations.GROUPS, SPECIAL, PREGNANCY),
        *(populations.PREGNANCY_PRESSURES, EXERCISE, PLOTS),
    ),
    _assess,
    version=2,
    pairing=PAIRING_WITH_EXERCISE,
    options=OPTIONS,
    plots=("limb-size",),
    planning=PlanningModel(_judge),
    procedure=(
        "The reference and the test device measure in turn on the same arm, and two blinded "
        "observers read each reference. Each test reading is compared with the mean of the "
        "references before and after it, and the first three valid pairs of each subject are "
        "analysed."
    ),
    references=(
        "ISO 81060-2:2018. Non-invasive sphygmomanometers. Part 2: Clinical investigation of "
        "intermittent automated measurement type",
        *ISO_SOURCES,
    ),
)
