"""What the user says about a file, and the messages that an import gives back."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from studies.models import Site, StudyDevice
from studies.tables import Problem, TableOptions


@dataclass(frozen=True)
class Choices:
    mapping: Mapping[str, str] | None = None
    """The header of each field; None takes the last mapping that fits, or else the headers."""
    options: TableOptions = field(default_factory=TableOptions)
    subject_code: str = ""
    """For a file of one person that has no subject column."""
    site: Site | None = None
    consented_on: dt.date | None = None
    """For subjects who are not enrolled yet, where the file gives no date of consent."""
    device: StudyDevice | None = None
    day: dt.date | None = None
    """Import only the readings of this day."""
    new_session: bool = False
    keep_doubtful: bool = False


@dataclass
class ImportMessages:
    """A problem prevents the import; a note does not."""

    file: str
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_error(self, text: str, row: int | None = None, column: str = "") -> None:
        self.problems.append(Problem(self.file, text, row, column))

    def ask(self, text: str, option: str) -> None:
        """A problem that one of the choices resolves. It is reported only once."""
        if all(problem.option != option for problem in self.problems):
            self.problems.append(Problem(self.file, text, option=option))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add_notes(self, notes: Iterable[str]) -> None:
        """Add the table reader's notes, without the file's name with which they begin."""
        for text in notes:
            rest = text.removeprefix(self.file)
            self.note(rest.lstrip(":, ") if rest.startswith((":", ",")) else text)
