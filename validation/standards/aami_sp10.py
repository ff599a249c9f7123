"""ANSI/AAMI SP10:2002. Readings in sequence are paired as under ISO 81060-2."""

from validation.standards import quotas
from validation.standards.context import GradingContext
from validation.standards.criteria import check_criterion_1, check_criterion_2
from validation.standards.iso_pairing import (
    ATTEMPTS,
    OBSERVERS,
    PAIRING,
    SEQUENCE,
    STABILITY,
    pair_in_sequence,
    unsteady_subjects,
)
from validation.standards.notes import name_subjects
from validation.standards.sequence import PRESSURES
from validation.standards.simulated import simulate_criterion_1, simulate_criterion_2
from validation.standards.sources import BIOMED_ENG_LETT_2019, STABOULI_2022, rules_from
from validation.standards.standard import PlanningModel, Standard
from validation.standards.tables import add_within_table
from validation.standards.traits import Trait

_SOURCES = (STABOULI_2022, BIOMED_ENG_LETT_2019)
_rule = rules_from(*_SOURCES)
SAMPLE = _rule("aami-sp10/sample", "At least 85 subjects and 255 pairs.")
CRITERION_1 = _rule(
    "aami-sp10/criterion-1",
    "The mean difference is within ±5 mmHg and the SD of the differences is at most 8 mmHg.",
)
CRITERION_2 = _rule(
    "aami-sp10/criterion-2", "Criterion 2 of ISO 81060-2 applies too.", confirmed=False
)
SHARES = _rule(
    "aami-sp10/shares",
    "At least 10% each at SBP < 100, SBP > 160, DBP < 60 and DBP > 100 (of the pairs' "
    "references), and with an arm < 25 cm and > 35 cm (of subjects).",
    confirmed=False,
)

SUBJECTS = 85
PAIRS = 255
PRESSURE_SHARES = (
    (Trait("sbp", below=100), 10),
    (Trait("sbp", above=160), 10),
    (Trait("dbp", below=60), 10),
    (Trait("dbp", above=100), 10),
)
ARM_SHARES = ((Trait("arm_cm", below=25), 10), (Trait("arm_cm", above=35), 10))


def _assess(sheet: GradingContext) -> None:
    pair_in_sequence(sheet)
    if sheet.is_pre_paired and (unsteady := unsteady_subjects(sheet)):
        sheet.note(
            f"The references span more than 12/8 mmHg for {name_subjects(unsteady)}. Pre-paired "
            "data is taken as final, so these pairs were kept; the standard would leave out some "
            "or all of them."
        )
    check_criterion_1(sheet, CRITERION_1, rounded=False)
    check_criterion_2(sheet, CRITERION_2)
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_pairs(sheet, SAMPLE, PAIRS)
    quotas.check_reference_shares(sheet, SHARES, PRESSURE_SHARES)
    for trait, percent in ARM_SHARES:
        quotas.check_share(sheet, SHARES, trait, quotas.subject_facts(sheet), percent)
    add_within_table(sheet)


STANDARD = Standard(
    "aami-sp10",
    "ANSI/AAMI SP10:2002",
    PRESSURES,
    (SAMPLE, CRITERION_1, CRITERION_2, SHARES, SEQUENCE, OBSERVERS, ATTEMPTS, STABILITY),
    _assess,
    version=2,
    pairing=PAIRING,
    plots=("limb-size",),
    planning=PlanningModel(
        lambda errors, _: simulate_criterion_1(errors) | simulate_criterion_2(errors)
    ),
    procedure=(
        "The reference and the test device measure in turn on the same arm. Each test reading is "
        "compared with the mean of the references before and after it, and the first three valid "
        "pairs of each subject are analysed."
    ),
    references=(
        "ANSI/AAMI SP10:2002. Manual, electronic, or automated sphygmomanometers",
        *_SOURCES,
    ),
)
