"""A snapshot of a study in CDISC ODM 1.3.2: its metadata, sites and clinical data."""

import datetime as dt
import re
import uuid
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from studies.case_report_forms.definition import SESSION, SUBJECT
from studies.case_report_forms.tables import cell_of
from studies.exports.dataset import Dataset
from studies.exports.odm_metadata import EVENTS, Group, Item, form_group, groups_for, rows_group
from studies.models import Incident, Reading, Session, Subject

NAMESPACE = "http://www.cdisc.org/ns/odm/v1.3"
METADATA = "MDV.1"
LONGEST_TEXT = 4000

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ENGLISH = {"xml:lang": "en"}

Groups = Mapping[str, Group]
Row = tuple[object, object, Mapping[str, Any]]
"""A repeat key, an object whose attributes are the items, and values that take precedence."""


def odm_bytes(data: Dataset) -> bytes:
    study_oid = f"ST.{data.access.study.pk}"
    groups = groups_for(data.form_fields)
    root = Element(
        "ODM",
        xmlns=NAMESPACE,
        ODMVersion="1.3.2",
        FileType="Snapshot",
        FileOID=str(uuid.uuid4()),
        CreationDateTime=_text(data.made_at),
        SourceSystem="Pulsegrade",
    )
    _study(_add(root, "Study", OID=study_oid), data, groups)
    admin = _add(root, "AdminData", StudyOID=study_oid)
    version = {"StudyOID": study_oid, "MetaDataVersionOID": METADATA}
    for site in data.access.sites():
        location = _add(admin, "Location", OID=f"SITE.{site.pk}", Name=site, LocationType="Site")
        since = data.access.study.created_at.date()
        _add(location, "MetaDataVersionRef", EffectiveDate=since, **version)
    _ClinicalData(data, groups).write(_add(root, "ClinicalData", **version))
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


def _study(element: Element, data: Dataset, groups: Groups) -> None:
    study = data.access.study
    description = [study.title, "Contains simulated data." * data.is_simulated, study.data_credit]
    variables = _add(element, "GlobalVariables")
    _add(variables, "StudyName", study.title)
    _add(variables, "StudyDescription", "\n".join(filter(None, description)))
    _add(variables, "ProtocolName", study.identifier or data.protocol)
    definitions = _add(element, "BasicDefinitions")
    units = _unit_oids(groups)
    for unit, oid in units.items():
        symbol = _add(_add(definitions, "MeasurementUnit", OID=oid, Name=unit), "Symbol")
        _add(symbol, "TranslatedText", unit, **_ENGLISH)
    version = _add(element, "MetaDataVersion", OID=METADATA, Name="Pulsegrade export")
    _metadata(version, groups, units)


def _unit_oids(groups: Groups) -> dict[str, str]:
    oids: dict[str, str] = {}
    for unit in dict.fromkeys(item.unit for group in groups.values() for item in group.items):
        oid = "MU." + re.sub(r"\W", "_", unit.replace("%", "percent"), flags=re.ASCII)
        oids[unit] = f"{oid}.{len(oids)}" if oid in oids.values() else oid
    return {unit: oid for unit, oid in oids.items() if unit}


def _metadata(version: Element, groups: Groups, units: Mapping[str, str]) -> None:
    """ODM fixes the order: protocol, events, forms, item groups, items, code lists."""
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
        for form in (form for form, group in groups.items() if group.event == name):
            _add(event, "FormRef", FormOID=f"F.{form}", Mandatory="No")
    for name in groups:
        definition = _add(version, "FormDef", OID=f"F.{name}", Name=name.title(), Repeating="No")
        _add(definition, "ItemGroupRef", ItemGroupOID=f"IG.{name}", Mandatory="No")
    for name, group in groups.items():
        repeating = "Yes" if group.repeating else "No"
        definition = _add(
            version, "ItemGroupDef", OID=f"IG.{name}", Name=name.title(), Repeating=repeating
        )
        for item in group.items:
            _add(definition, "ItemRef", ItemOID=f"I.{name}.{item.name}", Mandatory="No")
    items = {f"{name}.{i.name}": i for name, group in groups.items() for i in group.items}
    for key, item in items.items():
        _item_definition(version, key, item, units)
    for key, item in items.items():
        if item.choices:
            codes = _add(version, "CodeList", OID=f"CL.{key}", Name=key, DataType="text")
            for choice in item.choices:
                _add(codes, "EnumeratedItem", CodedValue=choice)


