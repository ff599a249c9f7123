"""The limb-size rules of ISO 81060-2, by edition."""

import math
from collections.abc import Sequence
from fractions import Fraction

from validation.standards.context import GradingContext, errors_of, label
from validation.standards.inputs import SubjectInput
from validation.standards.options import CuffRange, range_cm
from validation.standards.quotas import check_every_subject, check_share, facts_of
from validation.standards.results import Rule
from validation.standards.sources import ISO_SOURCES, rules_from
from validation.standards.tables import mean_and_sd
from validation.standards.traits import Facts, Trait
from validation.stats.exact import exact

_rule = rules_from(*ISO_SOURCES)
LIMB_2018 = _rule(
    "iso81060-2/limb-2018",
    "One cuff: at least 40% of subjects in each half of its range, 20% in its top and bottom "
    "quarters, 10% in its top and bottom eighths. With n cuffs: each on at least 1/(2n) of "
    "subjects, 40% of them in each half of its range.",
    clause="5.1.4",
)
LIMB_AMD1 = _rule(
    "iso81060-2/limb-amd1",
    "Amd 1:2020: at least 20% of subjects in each quarter of the total range and 10% in its top "
    "and bottom eighths; each cuff on a proportion of subjects of at least its range over twice "
    "the total range, 40% of them in each half.",
    confirmed=False,
    clause="5.1.4",
)
LIMB_AMD2 = _rule(
    "iso81060-2/limb-amd2",
    "Amd 2:2024: a cuff spanning over 12 cm needs that proportion times its range over 12 cm, with "
    "20% in each quarter; over 16 cm, also 10% in its end eighths.",
    confirmed=False,
    clause="5.1.4",
)
LIMB_RULES = (LIMB_2018, LIMB_AMD1, LIMB_AMD2)

WIDE_CUFF_CM = 12
VERY_WIDE_CUFF_CM = 16

# Each band is (from which eighth of a range, to which, minimum percentage).
Bands = tuple[tuple[int, int, int], ...]
HALVES: Bands = ((0, 4, 40), (4, 8, 40))
END_QUARTERS: Bands = ((0, 2, 20), (6, 8, 20))
QUARTERS: Bands = ((0, 2, 20), (2, 4, 20), (4, 6, 20), (6, 8, 20))
END_EIGHTHS: Bands = ((0, 1, 10), (7, 8, 10))


def cuff_of(subject: SubjectInput, cuffs: Sequence[CuffRange]) -> CuffRange | None:
    """The cuff recorded for a subject, or else the only one that the arm fits."""
    if len(cuffs) == 1 and range_cm(subject.cuff) is None and not cuffs[0].name:
        return cuffs[0]
    if subject.cuff:
        named = (
            cuff
            for cuff in cuffs
            if range_cm(subject.cuff) == (cuff.low_cm, cuff.high_cm)
            or subject.cuff.strip().casefold() in (cuff.name.casefold(), cuff.label.casefold())
        )
        return next(named, None)
    if subject.arm_cm is None:
        return None
    fitting = [cuff for cuff in cuffs if cuff.low_cm <= subject.arm_cm < cuff.high_cm]
    fitting = fitting or [cuff for cuff in cuffs if subject.arm_cm == cuff.high_cm]
    return fitting[0] if len(fitting) == 1 else None


def limb_facts(subject: SubjectInput, cuffs: Sequence[CuffRange]) -> dict[str, float | str | None]:
    cuff = cuff_of(subject, cuffs)
    return facts_of(subject) | {"cuff": cuff.label if cuff else None}


def check_limbs(sheet: GradingContext) -> None:
    cuffs, edition = sheet.options.cuffs, sheet.options.edition
    rule = LIMB_2018 if edition == "2018" else LIMB_AMD1
    if not cuffs:
        sheet.check(
            "design",
            "cuffs",
            rule,
            "Arm circumferences across the cuffs' ranges",
            required="the range of each cuff",
            observed="no cuff range given",
            met=False,
        )
        return
    check_cuff_fit(sheet)
    whole = _whole_range(cuffs)
    if len(cuffs) == 1:
        _check_lone_cuff(sheet)
    people = [limb_facts(subject, cuffs) for subject in sheet.subjects]
    if edition != "2018":
        _check_bands(sheet, rule, whole, QUARTERS + END_EIGHTHS, people)
    if len(cuffs) > 1:
        for cuff in cuffs:
            _check_cuff(sheet, rule, cuff, whole, people)
    elif edition == "2018":
        _check_bands(sheet, rule, whole, HALVES + END_QUARTERS + END_EIGHTHS, people)
    else:
        # A lone cuff is on everyone, and Amd 2's bands of its range are those checked above.
        _check_bands(sheet, rule, whole, HALVES, people)
        if edition == "amd2-2024":
            sheet.rely_on(LIMB_AMD2)


