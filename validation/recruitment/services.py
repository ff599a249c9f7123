"""What pages and API ask. Answers hold counts alone, so any member of the study may see them."""

from collections.abc import Callable
from functools import lru_cache
from weakref import WeakKeyDictionary

from audit import trail
from studies.models import Session, Study, StudyDevice, Subject
from studies.protocols.definition import REFERENCE, TEST, role_of
from studies.sessions.advice import Advice
from validation.recruitment.bedside import PairCount, most_urgent, review_session
from validation.recruitment.board import Board, Fit, boards_of, closed_sessions_only, fit_of
from validation.results.loading import reading_rows
from validation.results.services import results_of
from validation.snapshot.inputs import SessionMemo
from validation.snapshot.readings import StoredSession
from validation.snapshot.record import SessionRow, StudyRecord
from validation.snapshot.results import Results
from validation.standards import SubjectInput

_boards: WeakKeyDictionary[Results, list[Board]] = WeakKeyDictionary()
_newest: tuple[StudyRecord | None, list[Board]] = None, []


def boards(study: Study) -> list[Board]:
    return boards_in(results_of(study))


def boards_in(results: Results) -> list[Board]:
    """Kept for as long as the study's results are, which is until its data changes."""
    if results not in _boards:
        _boards[results] = _boards_of_closed(closed_sessions_only(results.record), results.memo)
    return _boards[results]


def _boards_of_closed(closed: StudyRecord, memo: SessionMemo) -> list[Board]:
    """Most changes are readings in open sessions, which leave the boards as they were."""
    global _newest
    counted_from, found = _newest
    if closed != counted_from:
        found = boards_of(closed, memo)
        _newest = closed, found
    return found


def fits(subject: Subject, boards_for: Callable[[Study], list[Board]] = boards) -> list[Fit]:
    """Empty for someone who is out of the study, or whose session is already counted."""
    in_play = subject.status in (Subject.Status.CANDIDATE, Subject.Status.ENROLLED)
    measured = subject.sessions.filter(closed_at__isnull=False, readings__isnull=False).exists()
    if measured or subject.exclusion_reason or not in_play:
        return []
    entry = {"entry_sbp": subject.screening_sbp, "entry_dbp": subject.screening_dbp}
    candidate = SubjectInput(
        subject.code,
        subject.sex,
        subject.age,
        subject.arm_cm,
        group=subject.group,
        attributes={name: value for name, value in entry.items() if value is not None},
    )
    return [fit_of(board, candidate) for board in boards_for(subject.study)]


def pair_counts(session: Session) -> list[PairCount]:
    """One for each test device. Only this session is read, however large the study is."""
    subject = session.subject
    return list(_pair_counts(session, subject.screening_pulse, trail.last_hash(subject.study_id)))


@lru_cache(maxsize=64)
def _pair_counts(session: Session, entry_pulse: float | None, trail_hash: str) -> list[PairCount]:
    """Kept until the trail grows, since a session's page asks twice and then polls."""
    subject, definition = session.subject, session.protocol.definition
    rows = reading_rows(session.readings.order_by("pk"))
    facts = SessionRow(session.pk, subject.pk, session.number, 0, "", None, None, "", "")
    pulse = {"entry_pulse": entry_pulse} if entry_pulse else {}
    person = SubjectInput(subject.code, attributes=pulse)
    found = []
    for device in StudyDevice.objects.filter(study=subject.study_id, role=TEST).select_related(
        "model"
    ):
        own = [row for row in rows if row.device == device.pk or role_of(row.step) == REFERENCE]
        readings = StoredSession(subject.code, facts, definition, own, {}).readings()
        found.append(review_session(definition, person, readings, str(device)))
    return found


def advice_for(session: Session) -> Advice | None:
    """The one instruction for a session, taken from the test device that needs most."""
    if not (counts := pair_counts(session)):
        return None
    first = most_urgent(counts)
    text = f"{first.device}: {first.advice}" if len(counts) > 1 else first.advice
    is_lost = all(count.state == "lost" for count in counts)
    return Advice(text, another_pair=first.another_needed and not first.warnings, stop=is_lost)
