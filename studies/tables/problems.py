"""What is wrong with a table, by file, row and column."""

from collections.abc import Iterable
from dataclasses import dataclass

from common.errors import InputError

PROBLEMS_SHOWN = 20


@dataclass(frozen=True)
class Problem:
    file: str
    text: str
    row: int | None = None
    """Counted as an editor or a spreadsheet shows it, from 1."""
    column: str = ""
    option: str = ""
    """The option that would resolve it: a field of `TableOptions`, or `columns` for the mapping."""

    def __str__(self) -> str:
        row = f", row {self.row}" if self.row else ""
        column = f", column {self.column}" if self.column else ""
        return f"{self.file}{row}{column}: {self.text}"


class TableError(InputError):
    """A refused table, with all of its problems."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        # A command names the flag after the last line, so the problem that it resolves goes there.
        question = next((problem for problem in self.problems if problem.option), None)
        others = [problem for problem in self.problems if problem is not question]
        lines = [str(problem) for problem in others[:PROBLEMS_SHOWN]]
        if len(others) > PROBLEMS_SHOWN:
            lines.append(f"and {len(others) - PROBLEMS_SHOWN} more problems")
        if question:
            lines.append(str(question))
        super().__init__("\n".join(lines), setting=question.option if question else "")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.problems,)


def refusal(file: str, text: str, row: int | None = None, option: str = "") -> TableError:
    return TableError([Problem(file, text, row, option=option)])


def quoted(cell: object) -> str:
    """A cell as a message shows it: short, and on one line."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")
