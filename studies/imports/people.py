"""Which of a file's subjects the study has, and what would be added for each."""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from common.errors import FieldsError, InputError
from devices.models import Cuff
from studies import times
from studies.access import Access
from studies.changes import validate
from studies.imports.choices import Choices, ImportMessages
from studies.models import Reading, Site, Subject
from studies.oversight.consent import withheld_subjects
from studies.protocols.definition import TEST
from studies.roles import Action
from studies.subjects.services import entry_refusal
from studies.tables import Readings, TableSubject

_LIKE_A_NAME = re.compile(r"[^\W\d_]{2,}(?:[-'’][^\W\d_]+)*[, ][^\d_]*[^\W\d_]{2,}")

DETAILS = {
    name: name
    for name in (
        "sex", "age", "height_cm", "weight_kg", "arm_cm", "direct_mm", "notch_to_carotid_mm",
        "notch_to_femoral_mm", "given_path_mm", "group",
    )
} | {
    "entry_sbp": "screening_sbp", "entry_dbp": "screening_dbp", "entry_pulse": "screening_pulse",
    "bmi": "stated_bmi", "conditions": "conditions",
}  # fmt: skip
"""For each field of a table, the subject's field in which it is stored."""
_EMPTY: tuple[object, ...] = (None, "", [])


@dataclass(frozen=True, eq=False)
class Person:
    row: TableSubject
    subject: Subject | None
    site: Site | None
    details: Mapping[str, Any]
    """All of a new subject's; of a known one, those that are still empty."""
    consent_to_record: dt.date | None
    cuff: Cuff | None
    exclusion_to_record: str = ""

    @cached_property
    def record(self) -> Subject:
        """The stored subject, or the one that the import would save."""
        if self.subject:
            return self.subject
        place = {"site": self.site, "study_id": self.site.study_id} if self.site else {}
        return Subject(code=self.row.code, **place, **self.details)

    @property
    def time_zone(self) -> str:
        return self.site.time_zone if self.site else "UTC"

    @property
    def summary(self) -> str:
        parts = [f"{_label(name)} {_text(value)}" for name, value in self.details.items()]
        if self.exclusion_to_record:
            parts.append(f"excluded from the analysis ({self.exclusion_to_record})")
        return ", ".join(parts)

    @property
    def changes_something(self) -> bool:
        additions = self.details, self.consent_to_record, self.exclusion_to_record
        return not self.subject or any(additions)


