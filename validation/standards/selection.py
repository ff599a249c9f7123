"""Which sessions and pairs count. This is the one route from readings to pairs.

Tables, stored studies, the session page, the recruitment board and `verify` all take it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from validation.standards.exclusions import withdrew_consent
from validation.standards.inputs import Pair, ReadingInput, StudyData, keyword
from validation.standards.notes import SubjectNotes
from validation.standards.options import GradingOptions
from validation.standards.sequence import ReadingSequence
from validation.standards.standard import SessionData, SessionOutlook, Standard

_LATER_SESSION_NOTES = {
    "first": "Of several sessions, only the first that can be analysed counts",
    "first-per-phase": "Of several sessions, only the first in each phase counts, since the "
    "protocol does not say that all sessions count",
    "all": "The pairs of all sessions count, as the protocol says",
}


def is_calibration(phase: str) -> bool:
    return bool(phase) and keyword(phase).startswith(("calib", "recalib"))


@dataclass(eq=False, slots=True)
class MeasuredSession:
    label: str
    sequence: ReadingSequence | None
    """None for pre-paired rows."""
    rows: Sequence[Pair] = ()
    """The pre-paired rows, including invalid ones."""
    pairs: list[Pair] = field(default_factory=list)
    """The valid test pairs, unless the standard itself pairs the readings."""
    calibrations: list[Pair] = field(default_factory=list)
    counts: bool = False


class StudySelection:
    """The data of one study that counts under one standard, and what was set aside."""

    def __init__(self, standard: Standard, data: StudyData, options: GradingOptions) -> None:
        self._data, self._options, self._pairing = data, options, standard.pairing
        self._required = standard.measures_under(options)
        self.session_rule = standard.pairing.sessions_under(options)
        method = self._pairing.method
        self.in_sequence = data.pairing == "sequence" or (not data.pairing and method == "sequence")
        self.pre_paired = (
            bool(data.pairs)
            or (data.pairing == "pre-paired" and bool(data.readings))
            or (method == "sequence" and not self.in_sequence and bool(data.readings))
        )
        """Whether the pairs were not formed by the standard's own procedure."""
        self.is_from_series = data.pairing == "epochs" and method != "sequence"
        """Whether Pulsegrade formed the pairs from series of values, as the standard expects."""
        self.uses_both_references = self.in_sequence and (
            method == "sequence" or self._pairing.follows_protocol
        )
        self._forms_pairs = method == "simultaneous" or (method == "sequence" and self.pre_paired)
        self.subjects = data.subjects_by_code()
        self.notes = SubjectNotes()
        self.sessions = self._read_sessions()
        self.sequences: dict[str, ReadingSequence] = {}
        """Each subject's first session that counts."""
        self.pairs: list[Pair] = []
        self.calibrations: list[Pair] = []
        self.surplus: list[Pair] = []
        """Valid pairs beyond those that the standard takes from one subject."""
        self.unused: list[Pair] = []
        """Valid pairs of a session that counts for other phases only."""
        for code, sessions in self.sessions.items():
            if not self.subjects[code].excluded:
                self._select(code, sessions)

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """Those of the required measures that both devices ever gave."""
        data = self._data

        def is_given(measure: str, side: str) -> bool:
            return any(measure in r.values and r.step[0] == side for r in data.readings)

        return tuple(
            measure
            for measure in self._required
            if any(pair.holds(measure) for pair in data.pairs)
            or (is_given(measure, "R") and is_given(measure, "T"))
        )

    @cached_property
    def without_consent(self) -> list[str]:
        """The measured subjects whose data may not be used."""
        excluded = {code for code, subject in self.subjects.items() if subject.excluded}
        return [c for c in self.sessions if c in excluded and withdrew_consent(self.subjects[c])]

    @cached_property
    def sessions_in_use(self) -> list[tuple[str, MeasuredSession]]:
        """Every session of the other subjects, with the subject's code."""
        barred = set(self.without_consent)
        return [(c, each) for c, own in self.sessions.items() if c not in barred for each in own]

    @cached_property
    def observers(self) -> int:
        """Two, unless no reference has two: such a study gets its figures, but cannot conform."""
        if self._forms_pairs:
            return 2 if self._data.two_observers else 1
        firsts = (sessions[0].sequence for sessions in self.sessions.values())
        steps = (step for first in firsts if first for step in first.references.values())
        return 2 if any(len(step.readings) > 1 for step in steps) else 1

    def outlook(self, code: str, session: MeasuredSession, observers: int = 0) -> SessionOutlook:
        """How many of a session's pairs are valid, and how many would be analysed."""
        pairing, sequence = self._pairing, session.sequence
        observers = observers or self.observers
        if self._forms_pairs or sequence is None:
            valid = len(session.pairs)
        else:
            subject = self.subjects[code]
            judged = SessionData(sequence, subject, self._options, self.measures, observers)
            if pairing.review:
                return pairing.review(judged)
            if self.uses_both_references:
                valid = len(sequence.valid_comparisons(self.measures, observers))
            else:
                valid = len(sequence.side_by_side(self.measures))
        valid = min(valid, pairing.pairs_per_subject or valid)
        return SessionOutlook(valid, valid if valid >= pairing.min_pairs else 0)

    def _read_sessions(self) -> dict[str, list[MeasuredSession]]:
        found: dict[str, list[MeasuredSession]] = {}
        grouped: dict[tuple[str, str], list[Pair]] = {}
        for row in self._data.pairs:
            grouped.setdefault((row.subject, row.session), []).append(row)
        for (code, label), rows in grouped.items():
            if self._pairing.method == "subject-means":
                sequence = ReadingSequence.of(_as_readings(rows), in_sequence=False)
                found.setdefault(code, []).append(MeasuredSession(label, sequence))
            else:
                found.setdefault(code, []).append(MeasuredSession(label, None, rows))
        for code, label, sequence in _sequences(self._data, self.in_sequence):
            found.setdefault(code, []).append(MeasuredSession(label, sequence))
        # In the order of the subjects, so that the order of the readings changes nothing.
        return {code: found[code] for code in self.subjects if code in found}

    def _select(self, code: str, sessions: list[MeasuredSession]) -> None:
        for session in sessions if self._forms_pairs else ():
            self._form_pairs(session)
        if len(sessions) > 1:
            self.notes.add(_LATER_SESSION_NOTES[self.session_rule], code)
        first = self._first_analysable(code, sessions)
        first.counts = True
        if self._forms_pairs:
            self._take_pairs(code, [first] if self.session_rule == "first" else sessions)
        if first.sequence:
            self.sequences[code] = first.sequence
        if cuff := self.subjects[code].session_cuffs.get(first.label):
            self.subjects[code] = replace(self.subjects[code], cuff=cuff)

    def _take_pairs(self, code: str, sessions: list[MeasuredSession]) -> None:
        pairs: list[Pair] = []
        phase_of = self._pairing.phase_of
        for session in sessions:
            seen = {phase_of(pair.phase) for pair in pairs if self.session_rule != "all"}
            new = [pair for pair in session.pairs if phase_of(pair.phase) not in seen]
            session.counts |= bool(new)
            if session.counts or not pairs:
                self.calibrations += session.calibrations
            if session.counts:
                self.unused += [pair for pair in session.pairs if phase_of(pair.phase) in seen]
            pairs += new
        limit = self._pairing.pairs_per_subject or len(pairs)
        self.pairs += pairs[:limit]
        self.surplus += pairs[limit:]
        if pairs[limit:]:
            self.notes.add(f"Only the first {limit} valid pairs of a subject count", code)

    def _first_analysable(self, code: str, sessions: list[MeasuredSession]) -> MeasuredSession:
        """Or else the first with any valid pair, whose shortcoming then explains the exclusion."""
        if len(sessions) == 1:
            return sessions[0]
        outlooks = [(self.outlook(code, session), session) for session in sessions]
        return min(outlooks, key=lambda each: (not each[0].usable, not each[0].valid))[1]

    def _form_pairs(self, session: MeasuredSession) -> None:
        if (sequence := session.sequence) is None:
            pairs = [row for row in session.rows if row.reference and row.test and not row.invalid]
        elif self.uses_both_references:
            pairs = [each.pair() for each in sequence.valid_comparisons((), self.observers)]
        else:
            given = sequence.side_by_side(self.measures, first=0, observers=self.observers)
            pairs = [pair for pair in given if pair.step != "T0" or is_calibration(pair.phase)]
        accepts = self._pairing.accepts
        for pair in pairs:
            if is_calibration(pair.phase):
                session.calibrations.append(pair)
            elif accepts is None or accepts(pair, self._options):
                session.pairs.append(pair)
            else:
                self.notes.add(f"Pairs in the phase “{pair.phase}” do not count", pair.subject)


