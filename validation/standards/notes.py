"""Notes on what was left out, gathered by reason."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

_MAX_NAMED = 12


def name_subjects(codes: Iterable[str]) -> str:
    """As in "subjects S01, S02 and 3 more"."""
    every = list(dict.fromkeys(codes))
    more = f" and {len(every) - _MAX_NAMED} more" if len(every) > _MAX_NAMED else ""
    return f"subject{'s' * (len(every) > 1)} {', '.join(every[:_MAX_NAMED])}{more}"


def count_of(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


class SubjectNotes:
    """Sentences, each with the subjects whom it concerns."""

    def __init__(self) -> None:
        self._codes: dict[str, list[str]] = defaultdict(list)

    def add(self, text: str, code: str) -> None:
        self._codes[text].append(code)

    def add_all(self, other: "SubjectNotes") -> None:
        for text, codes in other._codes.items():
            self._codes[text] += codes

    def sentences(self) -> Iterator[str]:
        for text, codes in self._codes.items():
            yield f"{text} ({name_subjects(codes)})."
