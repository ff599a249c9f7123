"""The sensitivity analysis: the same study, graded as it was first recorded."""

from collections.abc import Iterator
from dataclasses import replace

from validation.standards.context import label
from validation.standards.exclusions import was_excluded_by_a_person
from validation.standards.inputs import ReadingInput, SessionReadings, StudyData
from validation.standards.notes import count_of, name_subjects
from validation.standards.options import GradingOptions
from validation.standards.results import Grading, Sensitivity
from validation.standards.selection import first_sessions
from validation.standards.standard import Standard


def as_first_recorded(data: StudyData, standard: Standard, options: GradingOptions) -> StudyData:
    """First attempts and first sessions, with the subjects whom a person excluded put back.

    Failed measurements, observer disagreements and withdrawn consent stay. Where there is nothing
    to undo, the result is `data` itself.
    """
    if standard.pairing.sessions_under(options) == "first":
        data = first_sessions(data)
    put_back = _put_back(data)
    sessions = data.readings_by_session.values()
    is_marked = any(s.has_marked_attempts for s in sessions) or any(p.invalid for p in data.pairs)
    if not (put_back or is_marked):
        return data
    return replace(
        data,
        subjects=tuple(replace(s, excluded="") if s.code in put_back else s for s in data.subjects),
        pairs=tuple(replace(p, invalid="") if p.invalid else p for p in data.pairs),
    ).with_sessions([_without_marks(s) if s.has_marked_attempts else s for s in sessions])


def describe_changes(
    data: StudyData, grading: Grading, standard: Standard, options: GradingOptions
) -> Iterator[str]:
    """What `as_first_recorded` undoes, each as a phrase that follows "with"."""
    if put_back := _put_back(data):
        yield f"{count_of(len(put_back), 'excluded subject')} put back ({name_subjects(put_back)})"
    if marked := grading.attempts.marked_invalid:
        yield f"{count_of(marked, 'invalid, voided or repeated attempt')} put back"
    if grading.attempts.unused_sessions and standard.pairing.sessions_under(options) == "first":
        first: dict[str, str] = {}
        for code, session in [
            *data.readings_by_session,
            *((p.subject, p.session) for p in data.pairs),
        ]:
            first.setdefault(code, session)
        later = [p.subject for p in grading.analysed_pairs if p.session != first[p.subject]]
        if later:
            yield f"the first session in place of a later one ({name_subjects(later)})"


def sensitivity_of(final: Grading, first: Grading, changes: tuple[str, ...]) -> Sensitivity:
    differs = _outcome(final) != _outcome(first)
    if differs:
        statement = _difference(final, first, changes)
    elif first.analysed_pairs == final.analysed_pairs and not changes:
        statement = "The analysed data is the data as first recorded."
    else:
        statement = f"As first recorded{_with(changes)}, the verdict is the same: {first.verdict}."
    return Sensitivity(
        first.verdict,
        first.accuracy_met,
        first.design_met,
        first.subjects,
        first.pairs,
        first.measures,
        first.deciding,
        differs,
        statement,
        changes,
    )


def _put_back(data: StudyData) -> list[str]:
    excluded = [subject.code for subject in data.subjects if was_excluded_by_a_person(subject)]
    if not excluded:
        return []
    measured = {code for code, _ in data.readings_by_session} | {p.subject for p in data.pairs}
    return [code for code in excluded if code in measured]


def _without_marks(session: SessionReadings) -> SessionReadings:
    if _without_marks not in session.derived:
        session.derived[_without_marks] = SessionReadings(map(_unmarked, session))
    return session.derived[_without_marks]


def _unmarked(reading: ReadingInput) -> ReadingInput:
    if reading.repeat_reason or (reading.invalid and reading.values):
        return replace(reading, invalid="", repeat_reason="")
    return reading


def _grades(grading: Grading) -> dict[str, str]:
    return {key: each.grade for key, each in grading.measures.items() if each.grade}


def _outcome(grading: Grading) -> tuple[object, ...]:
    return grading.verdict, grading.accuracy_met, _grades(grading)


def _with(changes: tuple[str, ...]) -> str:
    return f", with {'; '.join(changes)}" if changes else ""


def _difference(final: Grading, first: Grading, changes: tuple[str, ...]) -> str:
    outcome = {
        "pass": "the device passes",
        "fail": "the device fails",
        "incomplete": "the study is incomplete and the accuracy is "
        + ("met" if first.accuracy_met else "not met"),
    }[first.verdict]
    details = [
        f"{label(key)} grade {grade}"
        for key, grade in _grades(first).items()
        if grade != _grades(final).get(key)
    ]
    already_unmet = {check.id for check in final.unmet}
    newly_unmet = [c for c in first.unmet if c.id not in already_unmet and c.id[:6] != "grade."]
    details += [f"{c.rule}: {c.observed}, required {c.required}" for c in newly_unmet[:2]]
    reasons = f" {'; '.join(details)}." if details else ""
    return f"As first recorded{_with(changes)}, {outcome}.{reasons}"