def check_cuff_fit(context: GradingContext) -> None:
    cuffs = context.options.cuffs
    rule = LIMB_2018 if context.options.edition == "2018" else LIMB_AMD1
    fits = {subject.code: _fits(subject, cuffs) for subject in context.subjects}
    whole = _whole_range(cuffs)
    covered = Trait("arm_cm", at_least=whole.low_cm, at_most=whole.high_cm)
    what = "Subjects with an arm within their cuff's range"
    check_every_subject(context, "cuff-fit", rule, what, fits, covered)
    _note_unknown_cuffs(context)


def add_cuff_table(sheet: GradingContext) -> None:
    rows = []
    for cuff in sheet.options.cuffs:
        codes = {s.code for s in sheet.subjects if cuff_of(s, sheet.options.cuffs) == cuff}
        pairs = [pair for pair in sheet.pairs if pair.subject in codes]
        figures = (mean_and_sd(errors_of(pairs, measure)) for measure in sheet.measures)
        rows.append((cuff.label, len(codes), len(pairs), *figures))
    columns = ("Cuff", "Subjects", "Pairs", *(f"{label(m)} mean ± SD" for m in sheet.measures))
    sheet.table("cuffs", "Differences by cuff (mmHg)", columns, rows)


def _whole_range(cuffs: Sequence[CuffRange]) -> CuffRange:
    return CuffRange(min(cuff.low_cm for cuff in cuffs), max(cuff.high_cm for cuff in cuffs))


def _fits(subject: SubjectInput, cuffs: Sequence[CuffRange]) -> bool | None:
    if subject.arm_cm is None:
        return None
    arm_cm, own = subject.arm_cm, cuff_of(subject, cuffs)
    fits = any(cuff.low_cm <= arm_cm <= cuff.high_cm for cuff in ([own] if own else cuffs))
    return None if fits and own is None else fits


def _check_lone_cuff(sheet: GradingContext) -> None:
    """A single range serves for any one cuff name, but each of several names needs its own."""
    names = {s.cuff.strip().casefold(): s.cuff for s in sheet.subjects if s.cuff}
    if len(named := sorted(name for name in names.values() if range_cm(name) is None)) > 1:
        sheet.check(
            "design",
            "cuffs",
            LIMB_2018,
            "Cuffs worn",
            required="the range of each cuff",
            observed=f"one range given for {', '.join(named)}",
            met=False,
        )


def _note_unknown_cuffs(sheet: GradingContext) -> None:
    cuffs = sheet.options.cuffs
    if unknown := sorted({s.cuff for s in sheet.subjects if s.cuff and not cuff_of(s, cuffs)}):
        sheet.note(
            f"Some subjects' cuffs ({', '.join(unknown)}) are not among those given "
            f"({', '.join(cuff.label for cuff in cuffs)}). Give each cuff its name and range."
        )


def _width_cm(cuff: CuffRange) -> Fraction:
    return exact(cuff.high_cm) - exact(cuff.low_cm)


def _check_cuff(
    sheet: GradingContext, rule: Rule, cuff: CuffRange, whole: CuffRange, people: Sequence[Facts]
) -> None:
    edition, width = sheet.options.edition, _width_cm(cuff)
    share, share_rule = width / (2 * _width_cm(whole)), rule
    further: Bands = ()
    if edition == "2018":
        share = Fraction(1, 2 * len(sheet.options.cuffs))
    elif edition == "amd2-2024":
        sheet.rely_on(LIMB_AMD2)
        if width > WIDE_CUFF_CM:
            share, share_rule = min(share * width / WIDE_CUFF_CM, Fraction(1)), LIMB_AMD2
            further = QUARTERS + (END_EIGHTHS if width > VERY_WIDE_CUFF_CM else ())
    trait = Trait("cuff", cuff.label)
    check_share(sheet, share_rule, trait, people, 100 * share)
    wearers = [facts for facts in people if facts["cuff"] == cuff.label]
    among = trait, math.ceil(share * max(len(people), sheet.target_subjects))
    _check_bands(sheet, rule, cuff, HALVES, wearers, among)
    _check_bands(sheet, LIMB_AMD2, cuff, further, wearers, among)


def _check_bands(
    sheet: GradingContext,
    rule: Rule,
    span: CuffRange,
    bands: Bands,
    people: Sequence[Facts],
    among: tuple[Trait, int] | None = None,
) -> None:
    for first, last, percent in bands:
        low, high = (float(exact(span.low_cm) + _width_cm(span) * k / 8) for k in (first, last))
        if last == 8:
            trait = Trait("arm_cm", at_least=low, at_most=high)
        else:
            trait = Trait("arm_cm", at_least=low, below=high)
        check_share(sheet, rule, trait, people, percent, among=among)
