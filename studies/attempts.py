"""Which attempt at a step counts: the first valid one. No Django.

Files, stored studies and the session page all decide it here, so that nobody can measure again
until the device passes.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

OBSERVER_LIMIT_MMHG = 4
PRESSURES = ("sbp", "dbp")
BY_HAND = ("typed", "paper")
"""The origins of readings that a person entered."""

Outcome = Literal["valid", "failed", "marked invalid", "disagreed", "incomplete", "discarded"]


class Measurement(Protocol):
    """What must be known of a reading; see `validation.standards.ReadingInput`."""

    @property
    def step(self) -> str: ...
    @property
    def observer(self) -> str: ...
    @property
    def values(self) -> Mapping[str, float]: ...
    @property
    def invalid(self) -> str: ...
    @property
    def repeat_reason(self) -> str: ...
    @property
    def attempt(self) -> int: ...
    @property
    def time_s(self) -> float | None: ...
    @property
    def entry_order(self) -> int | None: ...
    @property
    def by_hand(self) -> bool: ...


M = TypeVar("M", bound=Measurement)


@dataclass(slots=True)
class Attempt(Generic[M]):
    """One try at a step: a device's reading, or those of observers who read together."""

    readings: list[M]
    outcome: Outcome = "valid"
    stands: bool = False
    """Whether it represents its step. Where no attempt is valid, an invalid one may."""

    @property
    def step(self) -> str:
        return self.readings[0].step

    @property
    def usable(self) -> list[M]:
        return [reading for reading in self.readings if reading.values and not reading.invalid]

    @property
    def time_s(self) -> float | None:
        return min((r.time_s for r in self.readings if r.time_s is not None), default=None)

    @property
    def entry_order(self) -> int | None:
        return self.readings[0].entry_order


class Stored(Protocol):
    """What decides the order of stored readings."""

    @property
    def id(self) -> int: ...
    @property
    def attempt(self) -> int: ...
    @property
    def origin(self) -> str: ...
    @property
    def recorded_at(self) -> str: ...


S = TypeVar("S", bound=Stored)


def in_order_recorded(rows: Sequence[S]) -> list[S]:
    """A computed reading takes its place from its upload, not from when its analysis ended."""
    if any(row.origin == "computed" for row in rows):
        return sorted(rows, key=lambda row: (row.recorded_at, row.attempt, row.id))
    return sorted(rows, key=lambda row: (row.attempt, row.id))


def entry_orders(rows: Iterable[Stored]) -> dict[int, int]:
    """Each reading's place in the order of entry, by id. The rows of one import share a place."""
    places: dict[object, int] = {}
    return {
        row.id: places.setdefault(
            row.recorded_at if row.origin == "imported" else row.id, len(places)
        )
        for row in sorted(rows, key=lambda row: (row.recorded_at, row.id))
    }


def values_disagree(rows: Sequence[Mapping[str, float]]) -> bool:
    """Whether observers differ by more than the limit in SBP or DBP."""
    for key in PRESSURES:
        values = [row[key] for row in rows if key in row]
        # Rounded, because in floating point 124.3 - 120.3 exceeds 4.
        if len(values) > 1 and round(max(values) - min(values), 8) > OBSERVER_LIMIT_MMHG:
            return True
    return False


def judge_attempts(readings: Iterable[M], *, in_sequence: bool) -> list[Attempt[M]]:
    """Every attempt in one session, with one test device, given in the order of recording.

    `in_sequence` says that Ti follows Ri. Otherwise the two may come in either order.
    """
    by_step: dict[str, list[M]] = {}
    for reading in readings:
        by_step.setdefault(reading.step, []).append(reading)
    steps = [_group(own) for own in by_step.values()]
    every = [attempt for attempts in steps for attempt in attempts]
    for attempts in steps:
        observers = max([len(attempt.readings) for attempt in attempts])
        for attempt in attempts:
            attempt.outcome = _own_outcome(attempt, observers)
        _choose(attempts if len(attempts) == 1 else _in_turn(attempts, every, in_sequence))
    return every


