"""A seeded user who sends extreme values to the forms and the API, and retries what is refused."""

import random
import re
from datetime import date, timedelta

from django import forms

from devices.models import Cuff, DeviceUnit
from studies.case_report_forms.services import current_fields
from studies.measures import MEASURES, SUBJECT_MEASURES
from studies.models import Consent, Query, Reading, Session, Subject
from studies.roles import Role
from tests.fixtures import api_for, client_for
from tests.whole.test_every_route import FIXED, routes

NUMBERS = (0, 1, -1, 0.001, 3, 9, 30, 70, 120, 175, 250, 400, 1200, 1e9, 1e-9, 1e300, "nan", "inf")
TEXTS = (
    "=1+1", "<b>&amp;\"'</b>", "{0} %s {{ x }}", "x" * 40, "long word " * 19, "日本語 😀",
    "\u202eabc", "a/b\\c", "a: b; c", "0", "1\n2", "nan", "120/80", "09:30", "..",
)  # fmt: skip
DATES = ("0001-01-01", "1900-01-01", "1969-12-31", "2024-02-29", "2026-01-05", "9999-12-31")
TIMES = ("1900-01-01 00:00", "2025-03-30 02:30", "2025-10-26 02:30+01:00", "2026-01-05 23:59", "")
ZONES = ("Pacific/Kiritimati", "Pacific/Pago_Pago", "Europe/Berlin", "Asia/Kathmandu")
RANGES = {
    **{key: (each.lowest, each.highest) for key, each in {**MEASURES, **SUBJECT_MEASURES}.items()},
    "stated_bmi": (5, 150),
}
DETAILS = ("age", "height_cm", "weight_kg", "arm_cm", "stated_bmi", "direct_mm", "given_path_mm")
# These would end the user's access, or need a file or a password.
NOT_SENT = re.compile(r"lock|member|team|report|export|import|upload|capture|attach|rule")


