"""The fields of a readings table, and which column contains each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from studies.measures import MEASURES, SUBJECT_MEASURES
from studies.tables.headers import compact, split_header
from studies.tables.problems import Problem, TableError

if TYPE_CHECKING:
    from studies.tables.table import Table

REFERENCE, TEST = "reference", "test"
BOTH_PRESSURES = "bp"

SUBJECT_NUMBERS = SUBJECT_MEASURES
_AT_ENTRY = ("entry", "screening", "resting", "rest", "baseline", "calibration")
NAMES = {
    "subject": "subject subjectid subjectcode subjectno subjectnumber subjid subj participant "
    "participantid participantcode patientcode",
    "step": "step",
    "observer": "observer obs",
    "time": "time datetime timestamp dateandtime takenat measuredat uhrzeit heure",
    "date": "date measurementdate visitdate datum",
    "sex": "sex gender geschlecht sexe sexo",
    "age": "age alter",
    "arm_cm": "arm armcm armcircumference armcirc armsize limbcircumference",
    "height_cm": "height heightcm",
    "weight_kg": "weight weightkg",
    "bmi": "bmi bmikgm2",
    "direct_mm": "direct directdistance carotidtofemoral",
    "notch_to_carotid_mm": "notchtocarotid",
    "notch_to_femoral_mm": "notchtofemoral",
    "given_path_mm": "givenpath pathlength",
    **{
        f"entry_{key}": " ".join(prefix + key for prefix in _AT_ENTRY)
        for key in ("sbp", "dbp", "pulse")
    },
    "consented_on": "consentedon consentdate dateofconsent",
    "conditions": "conditions exclusion",
    "cuff": "cuff cuffsize",
    "device": "device",
    "serial": "serial serialnumber serialnum serialno",
    "site": "site centre center",
    "operator": "operator",
    "group": "group population",
    "phase": "phase condition stage",
    "session": "session visit sessionno sessionnumber visitno visitnumber redcapeventname "
    "eventname",
    "failure": "failure failurereason errorcode",
    "invalid": "invalid",
    "invalid_reason": "invalidreason reasoninvalid",
    "excluded": "excluded exclude",
    "exclusion_reason": "exclusionreason reasonforexclusion excludedreason",
}
EXTRAS = ("device", "serial", "site", "operator", "group", "phase", "session")

_NAMED = {name: key for key, names in NAMES.items() for name in names.split()}
# These name the subject only if no column has a plainer name; the earlier one wins.
_WEAK_SUBJECT_NAMES = (
    "id", "code", "patient", "patientid", "recordid", "usubjid",
    *(
        who + what
        for who in ("subject", "subj", "participant", "patient", "pat", "pt", "proband")
        for what in ("id", "no", "nr", "num", "number", "code", "")
    ),
    "studyid", "studyno", "studynumber", "pid",
)  # fmt: skip
_MEASURE_NAMES = {
    "sbp": "sbp|sys(?:tolic|tole)?(?:_?bp|(?:_?blood)?_?pressure)?",
    "dbp": "dbp|dia(?:stolic|stole)?(?:_?bp|(?:_?blood)?_?pressure)?",
    "map": "map|mean(?:_?arterial)?_?pressure",
    "pulse": "pulse?(?:_?rate)?|hr|heart_?rate",
    "pwv": "(?:cf_?)?pwv|pulse_?wave_?velocity",
    BOTH_PRESSURES: "bp|blood_?pressure|sbp_?dbp|sys_?dia",
}
_OBSERVER = r"(?:(?:observer|obs|o)_?)?(?:[ab]|(?<!\d)[12])"


@dataclass(frozen=True)
class ValueField:
    """A column of measured values: `sbp`, `ref_sbp`, or `r1_a_sbp` in a row of steps."""

    measure: str
    """A key of MEASURES, "bp" for 120/80 in a cell, or "" where the header does not say."""
    role: str = ""
    step: str = ""
    observer: str = ""

    @property
    def key(self) -> str:
        prefix = self.step or {REFERENCE: "ref", TEST: "test", "": ""}[self.role]
        return "_".join(filter(None, (prefix, self.observer, self.measure))).lower()

    @property
    def layout(self) -> str:
        return "wide" if self.step else "paired" if self.role else "sequence"


@cache
def _patterns(measures: tuple[str, ...]) -> tuple[dict[str, str], re.Pattern[str]]:
    """The spellings of each measure, and the form of a value column's header."""
    names = {key: re.escape(key) for key in measures} | _MEASURE_NAMES
    measure = "|".join(names.values())
    return names, re.compile(
        rf"(?:(?P<before>{measure})_?)?"
        rf"(?:(?P<role>reference|ref|test|device|dut|[rt](?=_?\d))_?(?P<number>\d{{1,3}})?"
        rf"(?:_?(?:device|monitor))?)?"
        rf"(?:_?(?P<observer>{_OBSERVER}))?(?:_?(?P<after>{measure}))?(?:_?(?P<last>{_OBSERVER}))?"
    )


