"""ISO 81060-3:2022, continuous devices against an arterial line. Every rule is unconfirmed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from common.errors import InputError
from studies.protocols.continuous import continuous_protocol
from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, label
from validation.standards.inputs import Pair
from validation.standards.options import GradingOptions, Option
from validation.standards.results import Rule
from validation.standards.simulated import size_and_sd
from validation.standards.simultaneous import simultaneous_pairs
from validation.standards.standard import (
    SESSIONS,
    Pairing,
    PlanningModel,
    Standard,
    Template,
)
from validation.standards.traits import Trait
from validation.standards.trend_options import EXCLUSION_ZONE

if TYPE_CHECKING:
    from validation.standards.standard import Outcomes, Simulated

_SOURCE = (
    "One research group's notes on the standard, partly supported by Lai 2026 "
    "(doi:10.3389/fmedt.2026.1681323)"
)


def _rule(name: str, text: str, clause: str = "") -> Rule:
    return Rule(f"iso81060-3/{name}", text, False, clause, _SOURCE)


REFERENCE = _rule(
    "reference",
    "The reference is an arterial line whose dynamic response was checked for every subject. A "
    "pair's reference is the mean of the beat values over one output period of the device.",
)
SAMPLE = _rule(
    "sample",
    "At least 30 subjects, with 30% of each sex, 40% aged 50 or more, 25% aged 60 or more and "
    "10% aged 70 or more. Every subject gives the same number of pairs.",
)
DISTRIBUTION = _rule(
    "distribution",
    "Of the reference readings, at least 5% lie in each outer band and 20% in each of the three "
    "inner bands. The edges are 90, 110, 140 and 160 (SBP); 50, 60, 80 and 90 (DBP); and 65, 75, "
    "100 and 115 (MAP).",
)
ACCURACY = _rule(
    "accuracy",
    "Type A: the mean difference is within ±6.0 mmHg, the corrected SD is at most 10.0 mmHg, and "
    "the number of independent measurements is at least 278.",
    "5.1",
)
STABILITY = _rule(
    "stability",
    "Each period since initialisation is judged alone. Type A meets the accuracy limits. For type "
    "T, each subject's mean difference in the first period is subtracted; the corrected SD is then "
    "at most 6.0 mmHg, with at least 278 independent measurements. The protocol sets the periods.",
    "5.2",
)
CHANGES = _rule(
    "changes",
    "Every subject has at least 50 changes of 15 (SBP), 10 (DBP) or 12 mmHg (MAP) or more within "
    "the change interval. Averaged over subjects, the 50th percentile of their percentage errors "
    "is at most 25 and the 85th at most 50.",
    "5.3",
)

MEASURES = ("sbp", "dbp", "map")
SUBJECTS = 30
MEAN_LIMIT_MMHG, SD_LIMIT_MMHG, TREND_SD_LIMIT_MMHG, MIN_INDEPENDENT = 6, 10, 6, 278
AGE_SHARES = ((50, 40), (60, 25), (70, 10))
BAND_EDGES = {"sbp": (90, 110, 140, 160), "dbp": (50, 60, 80, 90), "map": (65, 75, 100, 115)}
_MAX_PERIODS = 48
_PERIOD = re.compile(r"(\d+(?:\.\d+)?)\s*[-–]\s*(\d+(?:\.\d+)?)\s*(min|h)?")

Periods = tuple[tuple[float, float], ...]


def parse_periods(text: str) -> int | Periods:
    """A number of equal periods, or the start and end of each in seconds. 0 if there are none."""
    if text.strip().isdecimal() or not text.strip():
        if text.strip() and not 2 <= int(text) <= _MAX_PERIODS:
            raise _periods_error(f"give 2 to {_MAX_PERIODS} periods")
        return int(text.strip() or 0)
    periods: list[tuple[float, float]] = []
    for item in re.split("[,;]", text):
        if not (match := _PERIOD.fullmatch(item.strip())):
            raise _periods_error("give their number, or their times as in 0-30, 60-90 or 23-24 h")
        unit_s = 3600 if match[3] == "h" else 60
        start_s, end_s = float(match[1]) * unit_s, float(match[2]) * unit_s
        if end_s <= start_s or (periods and start_s < periods[-1][1]):
            raise _periods_error("they must be in order and must not overlap")
        periods.append((start_s, end_s))
    if not 2 <= len(periods) <= _MAX_PERIODS:
        raise _periods_error(f"give 2 to {_MAX_PERIODS} periods")
    return tuple(periods)


def _periods_error(advice: str) -> InputError:
    return InputError(f"the stability periods are not valid; {advice}", setting="stability_periods")


class _PeriodsOption(Option):
    def parse(self, value: object) -> str:
        parse_periods(text := str(super().parse(value)))
        return text


DEVICE_TYPE = Option(
    "device_type",
    "Type of device",
    "A",
    "Type T skips the accuracy test.",
    {"A": "Type A: absolute values", "T": "Type T: trends"},
)
PAIRS_EACH = Option(
    "pairs_per_subject",
    "Pairs for each subject",
    None,
    "This many pairs, evenly spread over each subject's recording, enter the accuracy test. The "
    "stability and change tests use all pairs. If it is empty, all subjects need the same number.",
    kind=int,
    minimum=2,
    maximum=100_000,
)
PERIODS = _PeriodsOption(
    "stability_periods",
    "Stability periods (minutes, or their number)",
    "",
    "Take them from your copy of the standard. Enter minutes since initialisation, as in 0-30, "
    "60-90, 23-24 h, or a number of equal periods. Without them the study is incomplete.",
)
CHANGE_INTERVAL = Option(
    "change_interval_min",
    "Change interval (minutes)",
    30.0,
    "The longest time between the two pairs of a change.",
    kind=float,
    minimum=0.1,
    maximum=1440,
)


def _assess(context: GradingContext) -> None:
    # These need NumPy, which a program that only lists the standards should not have to load.
    from validation.standards import iso81060_3_tests as tests
    from validation.standards.tracks import tracks_of
    from validation.standards.trends import add_trend_analyses

    options = context.options
    is_trending = options.value_of(DEVICE_TYPE) == "T"
    context.title += f", type {'T' if is_trending else 'A'}"
    every = simultaneous_pairs(context)
    context.pairs = _same_number_each(context, every)
    context.required_measures = context.measures or MEASURES
    if context.measures and (absent := [label(m) for m in MEASURES if m not in context.measures]):
        context.warn(f"The verdict does not cover {' or '.join(absent)}: there are no such pairs.")
    _check_design(context, every)
    tracks = {measure: tracks_of(every, measure) for measure in context.required_measures}
    tests.check_accuracy(
        context, tracks, is_judged=not is_trending, is_part=len(every) > len(context.pairs)
    )
    tests.check_stability(context, tracks, is_trending=is_trending)
    tests.check_changes(context, tracks, 60 * float(options.value_of(CHANGE_INTERVAL) or 0))
    add_trend_analyses(context)


def _same_number_each(context: GradingContext, pairs: list[Pair]) -> list[Pair]:
    """Pairs are taken by their place in time alone, never by their values."""
    wanted, groups = int(context.options.value_of(PAIRS_EACH) or 0), by_subject(pairs)
    if not wanted or all(len(own) <= wanted for own in groups.values()):
        return pairs
    context.note(
        f"Of {len(pairs):,} pairs, {wanted} for each subject enter the accuracy test, evenly "
        "spread over the recording. The stability and change tests use all of them."
    )
    return [pair for own in groups.values() for pair in _spread(own, wanted)]


def _spread(pairs: Sequence[Pair], count: int) -> Sequence[Pair]:
    if len(pairs) <= count:
        return pairs
    return [pairs[(2 * place + 1) * len(pairs) // (2 * count)] for place in range(count)]


def _check_design(context: GradingContext, every: Sequence[Pair]) -> None:
    counts = {code: len(own) for code, own in by_subject(context.pairs).items()}
    wanted = int(context.options.value_of(PAIRS_EACH) or 0)
    context.pairs_per_subject = each = wanted or max(counts.values(), default=1)
    quotas.check_subjects(context, SAMPLE, SUBJECTS)
    quotas.check_sex_shares(context, SAMPLE, 30)
    facts = quotas.subject_facts(context)
    for age, percent in AGE_SHARES:
        quotas.check_share(context, SAMPLE, Trait("age", at_least=age), facts, percent)
    outcomes = {code: count == each for code, count in counts.items()}
    what = f"Subjects with {each} pairs" if wanted else "Subjects with the same number of pairs"
    quotas.check_every_subject(context, "same-pairs", SAMPLE, what, outcomes)
    if not wanted and not all(outcomes.values()):
        context.note(
            f"Subjects have {min(counts.values())} to {each} pairs. Set the option "
            f"“{PAIRS_EACH.label}” to take the same number from each."
        )
    for measure in context.required_measures:
        lowest, low, high, highest = BAND_EDGES[measure]
        bands = (
            (Trait(measure, at_most=lowest), 5),
            (Trait(measure, at_most=low), 20),
            (Trait(measure, above=low, below=high), 20),
            (Trait(measure, at_least=high), 20),
            (Trait(measure, at_least=highest), 5),
        )
        quotas.check_reference_shares(context, DISTRIBUTION, bands)
    untimed = {pair.subject for pair in every if pair.time_s is None}
    what = "Subjects whose pairs all have a time since initialisation"
    timed = {code: code not in untimed for code in counts}
    quotas.check_every_subject(context, "timed", STABILITY, what, timed)
    context.rely_on(REFERENCE)
    context.mark_unverifiable(
        "the arterial line's dynamic response",
        "Whether the dynamic response of every subject's arterial line was checked is not "
        "verifiable from the data.",
    )


def _judge(errors: "Simulated", options: GradingOptions) -> "Outcomes":
    _, subjects, each = errors.shape
    within = errors.var(axis=2, ddof=1).mean(axis=1) if each > 1 else 0
    between = (errors.mean(axis=2).var(axis=1, ddof=1) - within / each).clip(min=0)
    independent = subjects * (1 + within / (between + within) * (each - 1))
    return {
        "Mean": size_and_sd(errors)[0] <= MEAN_LIMIT_MMHG,
        "Corrected SD": between + within <= SD_LIMIT_MMHG**2,
        "Independent measurements": independent >= MIN_INDEPENDENT,
    }


_PROTOCOL = continuous_protocol(
    "ISO 81060-3, a continuous device against an arterial line",
    MEASURES,
    epoch_s=10,
    criteria=("Has an arterial line whose dynamic response was checked",),
)

STANDARD = Standard(
    "iso81060-3",
    "ISO 81060-3:2022, continuous devices",
    MEASURES,
    (REFERENCE, SAMPLE, DISTRIBUTION, ACCURACY, STABILITY, CHANGES),
    _assess,
    pairing=Pairing(sessions="first-per-phase"),
    options=(DEVICE_TYPE, PAIRS_EACH, PERIODS, CHANGE_INTERVAL, EXCLUSION_ZONE, SESSIONS),
    plots=("reference-over-time",),
    planning=PlanningModel(
        _judge,
        note="This is for the accuracy test of a type A device. The stability and change tests are "
        "not simulated, and more pairs for each subject give more independent measurements.",
    ),
    procedure=(
        "The device and an arterial line record at the same time. Each output of the device is "
        "compared with the mean of the line's beat values over the same period, and the "
        "differences are tested for accuracy, for stability over time, and for following changes."
    ),
    references=(
        "ISO 81060-3:2022. Non-invasive sphygmomanometers. Part 3: Clinical investigation of "
        "continuous automated measurement type",
        "Lai 2026 (doi:10.3389/fmedt.2026.1681323)",
    ),
    templates=(Template("iso81060-3", replace(_PROTOCOL, grading={PAIRS_EACH.name: 100})),),
)
