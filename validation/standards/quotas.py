"""Design checks on who was studied: counts and proportions."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from validation.standards.context import GradingContext
from validation.standards.inputs import SubjectInput
from validation.standards.notes import count_of, name_subjects
from validation.standards.results import Quota, Rule
from validation.standards.traits import Facts, Trait
from validation.stats.exact import show_beside

SEXES = (Trait("sex", "F"), Trait("sex", "M"))


def facts_of(subject: SubjectInput) -> dict[str, float | str | None]:
    return {
        "sex": subject.sex,
        "age": subject.age,
        "arm_cm": subject.arm_cm,
        "group": subject.group,
    }


def subject_facts(sheet: GradingContext) -> list[Facts]:
    return list(sheet.recall(_facts_of_each, sheet.subjects))


def _facts_of_each(subjects: Sequence[SubjectInput]) -> list[Facts]:
    return [facts_of(subject) for subject in subjects]


def entry_facts(sheet: GradingContext) -> dict[str, Facts]:
    """Each analysed subject's entry pressures."""
    found: dict[str, Facts] = dict(sheet.entry_values(sheet.measures))
    if unknown := [code for code, facts in found.items() if None in facts.values()]:
        sheet.note(
            f"{count_of(len(unknown), 'subject')} cannot be placed in a range without an entry "
            f"pressure ({name_subjects(unknown)}). Record a step R0, pressures at screening, or "
            "the columns entry_sbp and entry_dbp."
        )
    return found


def outcomes_of(sheet: GradingContext, trait: Trait, rows: Sequence[Facts]) -> list[bool | None]:
    """Whether the trait holds for each row."""
    return sheet.recall(_outcomes, rows, trait)


def _outcomes(rows: Sequence[Facts], trait: Trait) -> list[bool | None]:
    return trait.outcomes(rows)


def check_subjects(
    sheet: GradingContext, rule: Rule, least: int, *, most: int | None = None
) -> None:
    sheet.target_subjects = least
    count = len(sheet.subjects)
    sheet.check(
        "design",
        "subjects",
        rule,
        "Subjects analysed",
        required=_count_range(least, most),
        observed=str(count),
        met=least <= count and (most is None or count <= most),
        quota=Quota("in all", (), "subjects", count, least, max(0, least - count), most),
    )


def check_pairs(sheet: GradingContext, rule: Rule, least: int, *, most: int | None = None) -> None:
    count = len(sheet.pairs)
    more = math.ceil(max(0, least - count) / sheet.pairs_per_subject)
    sheet.check(
        "design",
        "pairs",
        rule,
        "Pairs analysed",
        required=_count_range(least, most),
        observed=str(count),
        met=least <= count and (most is None or count <= most),
        quota=Quota("in all", (), "pairs", count, least, more, most),
    )


def check_all(
    sheet: GradingContext,
    id: str,
    rule: Rule,
    what: str,
    outcomes: Sequence[bool | None],
    everyone: Trait | None = None,
    *,
    codes: Sequence[str] = (),
) -> None:
    """Something that must be true every time. None is a case that cannot be checked.

    `codes` gives the subject of each outcome.
    """
    count = outcomes.count(True)
    sheet.check(
        "design",
        id,
        rule,
        what,
        required="all",
        observed=f"{count} of {len(outcomes)}{_unrecorded(outcomes)}",
        met=0 < count == len(outcomes),
        everyone=everyone,
        subjects=(code for code, met in zip(codes, outcomes, strict=False) if not met),
    )


def check_every_subject(
    context: GradingContext,
    id: str,
    rule: Rule,
    what: str,
    outcomes: Mapping[str, bool | None],
    everyone: Trait | None = None,
) -> None:
    """As `check_all`, with one outcome for each subject's code."""
    check_all(context, id, rule, what, list(outcomes.values()), everyone, codes=list(outcomes))


def check_ages(sheet: GradingContext, rule: Rule, trait: Trait) -> None:
    outcomes, codes = outcomes_of(sheet, trait, subject_facts(sheet)), list(sheet.pairs_by_subject)
    check_all(sheet, "age", rule, f"Subjects {trait.who()}", outcomes, trait, codes=codes)


