"""`pulsegrade.read_readings`: a table of reference and test readings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from typing import Any

from common.errors import InputError
from pulsegrade.api._display import Displayed, Part, Records, TextList, TextTable
from studies import tables
from studies.tables.options import OPTION_NAMES
from studies.tables.table import TableSource


class ReadingsResult(Displayed, tables.Readings):
    """Its DataFrames are `readings`, with one row for each, and `subjects`."""

    def _tables(self) -> Mapping[str, Callable[[], Any]]:
        return {"readings": self._rows, "subjects": lambda: list(map(asdict, self.subjects))}

    def _rows(self) -> Records:
        names = ("subject", "row", "role", "step", "observer", "taken_at", "failure", "invalid")
        return [
            {name: getattr(each, name) for name in names} | {**each.extras, **each.values}
            for each in self.readings
        ]

    def _parts(self) -> Iterator[Part]:
        yield f"{self.name}: {len(self.readings)} readings of {len(self.subjects)} subjects"
        yield TextTable("Columns", list(self.columns.items()), ("Field", "Column"))
        yield TextList("Notes", self.notes)


def read_readings(
    table: TableSource,
    columns: Mapping[str, str] | None = None,
    *,
    measure: str = "",
    **reading: Any,
) -> ReadingsResult:
    """Read a file or a DataFrame, or refuse it with all of its problems.

    `columns` gives the header of a field, as in {"ref_sbp": "Mercury"}. `measure` is what a lone
    number means under a header such as R1. Further arguments settle what the table cannot say
    for itself, such as `decimal="comma"`, `dates="day-first"` or `sheet="Visit 1"`.
    """
    options = table_options(reading)
    return ReadingsResult._of(
        tables.read_readings(table, columns, options=options, measure=measure)
    )


def table_options(given: Mapping[str, Any]) -> tables.TableOptions:
    if unknown := [name for name in given if name not in OPTION_NAMES]:
        raise InputError(f"there is no option {unknown[0]!r}; allowed: {', '.join(OPTION_NAMES)}")
    return tables.TableOptions(**given)
