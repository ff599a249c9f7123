"""In which session and at which step each new reading of one subject goes."""

from collections import defaultdict
from dataclasses import dataclass, field

from django.utils import timezone

from studies.imports.choices import Choices, ImportMessages
from studies.imports.entries import Entry, Item
from studies.imports.people import Person
from studies.models import Reading, Session
from studies.protocols.definition import Definition, ProtocolStep

_CORRECT_OR_REPEAT = "correct that reading on its page, or import these as a new session"


@dataclass(eq=False)
class AssignedSession:
    """A session that exists, or one to be made, with the readings that it would gain."""

    person: Person
    number: int
    definition: Definition
    session: Session | None = None
    stored: list[Reading] = field(default_factory=list)
    added: list[tuple[str, Entry]] = field(default_factory=list)

    def at(self, step: str, entry: Entry) -> list[Reading]:
        slot = (step, entry.device.pk, "")
        return [r for r in self.stored if (r.step, r.device_id, r.void_reason) == slot]

    def is_free(self, step: str, entry: Entry) -> bool:
        planned = any((step, entry.device) == (name, other.device) for name, other in self.added)
        return not planned and not self.at(step, entry)

    @property
    def days(self) -> set[object]:
        known = {timezone.localdate(r.taken_at) for r in self.stored if r.taken_at}
        if self.session and not known and any(map(fingerprint_of, self.stored)):
            known = {timezone.localdate(self.session.opened_at)}
        return known | {entry.day for _, entry in self.added if entry.day}


def fingerprint_of(reading: Reading) -> str:
    return reading.imported.fingerprint if hasattr(reading, "imported") else ""


