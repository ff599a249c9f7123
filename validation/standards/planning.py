"""The chance that a study meets a standard's accuracy rules, by seeded simulation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from common.errors import InputError
from validation.standards import artery2010, bhs, criteria, esh_ip2010, ieee1708, pwv2024
from validation.standards.bhs_pairing import GRADES
from validation.standards.grading import grade, standard_named
from validation.standards.inputs import StudyData
from validation.standards.options import GradingOptions, Limit
from validation.stats.jsonable import Jsonable

STUDIES = 10_000
MAX_SUBJECTS = 1000
MAX_PAIRS_EACH = 10
DEFAULT_CORRELATION = 0.5
_SEED = 1708
_VALUES_AT_ONCE = 2_000_000

Floats = NDArray[np.float64]
"""Simulated errors are indexed by study, subject and pair."""
Outcomes = dict[str, NDArray[np.bool_]]


@dataclass(frozen=True)
class Assumptions(Jsonable):
    """Normal errors of one measure."""

    bias: float
    sd: float
    """Of one pair's error; for the PWV standards, of the error of a subject's mean."""
    subjects: int
    pairs_each: int = 3
    correlation: float = DEFAULT_CORRELATION
    """Between two errors of one subject: the share of the variance that is the subject's own."""

    def __post_init__(self) -> None:
        ranges = {
            "bias": (-1000, 1000),
            "sd": (0.001, 1000),
            "subjects": (2, MAX_SUBJECTS),
            "pairs_each": (1, MAX_PAIRS_EACH),
            "correlation": (0, 1),
        }
        for name, (lowest, highest) in ranges.items():
            if not lowest <= getattr(self, name) <= highest:
                raise InputError(
                    f"{name.replace('_', ' ')} is {getattr(self, name):g}; "
                    f"allowed: {lowest:g} to {highest:g}"
                )


@dataclass(frozen=True)
class Plan(Jsonable):
    standard: str
    assumptions: Assumptions
    chance: float
    """That one measure meets every accuracy rule."""
    standard_error: float
    chances: dict[str, float]
    """Of each rule alone."""
    notes: tuple[str, ...]

    @property
    def shown(self) -> str:
        return _percent(self.chance)

    @property
    def shown_by_rule(self) -> dict[str, str]:
        return {rule: _percent(chance) for rule, chance in self.chances.items()}


def plan(standard: str, assumptions: Assumptions, options: GradingOptions | None = None) -> Plan:
    """For `own-limits`, the first of the options' limits is planned for."""
    measures, options = standard_named(standard).measures, options or GradingOptions()
    if measures == ("pwv",):
        assumptions = replace(assumptions, pairs_each=1)
    _refuse_unplannable(standard, assumptions, options)
    random = np.random.RandomState(_SEED)
    at_once = _VALUES_AT_ONCE // (assumptions.subjects * assumptions.pairs_each)
    batches = [
        _JUDGES[standard](_simulate(random, min(at_once, STUDIES - done), assumptions), options)
        for done in range(0, STUDIES, at_once)
    ]
    met = {rule: np.concatenate([batch[rule] for batch in batches]) for rule in batches[0]}
    chance = float(np.all(list(met.values()), axis=0).mean())
    notes = []
    if assumptions.subjects < (least := least_subjects(standard, options)):
        notes.append(f"A verdict needs {least} subjects; with fewer the study is incomplete.")
    if len(measures) > 1:
        notes.append(
            "This is for one pressure. SBP and DBP must both pass: if their errors are "
            "independent, multiply their chances."
        )
    if standard in ("bhs", "esh-ip2010"):
        notes.append("Give the bias and SD as they are after the protocol's favourable pairing.")
    return Plan(
        standard,
        assumptions,
        chance,
        math.sqrt(chance * (1 - chance) / STUDIES),
        {rule: float(outcomes.mean()) for rule, outcomes in met.items()},
        tuple(notes),
    )


def least_subjects(standard: str, options: GradingOptions) -> int:
    checks = grade(StudyData(), standard, options).checks
    return next(check.quota.required for check in checks if check.id == "subjects" and check.quota)


def _percent(chance: float) -> str:
    """No simulation can show that something is certain."""
    if 0.001 <= chance <= 0.999:
        return f"{100 * chance:.1f} %"
    return "< 0.1 %" if chance < 0.001 else "> 99.9 %"


def _refuse_unplannable(standard: str, assumptions: Assumptions, options: GradingOptions) -> None:
    size = esh_ip2010.SUBJECTS, esh_ip2010.PAIRS_USED
    if standard == "esh-ip2010" and (assumptions.subjects, assumptions.pairs_each) != size:
        raise InputError("esh-ip2010 has exactly {} subjects with {} pairs each".format(*size))
    if standard == "own-limits" and all(x == Limit(x.measure) for x in options.limits[:1]):
        raise InputError("own-limits needs an acceptance limit to plan for")


