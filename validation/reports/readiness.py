"""What prevents a report from being issued, and what a reviewer would query."""

from collections.abc import Iterator
from dataclasses import dataclass

from common.errors import InputError
from processing.models import Job
from studies.locking.services import lock_blockers
from studies.models import Study
from validation.document.findings import verdict_warnings
from validation.document.narrative import summary_paragraphs
from validation.document.wording import count_of, in_sentence, listed
from validation.models import Printing, ReportText
from validation.results.services import results_of
from validation.snapshot.report import ReportSnapshot
from validation.snapshot.results import Evaluation, Results

_EXPECTED_PARTS = {"purpose": "intended purpose", "risks": "assessment of risks and benefits"}
_MAX_NAMED = 8


@dataclass(frozen=True)
class Obstacle:
    text: str
    route: str = ""
    """The page of the study on which it can be resolved."""


@dataclass(frozen=True)
class DataReview:
    """The obstacles that only grading shows."""

    blockers: tuple[Obstacle, ...]
    reservations: tuple[Obstacle, ...]
    summary: tuple[str, ...] = ()
    """The paragraphs of the generated summary."""


def review_data(results: Results) -> DataReview:
    blockers = tuple(_data_blockers(results))
    if blockers:
        return DataReview(blockers, ())
    # The narrative needs no statistics, which take much longer than the gradings.
    graded = tuple(
        Evaluation(device.id, device.name, results.grading(device, standard), (), (), {})
        for device, standard in results.cases()
    )
    summary = summary_paragraphs(ReportSnapshot(results.record, "", {}, graded))
    return DataReview((), tuple(_reservations(results)), tuple(summary))


def issue_blockers(study: Study, review: DataReview | None = None) -> list[Obstacle]:
    """Everything that must be resolved before a report is issued."""
    found = list(review.blockers if review else _data_blockers(results_of(study)))
    if not study.is_locked:
        found += [Obstacle(text) for text in lock_blockers(study)]
        found.append(Obstacle("The study is not locked.", "lock"))
    if not ReportText.objects.filter(study=study).exclude(conclusions="").exists():
        found.append(Obstacle("The investigator's conclusions are not written.", "report-text"))
    if Printing.objects.filter(report__study=study, job__state__in=Job.PENDING).exists():
        found.append(Obstacle("The last version is still being built."))
    return found


def _data_blockers(results: Results) -> Iterator[Obstacle]:
    if not results.record.test_devices:
        yield Obstacle("No test device is registered.", "devices")
        return
    for each in results.record.parts.get("continuous", {}).get("comparisons", ()):
        if each.get("is_lost"):
            yield Obstacle(f"{each['problem']}.", "results")
    try:
        if not sum(results.grading(*case).pairs for case in results.cases()):
            yield Obstacle("No pair of readings can be analysed yet.", "results")
    except InputError as error:
        yield Obstacle(f"The study cannot be graded: {error}.", "standards")


def reservations(study: Study) -> list[Obstacle]:
    """What does not prevent a report, but will be visible in it to a reviewer."""
    return [*review_data(results_of(study)).reservations, *text_reservations(study)]


def text_reservations(study: Study) -> Iterator[Obstacle]:
    """The reservations that do not depend on the results."""
    text = ReportText.objects.filter(study=study).first() or ReportText()
    if not (study.ethics or text.ethics):
        yield Obstacle("No ethics approval is recorded.")
    if not (study.sponsor or text.sponsor):
        yield Obstacle("No sponsor is recorded.")
    for part, name in _EXPECTED_PARTS.items():
        if not getattr(text, part):
            yield Obstacle(f"The {name} is not written.", "report-text")
    if sites := [site.name for site in study.sites.all() if not site.address]:
        yield Obstacle(f"No address is recorded for {listed(sites)}.", "team")
    if characters := _unprintable(study, text):
        yield Obstacle(
            f"No font on the server has the characters {' '.join(characters[:_MAX_NAMED])}, so the "
            "PDF will show their code points. Ask the administrator to install a font that has "
            "them, such as Noto Sans CJK for Chinese, Japanese and Korean."
        )


def _unprintable(study: Study, text: ReportText) -> list[str]:
    members = (member.user for member in study.members.select_related("user"))
    texts = [study.title, study.sponsor, study.ethics, *map(str, members)]
    texts += [f"{site.name} {site.address}" for site in study.sites.all()]
    texts += [getattr(text, name) for name in ReportText.FIELDS]
    if (everything := " ".join(texts)).isascii():
        return []
    from validation.document.typesetting.shaping import unprintable_characters  # slow to load

    return [f"{each} (U+{ord(each):04X})" for each in unprintable_characters(everything)]


def _reservations(results: Results) -> list[Obstacle]:
    found = []
    gradings = [(device, results.grading(device, name)) for device, name in results.cases()]
    for device, grading in gradings:
        if grading.verdict == "incomplete":
            found.append(
                Obstacle(
                    f"The verdict on “{device.name}” under {in_sentence(grading.title)} is "
                    "incomplete.",
                    "results",
                )
            )
        found += [Obstacle(text, "results") for text in verdict_warnings(grading)]
    if rules := {rule.id for _, grading in gradings for rule in grading.unconfirmed}:
        found.append(
            Obstacle(f"The results rely on {count_of(len(rules), 'unconfirmed rule')}.", "rules")
        )
    reference = results.record.reference_device
    if reference and not all(unit.calibrations for unit in reference.units):
        found.append(Obstacle("A reference device has no calibration on record.", "devices"))
    return found
