"""What differs between the editions of IEEE 1708: the sample, and the classes of entry pressure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, errors_of, label
from validation.standards.criteria import check_size
from validation.standards.inputs import Pair
from validation.standards.options import GradingOptions, Option
from validation.standards.sources import rules_from
from validation.standards.tables import NO_VALUE
from validation.standards.traits import Trait
from validation.stats.exact import exact, show

_rule = rules_from("An excerpt of clause 4.3")
SAMPLE = _rule("ieee1708/sample", "At least 85 subjects, with 26 of each sex.", clause="4.3")
SPREAD = _rule(
    "ieee1708/spread",
    "Subjects are aged 21 to 50, with about 21 in each of four classes of entry pressure. Both "
    "are reported, but neither is required.",
    confirmed=False,
)
ACCURACY_2025 = _rule(
    "ieee1708/accuracy-2025",
    "In the 2025 edition, grades B and C also need a mean difference within ±5 mmHg, and the mean "
    "absolute difference is at most 6 mmHg in each class of entry pressure except stage 2.",
    confirmed=False,
)
QUOTAS_2025 = _rule(
    "ieee1708/quotas-2025",
    "The 2025 edition's quotas of subjects and of changes are not known to Pulsegrade. The "
    "investigator enters them from a licensed copy.",
    confirmed=False,
)
FURTHER_RULES = (SPREAD, ACCURACY_2025, QUOTAS_2025)

MAX_MEAN_MMHG = 5
MAX_IN_CLASS_MMHG = 6
USUAL_AGES = Trait("age", at_least=21, at_most=50)

EDITION = Option(
    "ieee_edition",
    "IEEE edition",
    "2019",
    "The 2025 edition also needs its four quotas to be entered.",
    {"2019": "IEEE 1708a-2019", "2025": "IEEE 1708-2025"},
    keyword="edition",
)


def _quota(name: str, label: str, kind: type, minimum: float, maximum: float) -> Option:
    advice = "For the 2025 edition only. Take it from a licensed copy."
    return Option(name, label, None, advice, kind=kind, minimum=minimum, maximum=maximum)


_QUOTAS = (
    _quota("ieee_subjects", "Minimum number of subjects", int, 2, 100_000),
    _quota("ieee_each_sex", "Minimum number of each sex", int, 0, 50_000),
    _quota("ieee_large_changes", "Minimum in each range of large changes (%)", float, 0, 50),
    _quota("ieee_small_changes", "Minimum in each range of small changes (%)", float, 0, 50),
)
OPTIONS = (EDITION, *_QUOTAS)
_QUOTAS_2019 = (85, 26, 13.6, 34.1)


@dataclass(frozen=True)
class RequiredSample:
    subjects: int
    changes: tuple[Fraction, ...]
    """The minimum percentage of pairs in each of the four ranges of change."""


def is_2025(options: GradingOptions) -> bool:
    return options.value_of(EDITION) == "2025"


def check_sample(context: GradingContext) -> RequiredSample:
    """Until the 2025 quotas are entered, those of 2019 guide recruitment."""
    values: list[float] = list(_QUOTAS_2019)
    rule = SAMPLE
    if is_2025(context.options):
        rule, given = QUOTAS_2025, [context.options.value_of(option) for option in _QUOTAS]
        values = [
            old if new is None else float(new) for old, new in zip(values, given, strict=True)
        ]
        missing = [
            o.label.lower() for o, value in zip(_QUOTAS, given, strict=True) if value is None
        ]
        context.check(
            "design",
            "quotas-entered",
            rule,
            "Quotas of the 2025 edition",
            required="entered in the protocol",
            observed=f"missing: {'; '.join(missing)}" if missing else "entered",
            met=not missing,
        )
    subjects, each_sex, large, small = values
    quotas.check_subjects(context, rule, int(subjects))
    people = quotas.subject_facts(context)
    for trait in quotas.SEXES:
        quotas.check_count(context, rule, trait, people, int(each_sex))
    if people:
        context.rely_on(SPREAD)
        usual = sum(bool(USUAL_AGES.holds_for(facts)) for facts in people)
        context.note(
            f"{quotas.share_text(usual, len(people))} subjects are known to be aged 21 to 50. The "
            "standard describes that range, but it is not required here."
        )
    return RequiredSample(int(subjects), tuple(map(exact, (large, small, small, large))))


def check_classes(context: GradingContext, classes: Mapping[str, Sequence[Pair]]) -> None:
    if not is_2025(context.options):
        return
    judged = {name: pairs for name, pairs in classes.items() if name != "Stage 2"}
    for measure in context.required_measures:
        for name, pairs in judged.items():
            if errors := errors_of(pairs, measure):
                id = f"class.{name.lower().replace(' ', '-')}.{measure}"
                what = f"{label(measure)} mean absolute difference, {name.lower()} entry pressure"
                square = errors.mean_absolute**2
                check_size(context, id, ACCURACY_2025, what, square, MAX_IN_CLASS_MMHG, unit="mmHg")
    classified = {pair.subject for pairs in classes.values() for pair in pairs}
    known = {subject.code: subject.code in classified or None for subject in context.subjects}
    what = "Subjects with a known entry pressure"
    quotas.check_every_subject(context, "entry-known", ACCURACY_2025, what, known)
    empty = [name.lower() for name, pairs in judged.items() if not pairs]
    context.check(
        "design",
        "classes",
        ACCURACY_2025,
        "Classes of entry pressure that can be judged",
        required=", ".join(judged).lower(),
        observed=f"no subject in: {', '.join(empty)}" if empty else "all",
        met=not empty,
    )


def add_class_table(context: GradingContext, classes: Mapping[str, Sequence[Pair]]) -> None:
    rows = []
    for name, pairs in classes.items() if any(classes.values()) else ():
        errors = (errors_of(pairs, measure) for measure in context.measures)
        sizes = (show(each.mean_absolute, 2) if each else NO_VALUE for each in errors)
        rows.append((name, len(by_subject(pairs)), *sizes))
    context.table(
        "entry-classes",
        "Mean absolute difference by class of entry pressure (mmHg)",
        ("Class", "Subjects", *map(label, context.measures)),
        rows,
        "Stage 2 begins at 140/90 mmHg, stage 1 at 130/80 mmHg, and elevated at SBP 120 mmHg.",
    )
