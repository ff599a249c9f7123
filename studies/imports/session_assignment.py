"""In which session and at which step each new reading of one subject goes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from studies import times
from studies.imports.choices import Choices, ImportMessages
from studies.imports.entries import Entry, Item, in_order_of_time
from studies.imports.people import Person
from studies.models import ImportedReading, Reading, Session
from studies.protocols.definition import TEST, Definition, ProtocolStep

_EDIT_OR_REPEAT = "edit that reading on its page, or import these readings as a new session"


@dataclass(eq=False)
class AssignedSession:
    """A session that exists, or one to be created, with the readings that it would gain."""

    person: Person
    number: int
    definition: Definition
    session: Session | None = None
    stored: list[Reading] = field(default_factory=list)
    added: list[tuple[str, Entry]] = field(default_factory=list)
    continues: "AssignedSession | None" = None
    """The session whose pre-paired rows overflow into this one."""
    pair_numbers: dict[Entry, int] = field(default_factory=dict)

    @cached_property
    def record(self) -> Session:
        """The stored session, or the one that the import would save."""
        return self.session or Session(subject=self.person.record, number=self.number)

    @property
    def first(self) -> "AssignedSession":
        return self.continues or self

    @property
    def is_blinded(self) -> bool:
        return bool(self.session and self.session.is_open and self.session.has_observers)

    @property
    def labels(self) -> set[str]:
        """What a file may call this session."""
        imported = {link.visit for link in self.links} | {e.visit for _, e in self.added}
        return imported - {""} or {str(self.number)}

    @property
    def links(self) -> list[ImportedReading]:
        return [reading.imported for reading in self.stored if hasattr(reading, "imported")]

    @property
    def days(self) -> set[dt.date]:
        site = self.person.time_zone
        known = {times.local_date(r.taken_at, site) for r in self.stored if r.taken_at}
        if self.session and not known and self.links:
            known = {times.local_date(self.session.opened_at, site)}
        return known | {entry.day for _, entry in self.added if entry.day}

    def at(self, step: str, entry: Entry) -> list[Reading]:
        slot = (step, entry.device.pk, "")
        return [r for r in self.stored if (r.step, r.device_id, r.void_reason) == slot]

    def is_free(self, step: str, entry: Entry) -> bool:
        planned = any(name == step and other.device is entry.device for name, other in self.added)
        return not planned and not self.at(step, entry)

    def attempts(self) -> dict[Entry, int]:
        """The number of each added reading's attempt. Each observer's are counted separately."""
        last: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
        for reading in sorted(self.stored, key=lambda reading: reading.attempt):
            last[reading.step, reading.device_id][reading.observer] = reading.attempt
        slots: dict[tuple[str, int], list[Item]] = defaultdict(list)
        for step, entry in self.added:
            slots[step, entry.device.pk].append((entry,))
        numbers = {}
        for slot, items in slots.items():
            for (entry,) in in_order_of_time(items):
                own = {"", entry.observer} if entry.observer else last[slot]
                before = max((last[slot].get(observer, 0) for observer in own), default=0)
                numbers[entry] = last[slot][entry.observer] = before + 1
        return numbers


def fingerprint_of(reading: Reading) -> str:
    return reading.imported.fingerprint if hasattr(reading, "imported") else ""


class SessionAssigner:
    def __init__(
        self,
        visits: list[AssignedSession],
        person: Person,
        definition: Definition,
        choices: Choices,
        messages: ImportMessages,
    ) -> None:
        """`visits` are the subject's sessions so far, oldest first. New ones are added to it."""
        self.sessions, self.person, self.definition = visits, person, definition
        self.choices, self.messages = choices, messages
        self.reusable = [] if choices.new_session else list(visits)
        self.in_file: set[str] = set()

    def place(self, items: list[Item], label_order: Sequence[str] = ()) -> list[AssignedSession]:
        """The sessions that gain readings. New ones are numbered in `label_order`."""
        self.in_file = {item[0].fingerprint for item in items}
        known = self._known(items)
        self._check_marks([entry for item in items for entry in item if entry.fingerprint in known])
        groups: dict[object, list[Item]] = defaultdict(list)
        for item in items:
            if (first := item[0]).fingerprint not in known:
                is_list = len(item) == 1 and not first.row.step
                groups[first.visit or (first.day if is_list else None)].append(item)
        rank = {label: place for place, label in enumerate(label_order)}
        for group in sorted(groups.values(), key=lambda g: rank.get(g[0][0].row.session, 0)):
            first = group[0][0]
            session = self._session_for(first, alone=len(groups) == 1)
            if session.is_blinded:
                cause = f"{session.session} is being read by blinded observers"
                self.messages.add_error(f"{cause}; close it first", first.row.row)
            elif first.row.step:
                self._at_their_steps(session, [item[0] for item in group])
            elif self._has_no_edits(group):
                self._at_free_steps(session, group)
        return [session for session in self.sessions if session.added]

    def _known(self, items: list[Item]) -> set[str]:
        """What was imported before. Equal values prove nothing: a whole session must recur."""
        everything = {link.fingerprint for session in self.sessions for link in session.links}
        if self.in_file <= everything:
            return self.in_file
        timed = {item[0].fingerprint for item in items if item[0].taken_at}
        devices = {entry.device.pk for item in items for entry in item}
        comparable = (
            {fingerprint_of(r) for r in session.stored if r.device_id in devices} - {""}
            for session in self.sessions
        )
        return (timed & everything).union(*(each for each in comparable if each <= self.in_file))

    def _check_marks(self, known: list[Entry]) -> None:
        """A reading that was imported as valid cannot be made invalid by importing it again."""
        marked = {entry.fingerprint: entry for entry in known if entry.row.invalid}
        for reading in (r for session in self.sessions for r in session.stored if marked):
            entry = marked.get(fingerprint_of(reading))
            if entry and not (reading.invalid_reason or reading.is_void):
                cause = f"{reading} was imported as valid, and is now marked as invalid"
                self.messages.add_error(f"{cause}; void it on its page first", entry.row.row)

    def _new_session(self, continues: AssignedSession | None = None) -> AssignedSession:
        number = len(self.sessions) + 1
        session = AssignedSession(self.person, number, self.definition, continues=continues)
        self.sessions.append(session)
        return session

    def _session_for(self, entry: Entry, *, alone: bool) -> AssignedSession:
        if entry.visit:
            found = [session for session in self.reusable if entry.visit in session.labels]
        else:
            found = [s for s in self.reusable if entry.day in s.days and not entry.row.step]
            found = found or (self.reusable[-1:] if alone else [])
        if not found:
            return self._new_session()
        session = found[-1]
        if entry.day and session.days and entry.day not in session.days:
            self.messages.note(f"{session.session} has readings of another day than {entry.day}")
        return session

    def _at_their_steps(self, session: AssignedSession, entries: list[Entry]) -> None:
        for entry in entries:
            step = entry.row.step
            if not session.definition.step(step):
                names = ", ".join(each.name for each in session.definition.steps)
                advice = "use a protocol with this step"
                self.messages.add_error(
                    f"the protocol has no step {step}, only {names}; {advice}", entry.row.row
                )
                continue
            present = [
                reading
                for reading in session.at(step, entry)
                if not entry.observer or reading.observer in ("", entry.observer)
            ]
            # Only a failed or invalid reading, or one from this same file, may be repeated.
            others = list(filter(self._is_from_elsewhere, present))
            if any(_same(reading, entry) for reading in others):
                continue
            if any(not (reading.failure or reading.invalid_reason) for reading in others):
                cause = f"{session.session} has another reading at {step}"
                self.messages.add_error(f"{cause}; {_EDIT_OR_REPEAT}", entry.row.row)
            elif not any(fingerprint_of(reading) == entry.fingerprint for reading in present):
                session.added.append((step, entry))

    def _is_from_elsewhere(self, reading: Reading) -> bool:
        return fingerprint_of(reading) not in self.in_file

    def _has_no_edits(self, items: list[Item]) -> bool:
        """A changed value in a file that was imported before must not become one more reading."""
        earlier = {
            (reading.device_id, reading.taken_at, reading.imported.visit): reading
            for session in self.reusable
            for reading in session.stored
            if fingerprint_of(reading) and self._is_from_elsewhere(reading) and not reading.is_void
        }
        for entry in (item[-1] for item in items):
            if reading := earlier.get((entry.device.pk, entry.taken_at, entry.visit)):
                cause = f"{reading} was imported before and is not in this file"
                advice = f"if the file was edited, {_EDIT_OR_REPEAT}"
                self.messages.add_error(f"{cause}; {advice}", entry.row.row)
                return False
        return True

    def _at_free_steps(self, session: AssignedSession, items: list[Item]) -> None:
        are_pairs = len(items[0]) == 2
        first = session.first
        related = [each for each in self.sessions if each.first is first]
        pairs = max((link.pair_number or 0 for each in related for link in each.links), default=0)
        # Pairs that came in before pairs were numbered, or that were typed, come first.
        pairs = max(pairs, len({(r.session_id, r.step) for r in first.stored if r.role == TEST}))
        for item in in_order_of_time(items):
            names = _free_steps(session, item)
            if not names and self.definition.pairing != "sequence":
                if not are_pairs:
                    more = f"{self.person.row.code} has more readings than the protocol has steps"
                    self.messages.note(f"{more}; the rest go into a further session")
                session = self._new_session(first if are_pairs else None)
                names = _free_steps(session, item)
            if not names:
                phase = item[0].row.extras.get("phase", "")
                which = f" in the phase {phase}" if phase else ""
                self.messages.add_error(f"the protocol has no step left{which}", item[0].row.row)
                return
            session.added += zip(names, item, strict=True)
            if are_pairs:
                pairs += 1
                session.pair_numbers |= dict.fromkeys(item, pairs)


def _same(reading: Reading, entry: Entry) -> bool:
    if reading.failure or entry.row.failure:
        return reading.failure == entry.row.failure
    return all(reading.values.get(key, value) == value for key, value in entry.row.values.items())


def _free_steps(session: AssignedSession, item: Item) -> list[str]:
    """The first number at which each of the item's devices has its step free."""
    definition = session.definition
    phased = any(step.phase for step in definition.steps)
    phase = item[0].row.extras.get("phase", "").casefold() if phased else ""
    if len(item) == 2 and all(step.phase != phase for step in definition.steps):
        phase = ""  # each reading keeps the file's own name for its phase

    def suits(step: ProtocolStep) -> bool:
        if phase:
            return step.phase == phase
        # Step 0 and calibration readings are never analysed, so a plain pair does not go there.
        if len(item) == 2:
            return step.number > 0 and step.phase != "calibration"
        return step.number > 0 or phased or definition.pairing == "sequence"

    for step in definition.steps:
        if step.role == item[-1].device.role and suits(step):
            names = [f"{entry.device.role[0].upper()}{step.number}" for entry in item]
            if all(map(session.is_free, names, item)):
                return names
    return []
