"""What pages and API ask. Answers hold counts alone, so any member of the study may see them."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from studies.counting import counted
from studies.models import Session, Study, StudyDevice, Subject
from studies.protocols.definition import REFERENCE, TEST
from validation import standards
from validation.recruitment.bedside import PairCount, count_pairs
from validation.recruitment.board import Board, Fit, boards_of, closed_sessions_only, fit_of
from validation.results.services import results_of
from validation.snapshot.record import StudyRecord
from validation.snapshot.results import Results
from validation.standards.sequence import ReadingSequence

_boards: WeakKeyDictionary[Results, list[Board]] = WeakKeyDictionary()
_newest: tuple[StudyRecord | None, list[Board]] = None, []


def boards(study: Study) -> list[Board]:
    return boards_in(results_of(study))


def boards_in(results: Results) -> list[Board]:
    """Kept for as long as the study's results are, which is until its data changes."""
    if results not in _boards:
        _boards[results] = _boards_of_closed(closed_sessions_only(results.record))
    return _boards[results]


def _boards_of_closed(closed: StudyRecord) -> list[Board]:
    """Most changes are readings in open sessions, which leave the boards as they were."""
    global _newest
    counted_from, found = _newest
    if closed != counted_from:
        found = boards_of(closed)
        _newest = closed, found
    return found


def fits(subject: Subject, boards_for: Callable[[Study], list[Board]] = boards) -> list[Fit]:
    """Empty for someone who is out of the study, or whose session is already counted."""
    in_play = subject.status in (Subject.Status.CANDIDATE, Subject.Status.ENROLLED)
    measured = subject.sessions.filter(closed_at__isnull=False, readings__isnull=False).exists()
    if measured or subject.exclusion_reason or not in_play:
        return []
    entry = {"entry_sbp": subject.screening_sbp, "entry_dbp": subject.screening_dbp}
    candidate = standards.SubjectInput(
        subject.code,
        subject.sex,
        subject.age,
        subject.arm_cm,
        group=subject.group,
        attributes={name: value for name, value in entry.items() if value is not None},
    )
    return [fit_of(board, candidate) for board in boards_for(subject.study)]


def pair_counts(session: Session) -> list[PairCount]:
    """One for each test device."""
    readings = counted(session.readings.all())
    devices = StudyDevice.objects.filter(study=session.subject.study_id, role=TEST)
    found = []
    for device in devices.select_related("model"):
        visit = ReadingSequence.of(
            standards.ReadingInput(
                session.subject.code,
                reading.step,
                reading.values,
                reading.observer,
                reading.taken_at.timestamp() if reading.taken_at else None,
            )
            for reading in readings
            if reading.device_id == device.pk or reading.role == REFERENCE
        )
        found.append(count_pairs(session.protocol.definition, visit, str(device)))
    return found
