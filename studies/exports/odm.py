"""A snapshot of a study in CDISC ODM 1.3.2: its metadata, sites and clinical data."""

import datetime as dt
import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from django.db.models import Model

from studies.exports.dataset import Dataset
from studies.exports.tables import SUBJECT_DETAILS
from studies.measures import MEASURES
from studies.models import Incident, Reading, Session, Subject

NAMESPACE = "http://www.cdisc.org/ns/odm/v1.3"
METADATA = "MDV.1"
LONGEST_TEXT = 4000

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Group:
    """An item group, on a form of its own."""

    event: str
    repeating: bool
    items: Mapping[str, str]
    """The data type by name."""


def _typed(data_type: str, *names: str) -> dict[str, str]:
    return dict.fromkeys(names, data_type)


EVENTS = {
    "ENROLMENT": ("No", "Scheduled"),
    "SESSION": ("Yes", "Scheduled"),
    "LOG": ("No", "Common"),
}
GROUPS = {
    "SUBJECT": Group(
        "ENROLMENT",
        False,
        _typed("float", *SUBJECT_DETAILS)
        | _typed("text", "sex", "group", "status", "status_reason", "exclusion_reason"),
    ),
    "CONSENT": Group("ENROLMENT", True, {"form": "text", "signed_on": "date"}),
    "SESSION": Group(
        "SESSION",
        False,
        _typed("datetime", "opened_at", "closed_at")
        | _typed("text", "protocol", "cuff", "reference_operator", "test_operator"),
    ),
    "READING": Group(
        "SESSION",
        True,
        _typed("text", "step", "role", "device", "unit", "observer", "origin", "why_not_counted")
        | _typed("float", *MEASURES)
        | {"attempt": "integer", "is_simulated": "boolean", "entered_by": "text"}
        | _typed("datetime", "taken_at", "entered_at"),
    ),
    "INCIDENT": Group(
        "LOG",
        True,
        _typed("text", "kind", "description", "relation", "outcome")
        | _typed("text", "severity", "action_taken", "resolution")
        | {"occurred_on": "date", "ended_on": "date", "is_serious": "boolean"},
    ),
}
UNITS = (
    {key: measure.unit for key, measure in MEASURES.items()}
    | {name: name[-2:] for name in SUBJECT_DETAILS if name.endswith(("_cm", "_mm", "_kg"))}
    | {"age": "years", "screening_sbp": "mmHg", "screening_dbp": "mmHg"}
)
_UNIT_OIDS = {
    unit: "MU." + re.sub(r"\W", "_", unit.replace("%", "percent")) for unit in UNITS.values()
}


def odm_bytes(data: Dataset) -> bytes:
    study_oid = f"ST.{data.access.study.pk}"
    root = Element(
        "ODM",
        xmlns=NAMESPACE,
        ODMVersion="1.3.2",
        FileType="Snapshot",
        FileOID=str(uuid.uuid4()),
        CreationDateTime=_text(data.made_at),
        SourceSystem="Pulsegrade",
    )
    _study(_add(root, "Study", OID=study_oid), data)
    admin = _add(root, "AdminData", StudyOID=study_oid)
    version = {"StudyOID": study_oid, "MetaDataVersionOID": METADATA}
    for site in data.access.sites():
        location = _add(admin, "Location", OID=f"SITE.{site.pk}", Name=site, LocationType="Site")
        since = data.access.study.created_at.date()
        _add(location, "MetaDataVersionRef", EffectiveDate=since, **version)
    _clinical_data(_add(root, "ClinicalData", **version), data)
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dt.datetime):
        return value.isoformat(timespec="seconds")
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # ODM's float has no exponent
    return _NOT_IN_XML.sub("\ufffd", str(value))


def _add(parent: Element, tag: str, text: object = None, /, **attributes: object) -> Element:
    element = SubElement(parent, tag, {name: _text(value) for name, value in attributes.items()})
    element.text = None if text is None else _text(text)
    return element


