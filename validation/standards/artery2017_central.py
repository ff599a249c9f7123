"""The ARTERY Society's consensus of 2017 on devices that estimate central pressure."""

from validation.standards import quotas
from validation.standards.context import GradingContext, Standard
from validation.standards.criteria import check_criterion_1
from validation.standards.iso81060_2 import PRESSURE_SHARES
from validation.standards.options import Option
from validation.standards.results import Rule
from validation.standards.sequence import PRESSURES
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.tables import add_within_table
from validation.standards.traits import Trait

ACCURACY = Rule(
    "artery2017-central/accuracy",
    "Against an aortic catheter, the mean error is within ±5 mmHg and its SD at most 8 mmHg.",
    confirmed=False,
)
SAMPLE = Rule(
    "artery2017-central/sample",
    "At least 85 adults, 30 % of each sex, with the pressure shares of ISO 81060-2.",
    confirmed=False,
)
CALIBRATION = Rule(
    "artery2017-central/calibration", "The report states the calibration used.", confirmed=False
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
    sheet.take_on_trust(
        "the aortic catheter",
        "That the reference was an aortic catheter rests on the investigator's word.",
    )
    add_within_table(sheet)


STANDARD = Standard(
    "artery2017-central",
    "ARTERY Society consensus on central pressure, 2017",
    PRESSURES,
    (ACCURACY, SAMPLE, CALIBRATION),
    _assess,
    options=(Option("calibration", "Calibration", help="How the device was calibrated."),),
)