def first_sessions(data: StudyData) -> StudyData:
    """The data without any subject's later sessions."""
    first: dict[str, str] = {}
    every = data.readings_by_session
    sessions = [
        own for (code, label), own in every.items() if first.setdefault(code, label) == label
    ]
    pairs = [p for p in data.pairs if first.setdefault(p.subject, p.session) == p.session]
    if len(sessions) + len(pairs) == len(every) + len(data.pairs):
        return data
    return replace(data, pairs=tuple(pairs)).with_sessions(sessions)


def _sequences(data: StudyData, in_sequence: bool) -> Iterator[tuple[str, str, ReadingSequence]]:
    key = ReadingSequence, in_sequence
    for (code, label), readings in data.readings_by_session.items():
        if (sequence := readings.derived.get(key)) is None:
            sequence = readings.derived[key] = ReadingSequence.of(readings, in_sequence)
        yield code, label, sequence


def _as_readings(rows: Sequence[Pair]) -> Iterator[ReadingInput]:
    """So that each device's mean is formed in the same way in every layout."""
    for number, row in enumerate(rows, 1):
        ids = row.reading_ids if len(row.reading_ids) == 2 else ("", "")
        for side, values, id in zip("RT", (row.reference, row.test), ids, strict=True):
            yield ReadingInput(
                row.subject,
                f"{side}{number}",
                values,
                time_s=row.time_s,
                operator=row.operator,
                phase=row.phase,
                id=id,
                invalid=row.invalid,
                session=row.session,
                day=row.day,
            )
