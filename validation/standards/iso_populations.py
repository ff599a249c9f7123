"""Who must be studied under ISO 81060-2, for each population."""

from collections.abc import Mapping, Sequence

from validation.standards import quotas
from validation.standards.context import GradingContext, by_subject, errors_of, label
from validation.standards.criteria import check_group, meets_criterion_1
from validation.standards.inputs import Pair, keyword
from validation.standards.iso_pairing import EXERCISE, is_exercising, resting_pulse_of
from validation.standards.limb import check_cuff_fit, check_limbs
from validation.standards.options import Option
from validation.standards.sources import ISO_SOURCES, rules_from
from validation.standards.tables import mean_and_sd
from validation.standards.traits import Facts, Trait

_rule = rules_from(*ISO_SOURCES)
SAMPLE = _rule(
    "iso81060-2/sample",
    "At least 85 subjects and 255 pairs, with 30% of each sex. In a general study, all subjects "
    "are older than 12.",
    clause="5.1.1 to 5.1.3",
)
CHILDREN = _rule(
    "iso81060-2/children",
    "A device for adults and children needs 35 subjects aged 3 to 12 and 50 older ones, analysed "
    "together, with criterion 1 also reported for each group. A device for children only needs 85 "
    "children.",
    clause="5.1.3",
)
GROUPS = _rule(
    "iso81060-2/groups",
    "An age group that misses criterion 1 prevents a pass, in a special population too.",
    confirmed=False,
)
SPECIAL = _rule(
    "iso81060-2/special",
    "A named special population, after a passed general study, needs 35 subjects and only "
    "criterion 1. The rules on sex and limb size still apply.",
    clause="5.1.6",
)
PREGNANCY = _rule(
    "iso81060-2/pregnancy",
    "Pregnancy: 45 women, 15 each normotensive, hypertensive and pre-eclamptic, with each group "
    "reported.",
    clause="7",
)
PREGNANCY_PRESSURES = _rule(
    "iso81060-2/pregnancy-pressures",
    "In pregnancy, hypertensive means an SBP of at least 140 or a DBP of at least 90 mmHg.",
    confirmed=False,
    clause="7",
)
SPECIAL_POPULATION = Option(
    "special_population",
    "Special population",
    help="For a special population: who the subjects are, as in “atrial fibrillation”.",
)

SUBJECTS = {
    "general": 85,
    "adults-and-children": 85,
    "children": 85,
    "special": 35,
    "pregnancy": 45,
    "exercise": 35,
}
SEX_PERCENT = 30
CHILD, OLDER = Trait("age", at_least=3, at_most=12), Trait("age", above=12)
MIN_CHILDREN, MIN_OLDER = 35, 50
PREGNANCY_GROUPS = {"normotensive": 15, "hypertensive": 15, "pre-eclamptic": 15}
HYPERTENSION = (Trait("sbp", at_least=140), Trait("dbp", at_least=90))
RESTING_SHARE = (Trait("sbp", at_least=140), 10)
_AGE_GROUPS = {"children": Trait("age", at_most=12), "subjects over 12": OLDER}
_NOT_A_NAME = ("", "none", "no", "na", "notapplicable", "unknown")


def check_population(context: GradingContext) -> None:
    {
        "general": _general,
        "adults-and-children": _adults_and_children,
        "children": _children,
        "special": _special,
        "pregnancy": _pregnancy,
        "exercise": _exercise,
    }[context.options.population](context)


def _general(context: GradingContext) -> None:
    quotas.check_ages(context, SAMPLE, OLDER)
    quotas.check_sex_shares(context, SAMPLE, SEX_PERCENT)
    if any(quotas.outcomes_of(context, CHILD, quotas.subject_facts(context))):
        context.note(
            "Some subjects are children. If the device is intended for them, set the population "
            "to adults-and-children or to children."
        )


def _adults_and_children(context: GradingContext) -> None:
    quotas.check_ages(context, CHILDREN, Trait("age", at_least=3))
    people = quotas.subject_facts(context)
    quotas.check_count(context, CHILDREN, CHILD, people, MIN_CHILDREN)
    quotas.check_count(context, CHILDREN, OLDER, people, MIN_OLDER)
    quotas.check_sex_shares(context, SAMPLE, SEX_PERCENT)
    _check_age_groups(context)


def _children(context: GradingContext) -> None:
    quotas.check_ages(context, CHILDREN, CHILD)
    quotas.check_sex_shares(context, SAMPLE, SEX_PERCENT)


def _special(context: GradingContext) -> None:
    quotas.check_subjects(context, SPECIAL, SUBJECTS["special"])
    quotas.check_sex_shares(context, SPECIAL, SEX_PERCENT)
    check_limbs(context)
    _check_general_study(context)
    _check_age_groups(context)
    if not str(context.options.value_of(SPECIAL_POPULATION)).strip():
        context.mark_unverifiable(
            "which special population was studied",
            "The special population is not named. Name it in the options of the standard.",
        )


