"""The statistics of a grading's pairs, overall and by subgroup."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from common.errors import InputError
from validation.standards.characteristics import NOT_RECORDED, pairs_by_subgroup
from validation.standards.context import by_subject
from validation.standards.inputs import Characteristic, Pair, StudyData, SubjectInput
from validation.standards.limb import cuff_of
from validation.standards.options import GradingOptions
from validation.standards.registry import standard_named
from validation.standards.results import Grading
from validation.standards.selection import StudySelection
from validation.standards.sequence import ReadingSequence
from validation.standards.traits import Facts, Trait
from validation.stats.jsonable import Jsonable
from validation.stats.limits import limits_of, paired_spread
from validation.stats.sample import Interval, NotEstimableError, Sample
from validation.stats.shape import repeatability
from validation.stats.summary import Agreement, agreement

SUBGROUPS = {
    "age": "Age",
    "sex": "Sex",
    "cuff": "Cuff",
    "site": "Site",
    "operator": "Operator",
    "group": "Group",
    "phase": "Phase",
    "range": "Reference range",
}
Sequences = Mapping[str, ReadingSequence]
_EDGES = {"age": (30, 60), "sbp": (130, 160), "dbp": (80, 100), "pwv": (7, 10)}


@dataclass(frozen=True)
class Subgroup(Jsonable):
    by: str
    """A key of `SUBGROUPS`, or the label of one of the study's own characteristics."""
    name: str
    subjects: int
    pairs: int
    bias: float
    bias_ci: Interval | None = None
    sd: float | None = None
    limits: Interval | None = None
    """None, with the SD and the interval, for a single subject."""


@dataclass(frozen=True)
class Statistics(Jsonable):
    measure: str
    agreement: Agreement
    subgroups: tuple[Subgroup, ...]


def statistics_of(
    data: StudyData,
    grading: Grading,
    measure: str,
    options: GradingOptions | None = None,
    *,
    level: float = 0.95,
    regressions: bool = True,
) -> Statistics:
    """For one of `grading.measures`. The true value is taken to vary between repeats.

    Without `regressions`, the lines and correlations, whose intervals are costly, are left out.
    """
    pairs = [pair for pair in grading.analysed_pairs if pair.holds(measure)]
    if not pairs:
        raise InputError(f"no analysed pair contains {measure}")
    standard, options = standard_named(grading.standard), options or GradingOptions()
    selection = StudySelection(standard, data, options)
    found = agreement(*_columns(pairs, measure), level=level, regressions=regressions)
    if standard.pairing.method == "subject-means":
        found = _with_repeatability(found, selection.sequences, pairs, measure)
    elif standard.pairing.method == "sequence" and not selection.pre_paired:
        found = _with_reference_repeatability(found, selection.sequences, pairs, measure)
    return Statistics(
        measure,
        found,
        _subgroups(selection.subjects, pairs, measure, options, level, data.characteristics),
    )


def _columns(pairs: Sequence[Pair], measure: str) -> tuple[list[float], list[float], list[str]]:
    return (
        [pair.reference[measure] for pair in pairs],
        [pair.test[measure] for pair in pairs],
        [pair.subject for pair in pairs],
    )


def _with_repeatability(
    found: Agreement, sequences: Sequences, pairs: Sequence[Pair], measure: str
) -> Agreement:
    """Where each pair is a subject's means, repeatability comes from the readings behind them."""
    rows = [
        row
        for pair in pairs
        for row in sequences[pair.subject].side_by_side([measure], first=0)
        if row.step in pair.step.split("+")
    ]
    references, tests, subjects = _columns(rows, measure)
    if len(set(subjects)) == len(subjects):
        return found
    return replace(
        found,
        reference_repeatability=repeatability(references, subjects),
        test_repeatability=repeatability(tests, subjects),
        not_estimable={k: v for k, v in found.not_estimable.items() if "repeatability" not in k},
    )


def _with_reference_repeatability(
    found: Agreement, sequences: Sequences, pairs: Sequence[Pair], measure: str
) -> Agreement:
    """Successive pairs share a reference, which would flatter it: take each R once."""
    steps = sorted({(pair.subject, int(pair.step[1:]) + k) for pair in pairs for k in (0, 1)})
    values = [sequences[code].references[number].values[measure] for code, number in steps]
    return replace(
        found,
        reference_repeatability=repeatability(values, [code for code, _ in steps]),
        not_estimable={
            k: v for k, v in found.not_estimable.items() if k != "reference_repeatability"
        },
    )


def _bands(fact: str, values: Sequence[float] = ()) -> tuple[Trait, ...]:
    """Customary bands, or else thirds of the values."""
    ordered = sorted(values)
    low, high = _EDGES.get(fact) or (round(ordered[k * len(ordered) // 3], 1) for k in (1, 2))
    return Trait(fact, below=low), Trait(fact, at_least=low, at_most=high), Trait(fact, above=high)


def _band_of(facts: Facts, bands: Sequence[Trait]) -> tuple[int, str]:
    return next(((k, band.label) for k, band in enumerate(bands) if band.holds_for(facts)), (0, ""))


def _places(
    subject: SubjectInput, options: GradingOptions, ages: Sequence[Trait]
) -> dict[str, tuple[float, str]]:
    """A subject's subgroups, each as its place in the order and its name."""
    cuff = cuff_of(subject, options.cuffs)
    return {
        "age": _band_of({"age": subject.age}, ages),
        "sex": (0, {"F": "women", "M": "men"}.get(subject.sex.upper(), subject.sex)),
        "cuff": (cuff.low_cm, cuff.label) if cuff else (0, subject.cuff),
        "site": (0, subject.site),
        "group": (0, subject.group),
    }


def _subgroups(
    everyone: Mapping[str, SubjectInput],
    pairs: Sequence[Pair],
    measure: str,
    options: GradingOptions,
    level: float,
    characteristics: Sequence[Characteristic],
) -> tuple[Subgroup, ...]:
    """A factor that does not divide the pairs is left out."""
    ranges = _bands(measure, [pair.reference[measure] for pair in pairs])
    groups: dict[str, dict[tuple[float, str], list[Pair]]] = {
        by: defaultdict(list) for by in SUBGROUPS
    }
    ages = _bands("age")
    for code, own_pairs in by_subject(pairs).items():
        for by, place in _places(everyone[code], options, ages).items():
            groups[by][place] += own_pairs
    values = {pair.reference[measure] for pair in pairs}
    bands = {value: _band_of({measure: value}, ranges) for value in values}
    for pair in pairs:
        groups["operator"][0, pair.operator].append(pair)
        groups["phase"][0, pair.phase].append(pair)
        groups["range"][bands[pair.reference[measure]]].append(pair)
    for each in (each for each in characteristics if each.is_subgroup):
        by = each.label
        while by in groups or by in SUBGROUPS.values():
            by += " (case report form)"
        groups[by] = pairs_by_subgroup(each, pairs)
    return tuple(
        _subgroup(by, place[1] or NOT_RECORDED, Sample.of(*_columns(own[place], measure)), level)
        for by, own in groups.items()
        if len(own) > 1
        for place in sorted(own, key=lambda place: (not place[1], place))
    )


def _subgroup(by: str, name: str, sample: Sample, level: float) -> Subgroup:
    plain = Subgroup(by, name, sample.subjects, len(sample), float(sample.differences.mean()))
    try:
        found = limits_of(paired_spread(sample.differences, sample.subject), level=level)
    except NotEstimableError:
        return plain
    return replace(plain, bias_ci=found.bias_ci, sd=found.sd, limits=found.limits)
