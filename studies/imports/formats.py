"""Reference devices' exports, known by their headers, and the columns that identify a person."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from studies.tables import Table
from studies.tables.fields import field_key
from studies.tables.headers import compact
from studies.tables.numbers import split_number
from studies.tables.table import Row, cell_text

LOWEST_OPERATOR_INDEX = 80

_IDENTIFYING = re.compile(
    r"((patient|subject|participant|full|first|last|sur|fore|given|family|middle|vor|nach)?names?"
    r"|initials|dob|mrn|ssn|(hospital|nhs|insurance|medicalrecord)(no|number|id)|record(no|number)"
    r"|zip(code)?|city|street)"
    r"|.*(birth|geburt|address|email|phone|postcode|notes?$|comments?$|remarks?$|memo$).*"
)


@dataclass(frozen=True)
class ImportFormat:
    name: str
    marks: tuple[str, ...] = ()
    """Headers, all of which a file of this format has."""
    fields: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The headers that may contain each field, the best first."""
    kept: tuple[str, ...] = ()
    """Further columns that are stored with a reading's row."""
    dates: str = ""
    is_reference: bool = False
    one_person: bool = False
    newest_first: bool = False

    def mapping(self, table: Table) -> dict[str, str]:
        filled = {
            compact(header): header
            for index, header in enumerate(table.header)
            if any(row.cells[index] != "" and not is_zero(row, index) for row in table.rows)
        }
        return {
            key: header
            for key, names in self.fields.items()
            if (header := next((filled[name] for name in names if name in filled), ""))
        }


_SPHYGMOCOR = {
    "subject": ("patientcode", "patientid"),
    "time": ("datetime",),
    "sex": ("sex",),
    "age": ("age",),
    "height_cm": ("height",),
    "weight_kg": ("weight",),
    "operator": ("operator",),
    "serial": ("serialnum",),
}
TABLE = ImportFormat("Table")
FORMATS: tuple[ImportFormat, ...] = (
    ImportFormat(
        "SphygmoCor CvMS, PWV",
        ("datetime", "pwv", "pwvdist"),
        _SPHYGMOCOR
        | {
            "pwv": ("pwv",),
            "ptt": ("ppmdt",),
            "pulse": ("hr", "ahr"),
            "sbp": ("sp",),
            "dbp": ("dp",),
        },
        (
            "pxdist",
            "dtdist",
            "pwvdist",
            "ppdeviation",
            "pwverr",
            "pttsd",
            "amdt",
            "bmdt",
            "bhr",
            "mp",
        ),
        dates="day-first",
        is_reference=True,
    ),
    ImportFormat(
        "SphygmoCor CvMS, wave analysis",
        ("datetime", "csp", "cdp"),
        _SPHYGMOCOR
        | {
            "sbp": ("csp",),
            "dbp": ("cdp",),
            "map": ("cmeanp",),
            "aix": ("cagph",),
            "pulse": ("hr",),
        },
        ("sp", "dp", "mp", "cap", "operatorindex", "inconclusive"),
        dates="day-first",
        is_reference=True,
    ),
    ImportFormat(
        "Mobil-O-Graph",
        ("number", "date", "systole", "diastole"),
        {"date": ("date",), "time": ("time",), "sbp": ("systole",), "dbp": ("diastole",)}
        | {"map": ("map",), "pulse": ("hr",)},
        ("number",),
        one_person=True,
    ),
    ImportFormat(
        "Omron Connect",
        ("date", "time", "systolic", "diastolic", "pulse"),
        {"date": ("date",), "time": ("time",), "sbp": ("systolic",), "dbp": ("diastolic",)}
        | {"pulse": ("pulse",)},
        one_person=True,
        newest_first=True,
    ),
)
# An export without the distance is still known by its patient columns.
FORMATS += (replace(FORMATS[0], marks=("datetime", "pwv", "patientid", "surname")),)


def format_of(table: Table) -> ImportFormat:
    headers = set(map(compact, table.header))
    has_subjects = any(field_key(header) in ("subject", "step") for header in table.header)
    fitting = (
        f for f in FORMATS if headers >= set(f.marks) and not (f.one_person and has_subjects)
    )
    return next(fitting, TABLE)


def is_format_header(text: str) -> bool:
    return any(compact(text) in known.marks for known in FORMATS)


def is_identifying(header: str) -> bool:
    return bool(_IDENTIFYING.fullmatch(compact(header)))


def is_barred(header: str, field: str) -> bool:
    """Whether a column may not be stored as that field.

    Comments may go into a field that the study itself has set up for them, whose key has a colon.
    """
    if ":" in field:
        header = re.sub(r"(note|comment|remark|memo)s?$", "", compact(header))
    return is_identifying(header)


def is_zero(row: Row, column: int) -> bool:
    """Devices write 0 for what they did not measure."""
    return bool(re.fullmatch(r"0([.,]0*)?", cell_text(row.cells[column])))


def cell_under(table: Table, row: Row, name: str) -> str:
    found = (
        c for header, c in zip(table.header, row.cells, strict=True) if compact(header) == name
    )
    return cell_text(next(found, ""))


def number_under(table: Table, row: Row, name: str) -> float | None:
    digits = split_number(cell_under(table, row, name))[0].replace(",", ".")
    return float(digits) if re.fullmatch(r"\d+(\.\d+)?", digits) else None


def doubt(table: Table, row: Row) -> str:
    """Why the device itself doubts a measurement, or nothing."""
    if cell_under(table, row, "inconclusive").casefold() in ("yes", "y", "true", "1", "-1"):
        return "marked inconclusive"
    index = number_under(table, row, "operatorindex")
    if index is not None and index < LOWEST_OPERATOR_INDEX:
        return f"its operator index is under {LOWEST_OPERATOR_INDEX}"
    return ""