def _simulate(random: np.random.RandomState, studies: int, assumed: Assumptions) -> Floats:
    own = random.standard_normal((studies, assumed.subjects, 1))
    if assumed.pairs_each == 1:
        return assumed.bias + assumed.sd * own
    each = random.standard_normal((studies, assumed.subjects, assumed.pairs_each))
    mixed = math.sqrt(assumed.correlation) * own + math.sqrt(1 - assumed.correlation) * each
    return assumed.bias + assumed.sd * mixed


def _size_and_sd(errors: Floats) -> tuple[Floats, Floats]:
    return np.abs(errors.mean(axis=(1, 2))), errors.std(axis=(1, 2), ddof=1)


def _criterion_1(errors: Floats, slack: float = 0.0) -> Outcomes:
    size, sd = _size_and_sd(errors)
    within = size < criteria.MEAN_LIMIT_MMHG + slack, sd < criteria.SD_LIMIT_MMHG + slack
    return {"Criterion 1, mean": within[0], "Criterion 1, SD": within[1]}


def _criterion_2(errors: Floats) -> Outcomes:
    cells = [float(criteria.subject_sd_limit(Fraction(k, 10)) or -1) for k in range(52)]
    cell = np.minimum(np.floor(10 * _size_and_sd(errors)[0] + 0.5), 51).astype(int)
    return {"Criterion 2": errors.mean(axis=2).std(axis=1, ddof=1) < np.take(cells, cell) + 0.005}


def _iso(errors: Floats, options: GradingOptions) -> Outcomes:
    first = _criterion_1(errors, slack=0.05)  # the figures are rounded to 0.1
    return first | _criterion_2(errors) if options.population == "general" else first


def _counts_within(errors: Floats) -> NDArray[np.int64]:
    sizes = np.abs(errors)
    return np.stack([(sizes <= limit).sum(axis=(1, 2)) for limit in (5, 10, 15)], axis=1)


def _bhs(errors: Floats, _: GradingOptions) -> Outcomes:
    least = np.array(GRADES[bhs.PASSING_GRADES[-1]]) * errors[0].size
    return {"Grade A or B": (100 * _counts_within(errors) >= least).all(axis=1)}


def _esh(errors: Floats, _: GradingOptions) -> Outcomes:
    whole = np.round(errors)
    counts, close = _counts_within(whole), (np.abs(whole) <= 5).sum(axis=2)
    return {
        "Part 1": ((counts >= esh_ip2010.TWO_OF).sum(axis=1) >= 2)
        & (counts >= esh_ip2010.ALL_OF).all(axis=1),
        "Part 2": ((close >= 2).sum(axis=1) >= esh_ip2010.MIN_WITH_TWO)
        & ((close == 0).sum(axis=1) <= esh_ip2010.MAX_WITH_NONE),
    }


def _artery(errors: Floats, _: GradingOptions) -> Outcomes:
    size, sd = _size_and_sd(errors)
    return {
        "Mean": size < float(artery2010.ACCEPTABLE_MEAN),
        "SD": sd <= float(artery2010.ACCEPTABLE_SD),
    }


def _pwv2024(errors: Floats, _: GradingOptions) -> Outcomes:
    limit = pwv2024.GRADE_LIMITS_M_S["acceptable"]
    chance = np.vectorize(pwv2024.chance_within)(limit, *_size_and_sd(errors))
    return {"Good or acceptable": chance >= pwv2024.MIN_CHANCE}


def _ieee(errors: Floats, _: GradingOptions) -> Outcomes:
    return {"Grade A, B or C": np.abs(errors).mean(axis=(1, 2)) <= ieee1708.GRADE_LIMITS_MMHG["C"]}


def _own(errors: Floats, options: GradingOptions) -> Outcomes:
    (size, sd), limit, each = _size_and_sd(errors), options.limits[0], errors.shape[2]
    between = errors.mean(axis=2).var(axis=1, ddof=1)
    within = errors.var(axis=2, ddof=1).mean(axis=1) if each > 1 else 0
    single = np.sqrt(np.maximum(between + (1 - 1 / each) * within, within))
    figures = {
        "Mean": (size, limit.mean),
        "SD": (sd, limit.sd),
        "Mean absolute error": (np.abs(errors).mean(axis=(1, 2)), limit.mean_absolute),
        "Limits of agreement": (size + 1.96 * single, limit.agreement),
    }
    return {name: found <= most for name, (found, most) in figures.items() if most is not None}


_JUDGES: dict[str, Callable[[Floats, GradingOptions], Outcomes]] = {
    "iso81060-2": _iso,
    "aami-sp10": lambda errors, _: _criterion_1(errors) | _criterion_2(errors),
    "bhs": _bhs,
    "esh-ip2010": _esh,
    "artery2010": _artery,
    "pwv2024": _pwv2024,
    "artery2017-central": lambda errors, _: _criterion_1(errors),
    "ieee1708": _ieee,
    "own-limits": _own,
}