class RandomUser:
    def __init__(self, team, seed):
        self.team, self.study, self.random = team, team.study, random.Random(seed)
        user = team.member("everything", *Role.values)
        self.pages, self.api = client_for(user), api_for(user)
        self.routes = [each for each in routes() if "<int:study_id>" in each.pattern]
        self.saved = set()
        """The names of the routes that accepted something."""

    def rows(self):
        """The study's rows, by the word before their id in a route."""
        study, models = self.study, self.study.devices.values("model")
        return {
            "studies": [study],
            "subjects": study.subjects.all(),
            "sessions": Session.objects.filter(subject__study=study),
            "readings": Reading.objects.filter(device__study=study),
            "consents": Consent.objects.filter(subject__study=study),
            "incidents": study.incidents.all(),
            "queries": Query.objects.filter(subject__study=study),
            "sites": study.sites.all(),
            "devices": study.devices.all(),
            "results": [self.team.test],
            "pairs": [self.team.test],
            "units": DeviceUnit.objects.filter(model__in=models),
            "cuffs": Cuff.objects.filter(model__in=models),
        }

    def paths(self, route, rows):
        """The route's address for each row that it can name, or none if it needs other rows."""
        found = [""]
        parts = route.pattern.strip("/").split("/")
        for before, part in zip(["", *parts], parts, strict=False):
            values = [part]
            if name := re.fullmatch(r"<(?:\w+:)?(\w+)>", part):
                values = self._values(name[1], before, rows)
            found = [f"{path}/{value}" for path in found for value in values]
        return [path + "/" * route.pattern.endswith("/") for path in found]

    def _values(self, name, word_before, rows):
        if name == "standard":
            return self.study.current_protocol().definition.standards
        if name == "field_name":
            return [field.name for field in current_fields(self.study)]
        return [FIXED[name]] if name in FIXED else [row.pk for row in rows.get(word_before, ())]

    def form_routes(self):
        pages = [each for each in self.routes if not each.is_api]
        return [each for each in pages if not NOT_SENT.search(each.name)]

    def fill_in(self, route):
        if not (paths := self.paths(route, self.rows())):
            return
        path = self.random.choice(paths)
        response, data = self.pages.get(path), {}
        for _ in range(6):
            form = response.context and response.context.get("form")
            if not isinstance(form, forms.BaseForm):
                return
            data |= self._entries(form)
            if guide := response.context.get("guide"):
                path = f"{path.split('?')[0]}?step={guide.slot.step.name}"
                path += f"&device={guide.slot.device.pk}"
            response = self.pages.post(path, data)
            assert response.status_code < 500, (path, data)
            if response.status_code == 302:
                self.saved.add(route.name)
                return

    def _entries(self, form):
        """Every field at first, and then only those that were refused."""
        if confirmation := getattr(form, "confirmation", None):
            return {"confirmed": confirmation.digest}
        entries, share = {}, min(0.6, 8 / max(1, len(form.fields)))
        for field in form:
            if form.is_bound and not field.errors:
                continue
            value, is_needed = field.initial, field.field.required or field.name == "reason"
            is_changed = (value in (None, "") and is_needed) or self.random.random() < share
            if is_changed and not field.is_hidden:
                value = self._value(field.name, field.field)
            value = field.field.prepare_value(value)
            entries[field.html_name] = "" if value is None or value is False else value
        return entries

    def _value(self, name, field):
        choose = self.random.choice
        if name.startswith("criterion"):
            return "yes"
        if name in ("requires_second_factor", "hide_results_until_lock"):
            return ""
        if name == "time_zone":
            return choose(ZONES)
        if choices := [str(value) for value, _ in getattr(field, "choices", ())]:
            return choose(choices)
        if isinstance(field, forms.BooleanField):
            return choose(("on", ""))
        if isinstance(field, forms.DateField):
            return choose((*DATES, date.today() - timedelta(days=1)))
        if name == "taken_at":
            return choose(TIMES)
        if isinstance(field, forms.IntegerField):
            return self.number(name)
        return choose(TEXTS)

    def number(self, name):
        """Usually at an end of the allowed range, or inside it."""
        limits = RANGES.get(name) or RANGES.get(name.rpartition("_")[2])
        if limits is None:
            return self.random.choice(NUMBERS)
        return self.random.choice((*limits, self.random.uniform(*limits)))

    def post(self, name, data, suffix=""):
        path = f"/api/v1/studies/{self.study.pk}/{name}/{suffix}"
        response = self.api.post(path, data, "json")
        assert response.status_code < 500, (path, data)
        if response.status_code < 300:
            self.saved.add(f"api:{name}")
            return response.data
        return None

    def measure_a_subject(self):
        """Over the API, with steps that fail, repeat, come out of order or are left out."""
        draw, choose = self.random.random, self.random.choice
        details = {name: self.number(name) for name in DETAILS if draw() < 0.7}
        details |= {"code": f"{Subject.objects.count()}{choose(TEXTS)}"[:40], "sex": choose("FM")}
        details |= {"consented_on": "2024-02-29", "site": self.study.sites.first().pk}
        subject = self.post("subjects", details)
        if not (session := subject and self.post("sessions", {"subject": subject["id"]})):
            return
        definition = self.study.current_protocol().definition
        steps, usual = definition.steps[:9], self._measured(definition)
        for step in (step if draw() < 0.85 else choose(steps) for step in steps):
            entry = {"session": session["id"], "step": step.name, "repeat_reason": choose(TEXTS)}
            entry |= {"taken_at": time} if draw() < 0.2 and (time := choose(TIMES)) else {}
            first, second = (usual if draw() < 0.8 else self._measured(definition) for _ in "AB")
            if draw() < 0.1:
                self.post("readings", entry | {"failure": choose(TEXTS)})
            elif definition.two_observers and step.role == "reference":
                self.post("readings", entry | {"observer_a": first, "observer_b": second}, "paper/")
            else:
                self.post("readings", entry | {"values": first})
        if draw() < 0.5:
            self.post("sessions", {"reason": choose(TEXTS)}, f"{session['id']}/close/")

    def _measured(self, definition):
        values = {key: self.number(key) for key in definition.measures}
        if "dbp" in values:
            values["dbp"] = min(values["dbp"], values.get("sbp", 300) - 0.001)
        return values
