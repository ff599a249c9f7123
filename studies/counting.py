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
    first attempt. In imported tables each observer's last row counts, and none of what was typed
    or computed before it.
    """
    slots: dict[tuple[int, str, int], list[Reading]] = defaultdict(list)
    for reading in readings:
        if not reading.is_void:
            slots[reading.session_id, reading.step, reading.device_id].append(reading)
    kept = [reading for slot in slots.values() for reading in _last_attempts(slot)]
    return sorted(kept, key=lambda reading: reading.pk)


def _last_attempts(slot: list[Reading]) -> Iterable[Reading]:
    slot = sorted(slot, key=lambda reading: reading.attempt)
    if slot[-1].origin == Reading.Origin.IMPORTED:
        rows = takewhile(lambda reading: reading.origin == Reading.Origin.IMPORTED, reversed(slot))
        return {reading.observer: reading for reading in reversed(list(rows))}.values()
    return [reading for reading in slot if reading.attempt == slot[-1].attempt]


def observers_disagree(readings: Sequence[Reading]) -> bool:
    for key in ("sbp", "dbp"):
        values = [Decimal(str(each.values[key])) for each in readings if key in each.values]
        if values and max(values) - min(values) > OBSERVER_LIMIT_MMHG:
            return True
    return False