def _pregnancy(context: GradingContext) -> None:
    quotas.check_subjects(context, PREGNANCY, SUBJECTS["pregnancy"])
    woman = Trait("sex", "F")
    women = {s.code: woman.holds_for(quotas.facts_of(s)) for s in context.subjects}
    quotas.check_every_subject(context, "women", PREGNANCY, "Women", women, woman)
    traits = {group: Trait("group", group) for group in PREGNANCY_GROUPS}
    people = quotas.subject_facts(context)
    for group, trait in traits.items():
        quotas.check_count(context, PREGNANCY, trait, people, PREGNANCY_GROUPS[group])
    _check_pressures_of_groups(context)
    if context.options.cuffs:
        check_cuff_fit(context)
    _check_general_study(context)
    for group in _report_groups(context, _pairs_by_group(context, traits)):
        context.warn(f"The {group} group, taken alone, does not meet criterion 1.")


def _exercise(context: GradingContext) -> None:
    quotas.check_subjects(context, EXERCISE, SUBJECTS["exercise"])
    quotas.check_sex_shares(context, EXERCISE, SEX_PERCENT)
    visits = context.visits
    raised = [
        is_exercising(
            pair.reference.get("pulse", pair.test.get("pulse")),
            resting_pulse_of(context, pair.subject, visits.get(pair.subject)),
        )
        for pair in context.pairs
    ]
    what, codes = "Pairs at ≥ 30% above resting heart rate", [p.subject for p in context.pairs]
    quotas.check_all(context, "heart-rate", EXERCISE, what, raised, codes=codes)
    at_rest = [{"sbp": context.entry_value(subject.code, "sbp")} for subject in context.subjects]
    trait, percent = RESTING_SHARE
    quotas.check_share(context, EXERCISE, trait, at_rest, percent, prefix="resting ")


def _check_general_study(context: GradingContext) -> None:
    named = context.options.general_study.strip()
    context.check(
        "design",
        "general-study",
        SPECIAL,
        "General study that the device has passed",
        required="named",
        observed=named or "not named",
        met=keyword(named) not in _NOT_A_NAME,
    )


def _check_pressures_of_groups(context: GradingContext) -> None:
    """Pressures vary, so either the entry pressure or one reference may support the group."""
    outcomes: dict[str, bool] = {}
    for code, pairs in by_subject(context.pairs).items():
        group = keyword(context.everyone[code].group)
        if group in ("normotensive", "hypertensive"):
            rows: list[Facts] = [pair.reference for pair in pairs]
            entry = {key: context.entry_value(code, key) for key in ("sbp", "dbp")}
            rows += [] if None in entry.values() else [entry]
            raised = {any(trait.holds_for(row) for trait in HYPERTENSION) for row in rows}
            outcomes[code] = (group == "hypertensive") in raised
    what = "Normotensive and hypertensive subjects whose pressures match their group"
    quotas.check_every_subject(context, "group-pressures", PREGNANCY_PRESSURES, what, outcomes)


def _pairs_by_group(context: GradingContext, traits: Mapping[str, Trait]) -> dict[str, list[Pair]]:
    facts = {subject.code: quotas.facts_of(subject) for subject in context.subjects}
    return {
        name: pairs
        for name, trait in traits.items()
        if (pairs := [pair for pair in context.pairs if trait.holds_for(facts[pair.subject])])
    }


def _check_age_groups(context: GradingContext) -> None:
    """Good results in adults must not hide poor ones in children."""
    groups = _pairs_by_group(context, _AGE_GROUPS)
    if len(groups) > 1:
        for name, pairs in groups.items():
            check_group(context, GROUPS, name, pairs)
        _report_groups(context, groups)


def _report_groups(context: GradingContext, groups: Mapping[str, Sequence[Pair]]) -> list[str]:
    """Tabulate criterion 1 for each group, and return the names of those that miss it."""
    rows, missing = [], []
    for name, pairs in groups.items():
        errors = [errors_of(pairs, measure) for measure in context.measures]
        is_met = all(
            each.variance is not None and meets_criterion_1(each.mean, each.variance, rounded=True)
            for each in errors
            if each
        )
        missing += [] if is_met else [name]
        sizes = len(by_subject(pairs)), len(pairs)
        outcome = "Met" if is_met else "Not met"
        rows.append((name.capitalize(), *sizes, *map(mean_and_sd, errors), outcome))
    figures = (f"{label(measure)} mean ± SD" for measure in context.measures)
    columns = ("Group", "Subjects", "Pairs", *figures, "Criterion 1")
    context.table("groups", "Differences by group (mmHg)", columns, rows)
    return missing
