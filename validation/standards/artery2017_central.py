"""The ARTERY Society's consensus of 2017 on devices that estimate central pressure."""

from collections.abc import Sequence

from validation.standards import quotas
from validation.standards.context import GradingContext
from validation.standards.criteria import check_criterion_1, meets_criterion_1
from validation.standards.inputs import Pair
from validation.standards.integrity import check_balance, equal_weights
from validation.standards.iso81060_2 import PRESSURE_SHARES
from validation.standards.options import Option
from validation.standards.results import Rule
from validation.standards.sequence import PRESSURES
from validation.standards.simulated import simulate_criterion_1
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.sources import SHARMAN_2017
from validation.standards.standard import PlanningModel, Standard
from validation.standards.tables import add_within_table
from validation.standards.traits import Trait

ACCURACY = Rule(
    "artery2017-central/accuracy",
    "Against an aortic catheter, the mean difference is within ±5 mmHg and the SD of the "
    "differences is at most 8 mmHg.",
    confirmed=False,
    source=SHARMAN_2017,
)
SAMPLE = Rule(
    "artery2017-central/sample",
    "At least 85 adults, 30% of each sex, with the distribution of pressures that ISO 81060-2 "
    "requires.",
    confirmed=False,
    source=SHARMAN_2017,
)
CALIBRATION = Rule(
    "artery2017-central/calibration",
    "The report states the calibration used.",
    confirmed=False,
    source=SHARMAN_2017,
)

SUBJECTS = 85
SEX_PERCENT = 30


def _assess(sheet: GradingContext) -> None:
    sheet.pairs = simultaneous_pairs(sheet)
    if sheet.pairs:
        sheet.pairs_per_subject = round(len(sheet.pairs) / len(sheet.subjects))
    check_criterion_1(sheet, ACCURACY, rounded=False)
    quotas.check_subjects(sheet, SAMPLE, SUBJECTS)
    quotas.check_ages(sheet, SAMPLE, Trait("age", at_least=18))
    quotas.check_sex_shares(sheet, SAMPLE, SEX_PERCENT)
    quotas.check_reference_shares(sheet, SAMPLE, PRESSURE_SHARES)
    stated = sheet.options.calibration.strip()
    sheet.check(
        "design",
        "calibration",
        CALIBRATION,
        "Calibration of the device",
        required="stated",
        observed=stated or "not stated",
        met=bool(stated),
    )
    sheet.mark_unverifiable(
        "the aortic catheter",
        "That the reference was an aortic catheter is not verifiable from the data.",
    )
    check_balance(sheet, _passes_with_equal_weights)
    add_within_table(sheet)


def _passes_with_equal_weights(measure: str, subjects: Sequence[Sequence[Pair]]) -> bool:
    found = equal_weights(subjects, measure)
    return meets_criterion_1(found.mean, found.variance)


STANDARD = Standard(
    "artery2017-central",
    "ARTERY Society consensus on central pressure, 2017",
    PRESSURES,
    (ACCURACY, SAMPLE, CALIBRATION),
    _assess,
    options=(Option("calibration", "Calibration", help="How the device was calibrated."),),
    version=2,
    planning=PlanningModel(lambda errors, _: simulate_criterion_1(errors)),
    procedure=(
        "Each estimate of central pressure is compared with the pressure that an aortic catheter "
        "records at the same time. All pairs of each subject's session are analysed."
    ),
    references=(SHARMAN_2017,),
)
