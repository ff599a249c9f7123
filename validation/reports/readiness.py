"""What stands between a study and its report."""

from collections.abc import Iterator
from dataclasses import dataclass

from common.errors import InputError
from processing.models import Job
from studies.locking.services import lock_blockers
from studies.models import Study
from validation.models import Printing, ReportText
from validation.results.services import results_of
from validation.snapshot.results import Results


@dataclass(frozen=True)
class Obstacle:
    text: str
    route: str = ""
    """The page of the study on which it is settled."""


@dataclass(frozen=True)
class DataReview:
    """The obstacles that only grading shows."""

    blockers: tuple[Obstacle, ...]
    reservations: tuple[Obstacle, ...]


def review_data(results: Results) -> DataReview:
    blockers = tuple(_data_blockers(results))
    return DataReview(blockers, () if blockers else tuple(_reservations(results)))


def issue_blockers(study: Study, review: DataReview | None = None) -> list[Obstacle]:
    """All that must be settled before a report is issued."""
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
    try:
        if not sum(results.grading(*case).pairs for case in results.cases()):
            yield Obstacle("No pair of readings can be analysed yet.", "results")
    except InputError as error:
        yield Obstacle(f"The study cannot be graded: {error}.", "standards")


def reservations(study: Study) -> list[Obstacle]:
    """What does not block a report, but will stand in it for a reviewer to see."""
    return list(review_data(results_of(study)).reservations)


def _reservations(results: Results) -> list[Obstacle]:
    found = []
    gradings = [(device, results.grading(device, name)) for device, name in results.cases()]
    for device, grading in gradings:
        if grading.verdict == "incomplete":
            found.append(Obstacle(f"{device.name} is incomplete under {grading.title}.", "results"))
    if rules := {rule.id for _, grading in gradings for rule in grading.unconfirmed}:
        found.append(Obstacle(f"Unconfirmed rules relied on: {len(rules)}.", "rules"))
    if not results.record.study.ethics:
        found.append(Obstacle("No ethics approval is recorded.", "study"))
    reference = results.record.reference_device
    if reference and not all(unit.calibrations for unit in reference.units):
        found.append(Obstacle("A unit of the reference has no calibration on record.", "devices"))
    return found