def value_field(header: str) -> ValueField | None:
    # The measures are looked up on each call, because an installed package may add to them.
    return _value_field(header, tuple(MEASURES))


@lru_cache(maxsize=4096)
def _value_field(header: str, measures: tuple[str, ...]) -> ValueField | None:
    names, form = _patterns(measures)
    # The end of a key, such as the ms of ejection_ms, may look like a unit.
    match = form.fullmatch(split_header(header)[0]) or form.fullmatch(header.casefold())
    if not match or (match["before"] and match["after"]) or compact(header) in NAMES:
        return None
    word = match["before"] or match["after"] or ""
    measure = next((key for key, name in names.items() if re.fullmatch(name, word)), "")
    role = "" if not match["role"] else REFERENCE if match["role"][0] == "r" else TEST
    step = f"{role[0].upper()}{int(match['number'])}" if match["number"] else ""
    observer = (match["observer"] or match["last"] or "")[-1:].upper()
    if not (measure or role) or (observer and not step.startswith("R")):
        return None
    return ValueField(measure, role, step, observer)


def field_key(header: str) -> str:
    """The field that a header names, or "" when it names none."""
    field = value_field(header)
    return field.key if field else _NAMED.get(compact(header), "")


def names_a_subject(header: str) -> bool:
    return field_key(header) == "subject" or compact(header) in _WEAK_SUBJECT_NAMES


def map_columns(table: "Table", mapping: Mapping[str, str]) -> dict[str, int]:
    """Each field's column: as the mapping says, and otherwise by its header.

    A field mapped to "" is not read.
    """
    problems: list[Problem] = []
    columns, decided = {}, set()
    for word, header in mapping.items():
        if not (key := field_key(word)):
            allowed = ", ".join([*NAMES, *MEASURES, "bp, ref_sbp, test_sbp, r1_a_sbp, t1_pwv"])
            problems.append(Problem(table.name, f"{word!r} is not a field; allowed: {allowed}..."))
        decided.add(key)
        try:
            if key and header:
                columns[key] = table.column(header)
        except TableError as error:
            problems += error.problems
    for index in sorted(set(columns.values())):
        if len(keys := [key for key in columns if columns[key] == index]) > 1:
            cause = f"it is mapped to {' and '.join(keys)}; a column can contain only one field"
            problems.append(Problem(table.name, cause, column=table.header[index]))
    for key, found in _by_header(table, columns).items():
        if key not in decided:
            columns[key] = found[0]
            if len(found) > 1:
                names = " and ".join(repr(table.header[index]) for index in found)
                text = f"{names} both mean {key}; rename one, or choose one"
                problems.append(Problem(table.name, text, option="columns"))
    if problems:
        raise TableError(problems)
    return columns


def _by_header(table: "Table", mapped: Mapping[str, int]) -> dict[str, list[int]]:
    free = {i: header for i, header in enumerate(table.header) if i not in mapped.values()}
    found: dict[str, list[int]] = {}
    for index, header in free.items():
        if key := field_key(header):
            found.setdefault(key, []).append(index)
    for name in _WEAK_SUBJECT_NAMES:
        if weak := [index for index, header in free.items() if compact(header) == name]:
            found.setdefault("subject", weak)
    # REDCap's first column is always the record's id, whatever the project calls it.
    is_redcap = any(compact(header).startswith("redcap") for header in table.header)
    if is_redcap and 0 in free and not field_key(free[0]):
        found.setdefault("subject", [0])
    # A column called just "test" or "R1" gives way to columns that say what they measure.
    fields = {key: field for key in (*found, *mapped) if (field := value_field(key))}
    named = {(f.layout, f.step) for f in fields.values() if f.measure not in ("", "pulse")}
    vague = {key for key, f in fields.items() if not f.measure and (f.layout, f.step) in named}
    return {key: indexes for key, indexes in found.items() if key not in vague}
