"""Which readings count, and whether two observers agree."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import takewhile

from studies.models import Reading

OBSERVERS = ("A", "B")
OBSERVER_LIMIT_MMHG = 4


def counted(readings: Iterable[Reading]) -> list[Reading]:
    """The last attempt at each step that is not void, in the order of entry.

    Observers who read together count together: one's repeat is never paired with the other's
    first attempt. In imported tables each observer's last row counts. They replace what was typed
    or computed before them, unless they only supply the missing one of observers A and B.
    """
    slots: dict[tuple[int, str, int], list[Reading]] = defaultdict(list)
    for reading in readings:
        if not reading.is_void:
            slots[reading.session_id, reading.step, reading.device_id].append(reading)
    kept = [reading for slot in slots.values() for reading in _last_attempts(slot)]
    return sorted(kept, key=lambda reading: reading.pk)


def _last_attempts(slot: list[Reading]) -> list[Reading]:
    slot = sorted(slot, key=lambda reading: reading.attempt)
    imported = list(takewhile(lambda each: each.origin == Reading.Origin.IMPORTED, reversed(slot)))
    before = slot[: len(slot) - len(imported)]
    entered = [reading for reading in before if reading.attempt == before[-1].attempt]
    if not imported:
        return entered
    rows = {reading.observer: reading for reading in reversed(imported)}
    missing = set(OBSERVERS) - rows.keys() if rows.keys() <= set(OBSERVERS) else set()
    return [*rows.values(), *(reading for reading in entered if reading.observer in missing)]


def observers_disagree(readings: Sequence[Reading]) -> bool:
    for key in ("sbp", "dbp"):
        values = [Decimal(str(each.values[key])) for each in readings if key in each.values]
        if values and max(values) - min(values) > OBSERVER_LIMIT_MMHG:
            return True
    return False
