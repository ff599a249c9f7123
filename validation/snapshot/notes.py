"""Notes on what was left out, gathered by reason."""

from collections import defaultdict
from collections.abc import Iterator

_MAX_NAMED = 12


class SubjectNotes:
    """Sentences, each with the subjects whom it concerns."""

    def __init__(self) -> None:
        self._codes: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, text: str, code: str) -> None:
        self._codes[text][code] = None

    def sentences(self) -> Iterator[str]:
        for text, codes in self._codes.items():
            more = f" and {len(codes) - _MAX_NAMED} more" if len(codes) > _MAX_NAMED else ""
            named = ", ".join(list(codes)[:_MAX_NAMED])
            yield f"{text} (subject{'s' * (len(codes) > 1)} {named}{more})."
