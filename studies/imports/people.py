"""Which of a file's subjects the study has, and what would be added for each."""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from django.utils import timezone

from common.errors import FieldsError
from devices.models import Cuff
from studies.access import Access
from studies.changes import validate
from studies.imports.choices import Choices, ImportMessages
from studies.models import Site, Subject
from studies.protocols.definition import TEST
from studies.subjects.services import entry_refusal
from studies.tables import Readings, TableSubject

_LIKE_A_NAME = re.compile(r"[^\W\d_]{2,}(?:[-'’][^\W\d_]+)*[, ][^\d_]*[^\W\d_]{2,}")

DETAILS = {
    name: name
    for name in (
        "sex", "age", "height_cm", "weight_kg", "arm_cm", "direct_mm", "notch_to_carotid_mm",
        "notch_to_femoral_mm", "given_path_mm", "group",
    )
} | {"entry_sbp": "screening_sbp", "entry_dbp": "screening_dbp"}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Person:
    row: TableSubject
    subject: Subject | None
    site: Site | None
    details: Mapping[str, Any]
    """All of a new subject's; of a known one, those that are still empty."""
    consent_to_record: dt.date | None
    cuff: Cuff | None

    @property
    def summary(self) -> str:
        fields: Any = Subject._meta
        return ", ".join(
            f"{fields.get_field(name).verbose_name} {_text(value)}"
            for name, value in self.details.items()
        )

    @property
    def changes_something(self) -> bool:
        return not self.subject or bool(self.details or self.consent_to_record)


class People:
    def __init__(
        self,
        access: Access,
        found: Readings,
        choices: Choices,
        remarks: ImportMessages,
        *,
        strict: bool,
    ) -> None:
        """`strict` makes a problem, and not a note, of details that differ from those stored."""
        self.access, self.found, self.choices, self.remarks = access, found, choices, remarks
        self.strict = strict
        self.sites = {site.name.casefold(): site for site in access.sites()}
        tested = access.devices().filter(role=TEST).values("model")
        self.cuffs = list(Cuff.objects.filter(model__in=tested))
        everyone = access.study.subjects.select_related("site").prefetch_related("consents")
        self.known = {subject.code.casefold(): subject for subject in everyone}

    def match(self) -> dict[str, Person]:
        """By the file's code. Subjects of other sites are left out, each with a problem."""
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
            elif not subject and _LIKE_A_NAME.fullmatch(row.code):
                self._add_error("this looks like a name; use a column of codes", row, "subject")
            else:
                people[row.code] = self._person(row, subject)
            if not subject and (alike := unpadded.get(row.code.casefold().lstrip("0"))):
                lost = "a spreadsheet may have dropped its zeros"
                self.remarks.note(f"{row.code} is a new subject, and not {alike}; {lost}")
        return people

    def check_consent(self, person: Person, days: Collection[dt.date]) -> None:
        """For a subject who is to get readings, taken on these days where that is known."""
        subject = person.subject
        if not person.consent_to_record and (not subject or subject.status == "candidate"):
            cause = f"subjects such as {person.row.code} are not enrolled yet"
            self.remarks.ask(f"{cause}; give their date of consent", "consented_on")
        elif subject and not person.consent_to_record and (refusal := entry_refusal(subject)):
            self._add_error(refusal, person.row, "subject")
        else:
            signed = [consent.signed_on for consent in subject.consents.all()] if subject else []
            first = person.consent_to_record or min(signed)
            if days and min(days) < first:
                cause = f"{person.row.code} was measured on {min(days)}"
                self._add_error(f"{cause}, before their consent of {first}", person.row, "subject")

    def _add_error(self, text: str, row: TableSubject, field: str) -> None:
        self.remarks.add_error(text, row.row, self.found.columns.get(field, ""))

    def _person(self, row: TableSubject, subject: Subject | None) -> Person:
        details = {}
        for field, name in DETAILS.items():
            value, stored = self._value(row, field), getattr(subject, name, None)
            if value not in (None, "", stored) and stored in (None, ""):
                details[name] = value
            elif value not in (None, "", stored):
                differs = (
                    f"{row.code} has {name} {_text(stored)} here, and {_text(value)} in the file"
                )
                if self.strict or field == "sex":
                    self._add_error(f"{differs}; correct one of them", row, field)
                else:
                    self.remarks.note(f"{differs}; the study's value stays")
        try:
            validate(Subject(code=row.code, **details))
        except FieldsError as error:
            for name, text in error.problems.items():
                self._add_error(text, row, "subject" if name == "code" else name)
        if subject and subject.status in (Subject.Status.WITHDRAWN, Subject.Status.SCREEN_FAILURE):
            details = {}
        consent = row.consented_on or self.choices.consented_on
        if subject and subject.status != Subject.Status.CANDIDATE:
            consent = None
        if consent and consent > timezone.localdate() + dt.timedelta(days=1):
            self._add_error(f"the consent of {consent} lies in the future", row, "consented_on")
        return Person(row, subject, self._site(row, subject), details, consent, self._cuff(row))

    def _value(self, row: TableSubject, field: str) -> Any:
        value = getattr(row, field)
        if field == "sex" and value == "X":
            self.remarks.note("a sex other than F or M is stored as not given")
            return ""
        if field == "group" and value:
            if value.casefold() in Subject.Group.values:
                return value.casefold()
            self.remarks.note(f"a group other than {', '.join(Subject.Group.values)} is not used")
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
        self._add_error(f"no test device has a cuff {row.cuff!r}; register it first", row, "cuff")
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
            self.remarks.ask("choose the site of the new subjects", "site")
        return site


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
