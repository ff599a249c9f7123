"""Readings tables: in sequence, with the steps across, pre-paired, or a plain list."""

from collections.abc import Mapping

from studies.tables.fields import field_key, map_columns, value_field
from studies.tables.headers import compact
from studies.tables.interpreter import Interpreter
from studies.tables.options import TableOptions
from studies.tables.problems import TableError, refusal
from studies.tables.records import Readings
from studies.tables.table import Recogniser, Table, TableSource, read_table

EXPECTED = (
    "expected subject, step and sbp, dbp or pwv; or subject with ref_sbp, test_sbp, ref_dbp, "
    "test_dbp or ref_pwv, test_pwv; or subject with R1, T1... across. "
    "Map any other headers to these fields"
)


def read_readings(
    source: TableSource,
    mapping: Mapping[str, str] | None = None,
    *,
    options: TableOptions | None = None,
    measure: str = "",
) -> Readings:
    """Read a table of reference and test readings, or refuse it with all of its problems.

    `source` is a path, a file's bytes or a pandas DataFrame. `mapping` gives the header of a
    field, as in {"ref_sbp": "Mercury"}. `measure` is what a single number means under a header
    such as R1.
    """
    table = read_table(source, options=options, recognise=recogniser(mapping or {}))
    readings = interpret(table, mapping, measure=measure)
    if readings.layout in ("list", "subjects"):
        lacking = "step column" if readings.layout == "list" else "columns of readings"
        cause = f"no {lacking} among {table.listed_columns()}"
        raise refusal(table.name, f"{cause}; {EXPECTED}", option="columns")
    if readings.problems:
        raise TableError(readings.problems)
    if not (readings.pairs if readings.layout == "paired" else readings.measures):
        raise refusal(table.name, "no row contains a complete reading")
    return readings


def recogniser(mapping: Mapping[str, str]) -> Recogniser:
    """Tells `read_table` which cells look like the header of a readings table."""
    mapped = {compact(header) for header in mapping.values() if header}
    return lambda text: compact(text) in mapped or field_key(text)


def interpret(
    table: Table, mapping: Mapping[str, str] | None = None, *, measure: str = ""
) -> Readings:
    """Interpret a table as far as possible, and list the problems of its cells.

    Only a table whose columns cannot be identified is refused.
    """
    columns = map_columns(table, mapping or {})
    if "subject" not in columns:
        cause = f"no subject column among {table.listed_columns()}"
        raise refusal(table.name, f"{cause}; name one", option="columns")
    layout = _layout(columns, mapping or {})
    return Interpreter(table, _used(columns, layout), layout, measure).run()


def _layout(columns: Mapping[str, int], mapping: Mapping[str, str]) -> str:
    def layouts(keys: list[str]) -> set[str]:
        return {f.layout for key in keys if (f := value_field(key)) and f.key != "pulse"}

    found = layouts([key for key in mapping if mapping[key]]) or layouts(list(columns))
    if "step" in columns and "sequence" in (found or {"sequence"}):
        return "sequence"
    if found & {"wide", "paired"}:
        return "paired" if "paired" in found else "wide"
    return "list" if found or "pulse" in columns else "subjects"


def _used(columns: Mapping[str, int], layout: str) -> dict[str, int]:
    """Leave out the columns of other layouts; a row's one pulse serves both of a pair."""
    kind = "sequence" if layout == "list" else layout
    return {
        key: column
        for key, column in columns.items()
        if not (field := value_field(key))
        or field.layout == kind
        or (key == "pulse" and layout == "paired" and not {"ref_pulse", "test_pulse"} & {*columns})
    }