def _group(readings: list[M]) -> list[Attempt[M]]:
    """One observer's repeat never goes with the other's first attempt."""
    if len(readings) == 1:
        return [Attempt(readings)]
    if readings[0].step[0] == "T":
        return [Attempt([reading]) for reading in readings]
    rounds: dict[int, list[M]] = {}
    seen: dict[str, int] = {}
    for reading in readings:
        seen[reading.observer] = seen.get(reading.observer, 0) + 1
        rounds.setdefault(reading.attempt or seen[reading.observer], []).append(reading)
    attempts: list[Attempt[M]] = []
    for own in rounds.values():
        earlier = attempts[-1].readings if attempts else []
        voided = [r for r in earlier if r.invalid and r.by_hand and not own[0].by_hand]
        standing = [reading for reading in earlier if reading not in voided]
        if standing and _supplies_partner(standing, own):
            attempts[-1:] = [Attempt(each) for each in (voided, standing + own) if each]
        else:
            attempts.append(Attempt(own))
    return attempts


def _supplies_partner(earlier: Sequence[Measurement], later: Sequence[Measurement]) -> bool:
    """One observer's reading was typed, and the other's was imported afterwards."""
    names = [reading.observer for reading in (*earlier, *later)]
    return len(names) == len(set(names) - {""}) == 2 and not earlier[0].invalid


def _own_outcome(attempt: Attempt[M], observers: int) -> Outcome:
    for reading in attempt.readings:
        if not reading.values and not reading.invalid:
            return "failed"
    usable = attempt.usable
    if len(usable) < len(attempt.readings):
        return "marked invalid" if all(r.values for r in attempt.readings) else "failed"
    if len(usable) > 1 and values_disagree([reading.values for reading in usable]):
        return "disagreed"
    is_one_of_several = len(usable) < observers and usable[0].observer
    return "incomplete" if is_one_of_several else "valid"


def _in_turn(
    attempts: list[Attempt[M]], every: Sequence[Attempt[M]], in_sequence: bool
) -> list[Attempt[M]]:
    """Discard repeats that came after the next step, and apply the reasons of the others."""
    place = _place(attempts[0].step, in_sequence)
    later_steps = [
        attempt
        for attempt in every
        if _place(attempt.step, in_sequence) > place
        and not all(reading.invalid for reading in attempt.readings)
    ]
    kept = attempts[:1]
    for repeat in attempts[1:]:
        taken_late, entered_late = _lateness(attempts[0], repeat, later_steps)
        if entered_late if taken_late is None else taken_late:
            _discard(repeat)
            continue
        has_reason = any(r.repeat_reason and not r.invalid for r in repeat.readings)
        for earlier in kept if has_reason and not entered_late else ():
            if earlier.outcome == "valid":
                earlier.outcome = "marked invalid"
        kept.append(repeat)
    return kept


def _lateness(
    first: Attempt[M], repeat: Attempt[M], later_steps: Sequence[Attempt[M]]
) -> tuple[bool | None, bool]:
    """Whether a later step came between the two: by the clock, if known, and by order of entry."""
    times = [each.time_s for each in later_steps if each.time_s is not None]
    taken_late = None
    if times and (repeat_s := repeat.time_s) is not None:
        first_s = first.time_s
        taken_late = any((first_s is None or first_s <= s) and s < repeat_s for s in times)
    start, end = first.entry_order, repeat.entry_order
    entries = (each.entry_order for each in later_steps if each.entry_order is not None)
    return taken_late, end is not None and any((start or 0) <= entry < end for entry in entries)


def _place(step: str, in_sequence: bool) -> tuple[int, str]:
    return int(step[1:]), step[0] if in_sequence else ""


def _discard(attempt: Attempt[M]) -> None:
    """An attempt that is invalid anyway keeps its own cause, so that it is counted as such."""
    if attempt.outcome in ("valid", "incomplete"):
        attempt.outcome = "discarded"


def _choose(attempts: Sequence[Attempt[M]]) -> None:
    for place, attempt in enumerate(attempts):
        if attempt.outcome == "valid":
            attempt.stands = True
            for later in attempts[place + 1 :]:
                _discard(later)
            return
    last = attempts[-1]
    disagreed = [attempt for attempt in attempts if attempt.outcome == "disagreed"]
    is_awaiting_partner = last.outcome == "incomplete" and last.readings[0].by_hand
    if disagreed and not is_awaiting_partner:
        disagreed[0].stands = True
    elif last.outcome != "failed" and 0 < len(last.usable) < max(len(a.readings) for a in attempts):
        last.stands = True