class SessionAssigner:
    def __init__(
        self,
        visits: list[AssignedSession],
        person: Person,
        definition: Definition,
        choices: Choices,
        remarks: ImportMessages,
    ) -> None:
        """`visits` are the subject's sessions so far, oldest first."""
        self.visits, self.person, self.definition = visits, person, definition
        self.choices, self.remarks = choices, remarks
        self.reusable = [] if choices.new_session else list(visits)
        self.in_file: set[str] = set()

    def place(self, items: list[Item]) -> list[AssignedSession]:
        """The visits that gain readings."""
        self.in_file = {item[0].fingerprint for item in items}
        known = self._known(items)
        groups: dict[object, list[Item]] = defaultdict(list)
        for item in items:
            if (first := item[0]).fingerprint not in known:
                groups[first.visit or (None if first.row.step else first.day)].append(item)
        for group in groups.values():
            visit = self._visit_for(group[0][0], alone=len(groups) == 1)
            if group[0][0].row.step:
                self._at_their_steps(visit, [item[0] for item in group])
            elif self._are_no_edits(group):
                self._at_free_steps(visit, group)
        gaining = [visit for visit in self.visits if visit.added]
        for visit in gaining:
            if visit.session and visit.session.is_open and visit.session.has_observers:
                cause = f"{visit.session} is being read by blinded observers"
                self.remarks.add_error(f"{cause}; close it first", visit.added[0][1].row.row)
            if visit.number > 1 and not visit.session and self.definition.pairing == "sequence":
                self.remarks.note(f"only the last session of {self.person.row.code} will count")
        return gaining

    def _known(self, items: list[Item]) -> set[str]:
        """What was imported before. Equal values prove nothing: a whole session must recur."""
        sessions = [set(map(fingerprint_of, visit.stored)) - {""} for visit in self.visits]
        everything = set().union(*sessions)
        if self.in_file <= everything:
            return self.in_file
        timed = {item[0].fingerprint for item in items if item[0].taken_at}
        devices = {entry.device.pk for item in items for entry in item}
        comparable = (
            {fingerprint_of(r) for r in visit.stored if r.device_id in devices} - {""}
            for visit in self.visits
        )
        return (timed & everything).union(*(each for each in comparable if each <= self.in_file))

    def _new_visit(self) -> AssignedSession:
        self.visits.append(
            visit := AssignedSession(self.person, len(self.visits) + 1, self.definition)
        )
        return visit

    def _visit_for(self, entry: Entry, *, alone: bool) -> AssignedSession:
        if entry.visit:
            found = [v for v in self.reusable if entry.visit in _labels(v)]
        else:
            found = [v for v in self.reusable if entry.day in v.days and not entry.row.step]
            found = found or (self.reusable[-1:] if alone else [])
        if not found:
            return self._new_visit()
        visit = found[-1]
        if entry.day and visit.days and entry.day not in visit.days:
            self.remarks.note(f"{visit.session} has readings of another day than {entry.day}")
        return visit

    def _at_their_steps(self, visit: AssignedSession, entries: list[Entry]) -> None:
        for entry in entries:
            step = entry.row.step
            if not visit.definition.step(step):
                names = ", ".join(each.name for each in visit.definition.steps)
                advice = "use a protocol with this step"
                self.remarks.add_error(
                    f"the protocol has no step {step}, only {names}; {advice}", entry.row.row
                )
                continue
            # A reading that this same file brought earlier may be repeated; no other may.
            present = [r for r in visit.at(step, entry) if r.observer in ("", entry.observer)]
            if any(_same(reading, entry) for reading in present if self._is_foreign(reading)):
                continue
            if any(map(self._is_foreign, present)):
                cause = f"{visit.session} has another reading at {step}"
                self.remarks.add_error(f"{cause}; {_CORRECT_OR_REPEAT}", entry.row.row)
            elif not any(fingerprint_of(reading) == entry.fingerprint for reading in present):
                visit.added.append((step, entry))

    def _is_foreign(self, reading: Reading) -> bool:
        return fingerprint_of(reading) not in self.in_file

    def _are_no_edits(self, items: list[Item]) -> bool:
        """A changed value in a file imported before must not come in as one more reading."""
        earlier = [
            reading
            for visit in self.reusable
            for reading in visit.stored
            if fingerprint_of(reading) and self._is_foreign(reading) and not reading.is_void
        ]
        for entry in (item[-1] for item in items):
            for reading in earlier:
                where = (reading.device_id, reading.taken_at, reading.imported.visit)
                if where == (entry.device.pk, entry.taken_at, entry.visit):
                    cause = f"{reading} was imported before and is not in this file"
                    advice = f"if the file was edited, {_CORRECT_OR_REPEAT}"
                    self.remarks.add_error(f"{cause}; {advice}", entry.row.row)
                    return False
        return True

    def _at_free_steps(self, visit: AssignedSession, items: list[Item]) -> None:
        for item in items:
            names = _free_steps(visit, item)
            if not names and self.definition.pairing != "sequence":
                if len(item) == 1:
                    more = f"{self.person.row.code} has more readings than steps"
                    self.remarks.note(f"{more}; the rest go into a further session")
                visit = self._new_visit()
                names = _free_steps(visit, item)
            if not names:
                phase = item[0].row.extras.get("phase", "")
                which = f" in the phase {phase}" if phase else ""
                self.remarks.add_error(f"the protocol has no step left{which}", item[0].row.row)
                return
            visit.added += zip(names, item, strict=True)


def _labels(visit: AssignedSession) -> set[str]:
    imported = {r.imported.visit for r in visit.stored if hasattr(r, "imported")} - {""}
    return imported or {str(visit.number)}


def _same(reading: Reading, entry: Entry) -> bool:
    return all(reading.values.get(key, value) == value for key, value in entry.row.values.items())


def _free_steps(visit: AssignedSession, item: Item) -> list[str]:
    """The first number at which each of the item's devices has its step free."""
    definition = visit.definition
    phased = any(step.phase for step in definition.steps)
    phase = item[0].row.extras.get("phase", "").casefold() if phased else ""

    def suits(step: ProtocolStep) -> bool:
        # Step 0 is never analysed, so a plain pair does not start there.
        counts = step.number or phased or definition.pairing == "sequence"
        return step.role == item[-1].device.role and phase in ("", step.phase) and bool(counts)

    for step in filter(suits, definition.steps):
        names = [f"{entry.device.role[0].upper()}{step.number}" for entry in item]
        if all(map(visit.is_free, names, item)):
            return names
    return []