def _item_definition(version: Element, key: str, item: Item, units: Mapping[str, str]) -> None:
    definition = _add(version, "ItemDef", OID=f"I.{key}", Name=item.name, DataType=item.data_type)
    if item.data_type == "text":
        definition.set("Length", str(LONGEST_TEXT))
    if item.question:
        _add(_add(definition, "Question"), "TranslatedText", item.question, **_ENGLISH)
    if item.unit:
        _add(definition, "MeasurementUnitRef", MeasurementUnitOID=units[item.unit])
    for comparator, limit in (("GE", item.minimum), ("LE", item.maximum)):
        if limit is not None:
            # Soft, because an answer may be older than the range.
            check = _add(definition, "RangeCheck", Comparator=comparator, SoftHard="Soft")
            _add(check, "CheckValue", limit)
    if item.choices:
        _add(definition, "CodeListRef", CodeListOID=f"CL.{key}")


class _ClinicalData:
    def __init__(self, data: Dataset, groups: Groups) -> None:
        self.data, self.groups = data, groups

    def write(self, parent: Element) -> None:
        sessions, readings = self.data.sessions_by_subject(), self.data.readings_by_session()
        incidents: dict[int | None, list[Incident]] = {}
        for incident in self.data.incidents:
            incidents.setdefault(incident.subject_id, []).append(incident)
        for subject in self.data.subjects:
            element = self._subject(parent, subject)
            for session in sessions[subject.pk]:
                self._session(element, session, readings[session.pk])
            if subject.pk in incidents:
                log = _add(element, "StudyEventData", StudyEventOID="SE.LOG")
                self._form(log, "INCIDENT", ((i.pk, i, {}) for i in incidents[subject.pk]))

    def _subject(self, parent: Element, subject: Subject) -> Element:
        element = _add(parent, "SubjectData", SubjectKey=subject.code)
        _add(element, "SiteRef", LocationOID=f"SITE.{subject.site_id}")
        event = _add(element, "StudyEventData", StudyEventOID="SE.ENROLMENT")
        self._form(event, "SUBJECT", [(1, subject, {"conditions": "; ".join(subject.conditions)})])
        self._form(event, "CONSENT", ((each.pk, each, {}) for each in subject.consents.all()))
        self._answers(event, SUBJECT, self.data.answers_of(subject))
        return element

    def _session(self, parent: Element, session: Session, readings: list[Reading]) -> None:
        event = _add(
            parent, "StudyEventData", StudyEventOID="SE.SESSION", StudyEventRepeatKey=session.number
        )
        self._form(event, "SESSION", [(1, session, {"visit_date": session.day})])
        reasons = self.data.uncounted
        rows = ((r.pk, r, {**r.values, "why_not_counted": reasons.get(r.pk)}) for r in readings)
        self._form(event, "READING", rows)
        self._answers(event, SESSION, self.data.answers_of(session))

    def _answers(self, event: Element, level: str, answers: Mapping[str, Any]) -> None:
        fields = [f for f in self.data.form_fields if f.level == level and f.name in answers]
        if cells := {f.name: cell_of(f, answers[f.name]) for f in fields if f.kind != "rows"}:
            self._form(event, form_group(level), [(1, None, cells)])
        for field in (field for field in fields if field.kind == "rows"):
            rows = ((number, None, row) for number, row in enumerate(answers[field.name], 1))
            self._form(event, rows_group(field), rows)

    def _form(self, event: Element, name: str, rows: Iterable[Row]) -> None:
        form = _add(event, "FormData", FormOID=f"F.{name}")
        for repeat_key, row, given in rows:
            group = _add(form, "ItemGroupData", ItemGroupOID=f"IG.{name}")
            if self.groups[name].repeating:
                group.set("ItemGroupRepeatKey", str(repeat_key))
            for item in self.groups[name].items:
                if (value := given.get(item.name, getattr(row, item.name, None))) not in (None, ""):
                    _add(group, "ItemData", ItemOID=f"I.{name}.{item.name}", Value=value)