class People:
    def __init__(
        self,
        access: Access,
        found: Readings,
        choices: Choices,
        messages: ImportMessages,
        *,
        strict: bool,
    ) -> None:
        """`strict` makes it a problem, not a note, if a detail differs from the stored one."""
        self.access, self.found, self.choices, self.messages = access, found, choices, messages
        self.strict = strict
        self.sites = {site.name.casefold(): site for site in access.sites()}
        tested = access.devices().filter(role=TEST).values("model")
        self.cuffs = list(Cuff.objects.filter(model__in=tested))
        self.unknown_cuffs: set[str] = set()
        everyone = access.study.subjects.select_related("site").prefetch_related("consents")
        self.known = {subject.code.casefold(): subject for subject in everyone}
        self.withheld = set(withheld_subjects().filter(study=access.study))

    def match(self) -> dict[str, Person]:
        """By the file's code. A subject whose data the user may not see is only a problem."""
        people: dict[str, Person] = {}
        spellings: dict[str, str] = {}
        unpadded = {code.lstrip("0"): subject for code, subject in self.known.items()}
        for row in self.found.subjects:
            subject = self.known.get(row.code.casefold())
            if (other := spellings.setdefault(row.code.casefold(), row.code)) != row.code:
                self._add_error(
                    f"{row.code} and {other} differ only in letter case", row, "subject"
                )
            elif subject and self.access.member.site_id not in (None, subject.site_id):
                self._add_error(f"the code {row.code} is taken at another site", row, "subject")
            elif subject in self.withheld:
                cause = f"{row.code} withdrew and forbade the use of their data"
                self._add_error(f"{cause}; remove their rows", row, "subject")
            elif not subject and _LIKE_A_NAME.fullmatch(row.code):
                self._add_error("this looks like a name; use a column of codes", row, "subject")
            else:
                people[row.code] = self._person(row, subject)
            if not subject and (alike := unpadded.get(row.code.casefold().lstrip("0"))):
                lost = "a spreadsheet may have dropped its zeros"
                self.messages.note(f"{row.code} is a new subject, and not {alike}; {lost}")
        return people

    def check_consent(self, person: Person, days: Collection[dt.date]) -> None:
        """For a subject who is to get readings, taken on these days where that is known."""
        subject = person.subject
        if not person.consent_to_record and (not subject or subject.status == "candidate"):
            cause = f"subjects such as {person.row.code} are not enrolled yet"
            self.messages.ask(f"{cause}; give their date of consent", "consented_on")
        elif subject and not person.consent_to_record and (refusal := entry_refusal(subject)):
            self._add_error(refusal, person.row, "subject")
        else:
            signed = [consent.signed_on for consent in subject.consents.all()] if subject else []
            first = person.consent_to_record or min(signed)
            if days and min(days) < first:
                cause = f"{person.row.code} was measured on {min(days)}"
                self._add_error(f"{cause}, before their consent of {first}", person.row, "subject")

    def _add_error(self, text: str, row: TableSubject, field: str) -> None:
        self.messages.add_error(text, row.row, self.found.columns.get(field, ""))

    def _person(self, row: TableSubject, subject: Subject | None) -> Person:
        details = {}
        for field, name in DETAILS.items():
            value, stored = self._value(row, field), getattr(subject, name, None)
            if value in _EMPTY or _text(value).casefold() == _text(stored).casefold():
                continue
            if stored in _EMPTY:
                details[name] = value
                continue
            differs = f"{row.code} has {field} {_text(stored)} here, and {_text(value)} in the file"
            if self.strict or field == "sex":
                self._add_error(f"{differs}; correct one of them", row, field)
            else:
                self.messages.note(f"{differs}; the study's value is kept")
        self._check_details(row, subject, details)
        if subject and subject.status in (Subject.Status.WITHDRAWN, Subject.Status.SCREEN_FAILURE):
            details = {}
        site = self._site(row, subject)
        consent = row.consented_on or self.choices.consented_on
        if subject and subject.status != Subject.Status.CANDIDATE:
            consent = None
        try:
            if consent and site:
                times.check_past_date(consent, site)
        except InputError as error:
            if row.consented_on:
                self._add_error(str(error), row, "consented_on")
            else:
                self.messages.ask(str(error), "consented_on")
        exclusion = self._exclusion(row, subject)
        return Person(row, subject, site, details, consent, self._cuff(row), exclusion)

    def _check_details(
        self, row: TableSubject, subject: Subject | None, details: Mapping[str, Any]
    ) -> None:
        stored = {name: getattr(subject, name) for name in DETAILS.values() if subject}
        draft = Subject(code=row.code, **{**stored, **details})
        try:
            if details or not subject:
                validate(draft)
        except FieldsError as error:
            fields = {name: field for field, name in DETAILS.items()}
            for name, text in error.problems.items():
                self._add_error(text, row, fields.get(name, "subject"))
        for field, upper in (
            ("entry_dbp", "entry_sbp"),
            ("notch_to_carotid_mm", "notch_to_femoral_mm"),
        ):
            low, high = getattr(draft, DETAILS[field]), getattr(draft, DETAILS[upper])
            if details and low and high and low >= high:
                self._add_error(f"{field} {low:g} is not below {upper} {high:g}", row, field)

    def _exclusion(self, row: TableSubject, subject: Subject | None) -> str:
        """An exclusion may arrive with a subject's data. A later one needs an investigator."""
        if not row.exclusion_reason or (subject and subject.exclusion_reason):
            return ""
        has_readings = subject and Reading.objects.filter(session__subject=subject).exists()
        if has_readings and not self.access.allows(Action.EXCLUDE):
            cause = f"{row.code} already has readings, so only an investigator may exclude them"
            column = "excluded" if "excluded" in self.found.columns else "exclusion_reason"
            self._add_error(f"{cause}; ask one to do that first", row, column)
        return row.exclusion_reason

    def _value(self, row: TableSubject, field: str) -> Any:
        value = getattr(row, field)
        if field == "conditions":
            return list(row.condition_list)
        if field == "sex" and value == "X":
            self.messages.note("a sex other than F or M is stored as not given")
            return ""
        if field == "group" and value:
            if value.casefold() in Subject.Group.values:
                return value.casefold()
            self.messages.note(f"a group other than {', '.join(Subject.Group.values)} is not used")
            return ""
        return value

    def _cuff(self, row: TableSubject) -> Cuff | None:
        """Known by its name or by its range, as in 22-42."""
        if not row.cuff or not self.found.readings:
            return None
        wanted = row.cuff.casefold().replace("–", "-").removesuffix("cm").strip()
        for cuff in self.cuffs:
            span = f"{cuff.lowest_cm:g}-{cuff.highest_cm:g}"
            if wanted in (cuff.name.casefold(), span) or row.cuff == str(cuff):
                return cuff
        if wanted not in self.unknown_cuffs:
            self.unknown_cuffs.add(wanted)
            advice = "register it first, or do not import this column"
            self._add_error(f"no test device has a cuff {row.cuff!r}; {advice}", row, "cuff")
        return None

    def _site(self, row: TableSubject, subject: Subject | None) -> Site | None:
        named = self.sites.get(row.site.casefold())
        if row.site and not named:
            allowed = ", ".join(map(str, self.sites.values()))
            self._add_error(f"{row.site!r} is not one of your sites: {allowed}", row, "site")
        elif named and subject and named != subject.site:
            self._add_error(f"{row.code} belongs to {subject.site}", row, "site")
        only = next(iter(self.sites.values())) if len(self.sites) == 1 else None
        site = subject.site if subject else named or self.choices.site or only
        if not site and not row.site:
            self.messages.ask("choose the site of the new subjects", "site")
        return site


def _label(name: str) -> str:
    fields: Any = Subject._meta
    return "BMI" if name == "stated_bmi" else str(fields.get_field(name).verbose_name)


def _text(value: object) -> str:
    if isinstance(value, list):
        return "; ".join(sorted(value, key=str.casefold))
    return f"{value:.15g}" if isinstance(value, float) else str(value)
