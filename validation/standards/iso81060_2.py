"""ISO 81060-2:2018, the AAMI/ESH/ISO universal standard, with its amendments."""

from validation.standards import quotas
from validation.standards.context import GradingContext, Standard
from validation.standards.criteria import check_criterion_1, check_criterion_2
from validation.standards.iso_pairing import (
    EXERCISE,
    PAIRING_RULES,
    check_pairs_per_subject,
    check_steady_references,
    is_exercising,
    pair_in_sequence,
    resting_pulse_of,
)
from validation.standards.limb import LIMB_RULES, add_cuff_table, check_limbs
from validation.standards.options import EDITIONS, POPULATIONS, Option
from validation.standards.results import Axes, Rule
from validation.standards.sequence import PRESSURES
from validation.standards.tables import add_within_table
from validation.standards.traits import Trait

SAMPLE = Rule(
    "iso81060-2/sample", "At least 85 subjects older than 12, 255 pairs, and 30 % of each sex."
)
SHARES = Rule(
    "iso81060-2/pressure-shares",
    "Reference SBP: at least 5 % at ≤ 100, 20 % at ≥ 140, 5 % at ≥ 160. DBP: 5 % at ≤ 60, 20 % at "
    "≥ 85, 5 % at ≥ 100. The shares count the pairs' references.",
    confirmed=False,
)
CRITERION_1 = Rule(
    "iso81060-2/criterion-1",
    "Criterion 1: the mean error is within ±5.0 mmHg and its SD at most 8.0 mmHg, both rounded "
    "to 0.1.",
    confirmed=False,
)
CRITERION_2 = Rule(
    "iso81060-2/criterion-2",
    "Criterion 2: the SD of the subjects' mean errors, rounded to 0.01, is at most the table's "
    "cell for the mean error rounded to 0.1. The cells come from one transcription.",
    confirmed=False,
)
SPECIAL = Rule(
    "iso81060-2/special",
    "A special population, after a passed general study: 35 subjects, criterion 1 only.",
)
PREGNANCY = Rule(
    "iso81060-2/pregnancy",
    "Pregnancy: 45 subjects, 15 each normotensive, hypertensive and pre-eclamptic.",
    confirmed=False,
)
PLOTS = Rule(
    "iso81060-2/plots",
    "Plots span SBP 80-190, DBP 30-140 and errors of ±30 mmHg, with lines every 5 from −15 to 15.",
    confirmed=False,
)

SUBJECTS = {"general": 85, "special": 35, "pregnancy": 45, "exercise": 35}
PAIRS = 255
SEX_PERCENT = 30
PRESSURE_SHARES = (
    (Trait("sbp", at_most=100), 5),
    (Trait("sbp", at_least=140), 20),
    (Trait("sbp", at_least=160), 5),
    (Trait("dbp", at_most=60), 5),
    (Trait("dbp", at_least=85), 20),
    (Trait("dbp", at_least=100), 5),
)
PREGNANCY_GROUPS = {"normotensive": 15, "hypertensive": 15, "pre-eclamptic": 15}
RESTING_SHARE = (Trait("sbp", at_least=140), 10)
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
)


def _assess(sheet: GradingContext) -> None:
    options = sheet.options
    sheet.title = f"ISO 81060-2:{EDITIONS[options.edition]}"
    pair_in_sequence(sheet, exercise=options.population == "exercise")
    check_criterion_1(sheet, CRITERION_1, rounded=True)
    if options.population != "general":
        sheet.title += f", {POPULATIONS[options.population].lower()}"
    _POPULATIONS[options.population](sheet)
    check_pairs_per_subject(sheet)
    if sheet.ready_made and options.population != "exercise":
        check_steady_references(sheet)
    add_within_table(sheet)
    add_cuff_table(sheet)
    sheet.rely_on(PLOTS)
    sheet.axes = dict(AXES)
    if len(options.cuffs) > 1 or options.population in ("special", "pregnancy"):
        sheet.note(
            "The FDA's recognition of ISO 81060-2 (entry of 2021) leaves out the clauses on "
            "several cuffs, special populations and pregnancy."
        )


def _general(sheet: GradingContext) -> None:
    check_criterion_2(sheet, CRITERION_2)
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS["general"])
    quotas.check_pairs(sheet, SAMPLE, PAIRS)
    quotas.check_ages(sheet, SAMPLE, Trait("age", above=12))
    quotas.check_sex_shares(sheet, SAMPLE, SEX_PERCENT)
    quotas.check_reference_shares(sheet, SHARES, PRESSURE_SHARES)
    check_limbs(sheet)


def _special(sheet: GradingContext) -> None:
    quotas.check_subjects(sheet, SPECIAL, SUBJECTS["special"])
    _check_general_study(sheet)


def _pregnancy(sheet: GradingContext) -> None:
    quotas.check_subjects(sheet, PREGNANCY, SUBJECTS["pregnancy"])
    people = quotas.subject_facts(sheet)
    for group, least in PREGNANCY_GROUPS.items():
        quotas.check_count(sheet, PREGNANCY, Trait("group", group), people, least)
    _check_general_study(sheet)


def _exercise(sheet: GradingContext) -> None:
    quotas.check_subjects(sheet, EXERCISE, SUBJECTS["exercise"])
    visits = sheet.visits
    raised = [
        is_exercising(
            pair.reference.get("pulse", pair.test.get("pulse")),
            resting_pulse_of(sheet, pair.subject, visits.get(pair.subject)),
        )
        for pair in sheet.pairs
    ]
    quotas.check_all(
        sheet, "heart-rate", EXERCISE, "Pairs at ≥ 30 % above resting heart rate", raised
    )
    at_rest = [{"sbp": sheet.entry_value(subject.code, "sbp")} for subject in sheet.subjects]
    trait, percent = RESTING_SHARE
    quotas.check_share(sheet, EXERCISE, trait, at_rest, percent, prefix="resting ")


def _check_general_study(sheet: GradingContext) -> None:
    named = sheet.options.general_study.strip()
    sheet.check(
        "design",
        "general-study",
        SPECIAL,
        "General study that the device has passed",
        required="named",
        observed=named or "not named",
        met=bool(named),
    )


_POPULATIONS = {
    "general": _general,
    "special": _special,
    "pregnancy": _pregnancy,
    "exercise": _exercise,
}

STANDARD = Standard(
    "iso81060-2",
    "ISO 81060-2:2018",
    PRESSURES,
    (
        *(SAMPLE, SHARES, *PAIRING_RULES, CRITERION_1, CRITERION_2),
        *(*LIMB_RULES, SPECIAL, PREGNANCY, EXERCISE, PLOTS),
    ),
    _assess,
    options=OPTIONS,
)