def _study(element: Element, data: Dataset) -> None:
    study = data.access.study
    description = [study.title, "Holds simulated data." * data.is_simulated, study.data_credit]
    variables = _add(element, "GlobalVariables")
    _add(variables, "StudyName", study.title)
    _add(variables, "StudyDescription", "\n".join(filter(None, description)))
    _add(variables, "ProtocolName", study.identifier or study.current_protocol())
    definitions = _add(element, "BasicDefinitions")
    for unit, oid in _UNIT_OIDS.items():
        symbol = _add(_add(definitions, "MeasurementUnit", OID=oid, Name=unit), "Symbol")
        _add(symbol, "TranslatedText", unit, **{"xml:lang": "en"})
    _metadata(_add(element, "MetaDataVersion", OID=METADATA, Name="Pulsegrade export"))


def _metadata(version: Element) -> None:
    """ODM fixes the order: protocol, events, forms, item groups, items."""
    protocol = _add(version, "Protocol")
    for name, (repeating, kind) in EVENTS.items():
        _add(protocol, "StudyEventRef", StudyEventOID=f"SE.{name}", Mandatory="No")
        event = _add(
            version,
            "StudyEventDef",
            OID=f"SE.{name}",
            Name=name.title(),
            Repeating=repeating,
            Type=kind,
        )
        for form in (form for form, group in GROUPS.items() if group.event == name):
            _add(event, "FormRef", FormOID=f"F.{form}", Mandatory="No")
    for name in GROUPS:
        definition = _add(version, "FormDef", OID=f"F.{name}", Name=name.title(), Repeating="No")
        _add(definition, "ItemGroupRef", ItemGroupOID=f"IG.{name}", Mandatory="No")
    for name, group in GROUPS.items():
        repeating = "Yes" if group.repeating else "No"
        definition = _add(
            version, "ItemGroupDef", OID=f"IG.{name}", Name=name.title(), Repeating=repeating
        )
        for item in group.items:
            _add(definition, "ItemRef", ItemOID=f"I.{name}.{item}", Mandatory="No")
    for name, group in GROUPS.items():
        for item, data_type in group.items.items():
            definition = _add(
                version, "ItemDef", OID=f"I.{name}.{item}", Name=item, DataType=data_type
            )
            if data_type == "text":
                definition.set("Length", str(LONGEST_TEXT))
            if item in UNITS:
                _add(definition, "MeasurementUnitRef", MeasurementUnitOID=_UNIT_OIDS[UNITS[item]])


def _clinical_data(parent: Element, data: Dataset) -> None:
    sessions, readings = data.sessions_by_subject(), data.readings_by_session()
    incidents: dict[int | None, list[Incident]] = {}
    for incident in data.incidents:
        incidents.setdefault(incident.subject_id, []).append(incident)
    for subject in data.subjects:
        element = _subject(parent, subject)
        for session in sessions[subject.pk]:
            _session(element, session, readings[session.pk], data.uncounted)
        if subject.pk in incidents:
            log = _add(element, "StudyEventData", StudyEventOID="SE.LOG")
            _form(log, "INCIDENT", ((each, {}) for each in incidents[subject.pk]))


def _subject(parent: Element, subject: Subject) -> Element:
    element = _add(parent, "SubjectData", SubjectKey=subject.code)
    _add(element, "SiteRef", LocationOID=f"SITE.{subject.site_id}")
    event = _add(element, "StudyEventData", StudyEventOID="SE.ENROLMENT")
    _form(event, "SUBJECT", [(subject, {})])
    _form(event, "CONSENT", ((consent, {}) for consent in subject.consents.all()))
    return element


def _session(
    parent: Element, session: Session, readings: list[Reading], uncounted: Mapping[int, str]
) -> None:
    event = _add(
        parent, "StudyEventData", StudyEventOID="SE.SESSION", StudyEventRepeatKey=session.number
    )
    _form(event, "SESSION", [(session, {})])
    rows = ((r, {**r.values, "why_not_counted": uncounted.get(r.pk)}) for r in readings)
    _form(event, "READING", rows)


def _form(event: Element, name: str, rows: Iterable[tuple[Model, Mapping[str, object]]]) -> None:
    """Each item comes from the mapping beside its row, or else from the row's attribute."""
    form = _add(event, "FormData", FormOID=f"F.{name}")
    for row, extra in rows:
        group = _add(form, "ItemGroupData", ItemGroupOID=f"IG.{name}")
        if GROUPS[name].repeating:
            group.set("ItemGroupRepeatKey", str(row.pk))
        for item in GROUPS[name].items:
            if (value := extra.get(item, getattr(row, item, None))) not in (None, ""):
                _add(group, "ItemData", ItemOID=f"I.{name}.{item}", Value=value)
