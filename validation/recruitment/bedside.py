"""Whether a session has its pairs, in words that give away no value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from studies.protocols.definition import TEST, Definition
from validation.snapshot.settings import CALIBRATION, TIMINGS, protocol_options
from validation.standards import iso_pairing
from validation.standards.drift import QUANTITIES, drifts_of
from validation.standards.iso_pairing import MAX_ATTEMPTS, MIN_GAP_S, PAIRS_USED
from validation.standards.observers import valid_comparisons
from validation.standards.pwv_pairing import as_taken, measurements
from validation.standards.sequence import PRESSURES, ReadingSequence

_UNDER_12_8 = {"iso81060-2", "aami-sp10"}


@dataclass(frozen=True)
class PairCount:
    device: str
    valid: int
    wanted: int
    rule_12_8: str | None
    """pending, kept or broken; None where the protocol has no such rule."""
    state: str
    """collecting, complete, short (it counts with fewer pairs) or lost (it does not count)."""
    another_needed: bool
    advice: str
    warnings: tuple[str, ...] = ()
    heart_rate_drift: str | None = None
    pressure_drift: str | None = None
    """unchecked, kept or broken; None where the protocol has no such rule."""


def count_pairs(definition: Definition, visit: ReadingSequence, device: str) -> PairCount:
    count = _count(definition, visit, device)
    return _with_drift(count, definition, visit) if "artery2010" in definition.standards else count


def _with_drift(count: PairCount, definition: Definition, visit: ReadingSequence) -> PairCount:
    references, tests = measurements(visit)
    values = [step.values for step in as_taken(references + tests)]
    drifts = drifts_of(values, protocol_options(definition))
    states = dict.fromkeys(QUANTITIES, "unchecked")
    states |= {drift.quantity: "kept" for drift in drifts}
    states |= {drift.quantity: "broken" for drift in drifts if drift.exceeded}
    count = replace(count, heart_rate_drift=states["heart rate"], pressure_drift=states["pressure"])
    if "broken" not in states.values():
        return count
    advice = (
        "This session will not count under the ARTERY guidelines. Let the subject rest, then "
        "measure again in a new session."
    )
    return replace(count, state="lost", another_needed=False, advice=advice)


def _count(definition: Definition, visit: ReadingSequence, device: str) -> PairCount:
    observers = 2 if definition.two_observers else 1
    planned = [
        step
        for step in definition.steps
        if step.role == TEST and step.number > 0 and step.phase != CALIBRATION
    ]
    if definition.pairing == "sequence" and _UNDER_12_8 & set(definition.standards):
        last = min(max((step.number for step in planned), default=0), MAX_ATTEMPTS)
        return _under_iso(definition, visit, device, observers, last)
    if definition.pairing == "sequence":
        valid = len(valid_comparisons(visit, (), observers))
    else:
        agreed = {
            number: step
            for number, step in visit.references.items()
            if len(step.readings) >= observers and step.observers_agree
        }
        valid = _valid_side_by_side(definition, ReadingSequence(agreed, visit.tests))
    wanted = sum(not step.optional for step in planned)
    if valid >= wanted:
        return PairCount(device, valid, wanted, None, "complete", False, "The pairs are complete.")
    return PairCount(device, valid, wanted, None, "collecting", True, _more(wanted - valid))


def _valid_side_by_side(definition: Definition, visit: ReadingSequence) -> int:
    """A calibrated device may give a timing, which its line later turns into pressures."""
    calibrations = {step.number for step in definition.steps if step.phase == CALIBRATION}
    if not calibrations:
        return len(visit.side_by_side(definition.measures))
    return sum(
        any(visit.tests[number].holds([key]) for key in (*definition.measures, *TIMINGS))
        for number in (visit.tests.keys() & visit.references.keys()) - calibrations - {0}
    )


def _under_iso(
    definition: Definition, visit: ReadingSequence, device: str, observers: int, last: int
) -> PairCount:
    exercise = protocol_options(definition).population == "exercise"
    found = iso_pairing.select(
        visit, PRESSURES, observers=observers, exercise=exercise, resting_pulse=visit.entry_pulse
    )
    closing = visit.references.get(last + 1)
    spent = last in visit.tests and closing is not None and len(closing.readings) >= observers
    valid = len(found.valid)
    # The second pair is in any two consecutive ones, so nothing can count without it.
    hopeless = not exercise and not iso_pairing.keeps_12_8(found.valid[1:2], PRESSURES)
    going_on = valid < PAIRS_USED and not spent and not hopeless
    state, advice = _outlook(found, going_on=going_on)
    rule = "broken" if not found.stable else "kept" if valid else "pending"
    hasty = [
        step for step, kept in iso_pairing.spacing_kept(visit, found.valid).items() if not kept
    ]
    return PairCount(
        device,
        valid,
        PAIRS_USED,
        None if exercise else rule,
        state,
        going_on,
        advice,
        _haste(hasty),
    )


def _outlook(found: iso_pairing.Selection, *, going_on: bool) -> tuple[str, str]:
    if going_on:
        caveat = "" if found.stable else " At best two of the three will count."
        return "collecting", _more(PAIRS_USED - len(found.valid)) + caveat
    if len(found.used) == PAIRS_USED:
        return "complete", "Three pairs count. No other pair is needed."
    if found.stable:
        cause = "The attempts are used up"
    else:
        cause = "The references vary too much, and another pair would not help"
    if found.used:
        return "short", f"Two pairs count. {cause}."
    return "lost", f"This session will not count. {cause}."


def _more(count: int) -> str:
    return (
        "One more valid pair is needed." if count == 1 else f"{count} more valid pairs are needed."
    )


def _haste(steps: Sequence[str]) -> tuple[str, ...]:
    if not steps:
        return ()
    return (
        f"{', '.join(steps)} came less than {MIN_GAP_S} s after the step before. The study "
        "cannot conform while such a pair counts: void the reading and take another pair, or "
        "correct its time.",
    )