def check_count(
    sheet: GradingContext,
    rule: Rule,
    trait: Trait,
    people: Sequence[Facts],
    least: int,
    *,
    most: int | None = None,
    prefix: str = "",
) -> None:
    """A number of subjects with a trait; `prefix` qualifies the trait, as in "entry "."""
    outcomes = outcomes_of(sheet, trait, people)
    count = outcomes.count(True)
    who = trait.who(prefix)
    sheet.check(
        "design",
        trait.id,
        rule,
        _subjects(who),
        required=_count_range(least, most),
        observed=f"{count}{_unrecorded(outcomes)}",
        met=least <= count and (most is None or count + outcomes.count(None) <= most),
        quota=Quota(who, (trait,), "subjects", count, least, max(0, least - count), most),
    )


def check_share(
    sheet: GradingContext,
    rule: Rule,
    trait: Trait,
    people: Sequence[Facts],
    percent: int | Fraction,
    *,
    prefix: str = "",
    among: tuple[Trait, int] | None = None,
) -> None:
    """A proportion of subjects. `among` is what `people` have in common, and their minimum."""
    traits, target = ((trait, among[0]), among[1]) if among else ((trait,), sheet.target_subjects)
    who = trait.who(prefix) + (f" {among[0].who()}" if among else "")
    _check_share(sheet, rule, who, traits, people, percent, target=target, each=None)


def check_pair_share(
    sheet: GradingContext, rule: Rule, trait: Trait, rows: Sequence[Facts], percent: int | Fraction
) -> None:
    """A proportion of pairs."""
    each = sheet.pairs_per_subject
    who, target = trait.who(), sheet.target_subjects * each
    _check_share(sheet, rule, who, (trait,), rows, percent, target=target, each=each)


def check_sex_shares(sheet: GradingContext, rule: Rule, percent: int) -> None:
    for trait in SEXES:
        check_share(sheet, rule, trait, subject_facts(sheet), percent)


def check_reference_shares(
    sheet: GradingContext, rule: Rule, shares: Sequence[tuple[Trait, int]]
) -> None:
    references = [pair.reference for pair in sheet.pairs]
    for trait, percent in shares:
        check_pair_share(sheet, rule, trait, references, percent)


def share_text(count: int, total: int, limit_percent: float | Fraction = -1) -> str:
    if not total:
        return "0 of 0"
    return f"{count} of {total} ({show_beside(Fraction(100 * count, total), limit_percent, 1)}%)"


def _check_share(
    sheet: GradingContext,
    rule: Rule,
    who: str,
    traits: tuple[Trait, ...],
    rows: Sequence[Facts],
    percent: int | Fraction,
    *,
    target: int,
    each: int | None,
) -> None:
    """`each` is the number of rows that a subject brings; None where rows are subjects."""
    outcomes = outcomes_of(sheet, traits[0], rows)
    count, total, share = outcomes.count(True), len(rows), Fraction(percent) / 100
    required = math.ceil(share * max(total, target))
    # Each recruit also enlarges the total of which the proportion is taken.
    growing = (share * total - count) / (1 - share) if share < 1 else total - count
    more = math.ceil(max(required - count, growing, 0) / (each or 1))
    sheet.check(
        "design",
        ".".join(trait.id for trait in reversed(traits)),
        rule,
        f"Reference readings {who}" if each else _subjects(who),
        required=f"≥ {float(percent):.4g}%",
        observed=share_text(count, total, percent) + _unrecorded(outcomes),
        met=total > 0 and count >= share * total,
        quota=Quota(who, traits, "pairs" if each else "subjects", count, required, more),
    )


def _subjects(who: str) -> str:
    return f"Subjects {who}" if " " in who else who.capitalize()


def _count_range(least: int, most: int | None) -> str:
    if most is None:
        return f"≥ {least}"
    return f"exactly {least}" if least == most else f"{least} to {most}"


def _unrecorded(outcomes: Sequence[bool | None]) -> str:
    return f"; not recorded for {outcomes.count(None)}" if None in outcomes else ""
