"""Whether a session has its pairs, in words that give away no value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from studies.protocols.definition import TEST, Definition, ProtocolStep
from validation.snapshot.settings import CALIBRATION, protocol_options, standards_of
from validation.standards import STANDARDS, ReadingInput, Standard, StudyData, SubjectInput
from validation.standards.registry import DEFAULT_STANDARD, guarded
from validation.standards.selection import MeasuredSession, StudySelection
from validation.standards.sequence import ReadingSequence
from validation.standards.standard import SessionOutlook

_URGENCY = ("collecting", "lost", "short", "complete")
"""Among several standards or devices, the state that comes first here gives the advice."""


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
    """The one thing to do next."""
    warnings: tuple[str, ...] = ()
    """Statements of fact, never instructions."""
    heart_rate_drift: str | None = None
    pressure_drift: str | None = None
    """unchecked, kept or broken; None where the protocol has no such rule."""


def count_pairs(definition: Definition, visit: ReadingSequence, device: str) -> PairCount:
    readings = [reading for attempt in visit.attempts for reading in attempt.readings]
    subject = SubjectInput(readings[0].subject if readings else "")
    return review_session(definition, subject, readings, device)


def review_session(
    definition: Definition, subject: SubjectInput, readings: Sequence[ReadingInput], device: str
) -> PairCount:
    """`readings` are every attempt in one session, by the reference and one test device."""
    phases = {step.name: step.phase for step in definition.steps}
    phased = (r if r.phase else replace(r, phase=phases.get(r.step, "")) for r in readings)
    data = StudyData(
        (subject,),
        tuple(phased),
        pairing=definition.pairing,
        two_observers=definition.two_observers,
    )
    names = [name for name in standards_of(definition) if name in STANDARDS] or [DEFAULT_STANDARD]
    counts = [_count(definition, STANDARDS[name], data, device) for name in names]
    lost = [count for count in counts if count.state == "lost"]
    return replace(
        most_urgent(lost or counts),
        rule_12_8=next(filter(None, (count.rule_12_8 for count in counts)), None),
        heart_rate_drift=next(filter(None, (count.heart_rate_drift for count in counts)), None),
        pressure_drift=next(filter(None, (count.pressure_drift for count in counts)), None),
    )


def most_urgent(counts: Sequence[PairCount]) -> PairCount:
    return min(counts, key=lambda count: (_URGENCY.index(count.state), not count.warnings))


def _count(definition: Definition, standard: Standard, data: StudyData, device: str) -> PairCount:
    code, observers = data.subjects[0].code, 2 if definition.two_observers else 1
    with guarded(standard.name):
        selection = StudySelection(standard, data, protocol_options(definition))
        session = selection.sessions.get(code, [MeasuredSession("", ReadingSequence({}, {}))])[0]
        outlook = selection.outlook(code, session, observers)
    planned = [
        step
        for step in definition.steps
        if step.role == TEST
        and 0 < step.number <= (outlook.last_step or step.number)
        and step.phase != CALIBRATION
    ]
    wanted = standard.pairing.pairs_per_subject or sum(not step.optional for step in planned)
    is_spent = _is_spent(definition, planned, session.sequence, observers)
    going_on = outlook.valid < wanted and outlook.can_improve and not is_spent
    state, advice = _advice(outlook, wanted, going_on=going_on)
    warnings: tuple[str, ...] = ()
    if outlook.too_soon:
        steps, gap = ", ".join(outlook.too_soon), f"less than {outlook.min_gap_s} s"
        warnings = (f"{steps} came {gap} after the step before.",)
        if state != "lost":
            advice = (
                f"Open {outlook.too_soon[0]}, which came {gap} after the step before it. Edit its "
                "time if that was mistyped, or else void it."
            )
    stability = {None: None, False: "broken", True: "kept" if outlook.valid else "pending"}
    return PairCount(
        device,
        outlook.valid,
        wanted,
        stability[outlook.stable],
        state,
        going_on,
        advice,
        warnings,
        outlook.drifts.get("heart rate"),
        outlook.drifts.get("pressure"),
    )


def _is_spent(
    definition: Definition,
    planned: Sequence[ProtocolStep],
    sequence: ReadingSequence | None,
    observers: int,
) -> bool:
    """Whether the last pair that may be attempted has been, with or without a reading."""
    if not (planned and sequence):
        return False
    last = max(step.number for step in planned)
    in_sequence = definition.pairing == "sequence"
    done = {
        attempt.step
        for attempt in sequence.attempts
        if attempt.outcome == "failed"
        or (
            attempt.outcome == "valid"
            and len(attempt.usable) >= (observers if attempt.step[0] == "R" else 1)
        )
    }
    if f"T{last}" in done and last not in sequence.tests:
        return True
    if not in_sequence:
        return {f"R{last}", f"T{last}"} <= done
    # Once the closing reference is taken, the test step before it cannot be made up for.
    return f"R{last + 1}" in done or (f"R{last}" in done and last not in sequence.references)


def _advice(outlook: SessionOutlook, wanted: int, *, going_on: bool) -> tuple[str, str]:
    """The state of the session, and the instruction that follows from it."""
    if going_on:
        missing = wanted - outlook.valid
        pairs = "One more valid pair is" if missing == 1 else f"{missing} more valid pairs are"
        return "collecting", f"{pairs} needed."
    if outlook.usable >= wanted:
        return "complete", "No other pair is needed. Close the session."
    cause = outlook.problem or "No spare pair is left"
    if outlook.usable:
        counting = f"only {outlook.usable} of {wanted} pairs will count"
        return "short", f"{cause}, so {counting}. Close the session."
    return "lost", (
        f"{cause}, so this session will not count. Close it; the subject may be measured again "
        "in a new session."
    )
