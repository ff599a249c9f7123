"""What one grading of a study passes on to the next, so that a large study is regraded quickly."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

Found = TypeVar("Found")


class Memory:
    """Most changes to a study leave its analysed pairs, and so most figures, as they were.

    It can change no result, because a figure is reused only if all of its input is equal.
    """

    def __init__(self) -> None:
        self._earlier: dict[Hashable, tuple[list[Any], Any]] = {}
        self._current: dict[Hashable, tuple[list[Any], Any]] = {}

    def next_round(self) -> None:
        """Call it before each grading. It forgets what the last one did not use."""
        self._earlier, self._current = self._current, {}

    def recall(self, compute: Callable[..., Found], rows: Sequence[Any], *others: Any) -> Found:
        """`compute(rows, *others)`, or the last grading's result if the arguments are equal.

        Each of `others` is a further list of rows, or else hashable. `compute` must read nothing
        but its arguments, and nobody may alter a row or the result.
        """
        key = (compute, *(None if isinstance(each, list) else each for each in others))
        given = [list(rows), *(each.copy() for each in others if isinstance(each, list))]
        known = self._current.get(key) or self._earlier.get(key)
        found = known[1] if known and known[0] == given else compute(rows, *others)
        self._current[key] = given, found
        return found
