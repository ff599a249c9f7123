"""No sequence of edits through the API changes the verdict without changing what is disclosed."""

import random
from collections import Counter

import pytest
from django.core.files.base import ContentFile
from django.db import transaction

from audit.models import TrailEntry
from processing.continuous.services import set_plan
from processing.jobs import run_pending_jobs
from processing.models import Series
from processing.series.pairing import PairingPlan
from studies.models import Reading
from studies.tables import csv_bytes
from tests.processing.continuous.conftest import add
from tests.validation.disclosure.sponsor import (
    Sponsor,
    failing_study,
    limits,
    team_with_cuff,
    text_of,
)
from tests.validation.studies import fill_in_sequence, pairs, visit
from validation.disclosure.verdict_warnings import warnings_for
from validation.document.disclosure import listing_of_changes, overview_of_changes
from validation.results.loading import read_study
from validation.snapshot.history_builder import history_of
from validation.snapshot.results import Results

STEPS = 14
PRESSURE_STANDARDS = (
    "iso81060-2",
    "aami-sp10",
    "bhs",
    "esh-ip2010",
    "artery2017-central",
    "ieee1708",
)


def pressure_study():
    team = team_with_cuff()
    Sponsor(team, "planner").do("put", "standards/", standards=PRESSURE_STANDARDS)
    fill_in_sequence(team, 4)
    return team


def pwv_study():
    team = team_with_cuff("artery")
    Sponsor(team, "planner").do("put", "standards/", standards=["artery2010", "pwv2024"])
    for number in range(4):
        values = [(6 + number + step / 10, 7.1 + number * 1.2) for step in range(3)]
        visit(team, team.enrol(f"S{number}"), pairs(*values, measure="pwv"))
    return team


def continuous_study():
    team = team_with_cuff("iso81060-3")
    standards = ["iso81060-3", "iso81060-2-invasive"]
    Sponsor(team, "planner").do("put", "standards/", standards=standards)
    set_plan(team.coordinator, team.study, PairingPlan(5))
    for number in range(3):
        session = team.session(f"S{number}")
        for device, error in ((team.reference, 0), (team.test, 2 + 4 * number)):
            add(team, session, device, pressures_file(110 + 15 * number + error))
    return team


def pressures_file(sbp):
    rows = ((second, sbp + second // 4, 70 + second // 9, 90) for second in range(60))
    return ContentFile(csv_bytes(["time_s", "sbp", "dbp", "map"], rows), "pressures.csv")


class Edits:
    """Each method makes one request of the kind that a user could, which may be refused."""

    def __init__(self, sponsor, seed):
        self.sponsor, self.random, self.study = sponsor, random.Random(seed), sponsor.team.study
        self.names = sorted(vars(type(self)))

    def any_edit(self):
        name = self.random.choice([n for n in self.names if n.startswith("try_")])
        response = getattr(self, name)()
        assert response.status_code in (200, 201, 400, 409), (name, response.content)
        return name if response.status_code < 300 else None

    def _send(self, method, path, /, **data):
        return self.sponsor.request(method, path, reason="A reason", **data)

    def _reading(self):
        return self.random.choice(
            list(Reading.objects.filter(step__in=("T1", "T2", "R2"), failure=""))
        )

    def _subject(self):
        return f"subjects/{self.random.choice(list(self.study.subjects.all())).pk}/"

    def _shifted(self, reading):
        factor = self.random.choice((0.86, 0.95, 1.2))
        return {key: round(value * factor) for key, value in reading.values.items()}

    def try_editing_a_reading(self):
        reading = self._reading()
        return self._send("post", f"readings/{reading.pk}/correct/", values=self._shifted(reading))

    def try_replacing_a_reading_by_a_failure(self):
        reading = self._reading()
        self._send("post", f"sessions/{reading.session_id}/reopen/")
        self._send("post", f"readings/{reading.pk}/void/")
        place = {"session": reading.session_id, "step": reading.step}
        return self._send("post", "readings/", failure="E3", **place)

    def try_voiding(self):
        return self._send("post", f"readings/{self._reading().pk}/void/")

    def try_repeating(self):
        reading = self._reading()
        self._send("post", f"sessions/{reading.session_id}/reopen/")
        place = {"session": reading.session_id, "step": reading.step, "repeat_reason": "Moved"}
        return self._send("post", "readings/", values=self._shifted(reading), **place)

    def try_excluding(self):
        return self._send(
            "post", f"{self._subject()}exclusion/", excluded=self.random.random() < 0.8
        )

    def try_withdrawing(self):
        return self._send(
            "post", f"{self._subject()}withdraw/", keep_data=self.random.random() < 0.5
        )

    def try_reinstating(self):
        withdrawn = self.study.subjects.filter(status="withdrawn").first()
        path = f"subjects/{withdrawn.pk}/" if withdrawn else self._subject()
        return self._send("post", f"{path}reinstate/")

    def try_editing_a_subject(self):
        criteria = dict.fromkeys(self.study.current_protocol().definition.criteria[:1], False)
        details = {"age": 11, "arm_cm": 50, "sex": "M", "stated_bmi": 36, "criteria": criteria}
        name, value = self.random.choice([*details.items(), ("conditions", ["pacemaker"])])
        return self._send("patch", self._subject(), **{name: value})

    def try_retiming_a_reading(self):
        reading = self._reading()
        edit = {"values": reading.values, "taken_at": "2026-02-01T09:00:00Z"}
        return self._send("post", f"readings/{reading.pk}/correct/", **edit)

    def try_importing_another_visit(self):
        session = self._reading().session
        rows = [
            {"subject": session.subject.code, "step": r.step, "observer": r.observer}
            | (r.values if r.step[0] == "R" else self._shifted(r))
            for r in session.readings.filter(attempt=1, failure="")
        ]
        table = ContentFile(csv_bytes(list(rows[0]), [list(row.values()) for row in rows]), "a.csv")
        url = f"/api/v1/studies/{self.study.pk}/imports/"
        return self.sponsor.client.post(
            url, {"file": table, "new_session": True}, format="multipart"
        )

    def try_changing_the_cuffs(self):
        path, highest_cm = (
            f"devices/{self.sponsor.team.test.pk}/cuffs/",
            self.random.uniform(25, 40),
        )
        if self.random.random() < 0.5:
            cuff = self.sponsor.team.test.model.cuffs.first()
            return self._send("patch", f"{path}{cuff.pk}/", highest_cm=highest_cm)
        return self._send("post", path, name=f"C{highest_cm}", lowest_cm=22, highest_cm=highest_cm)

    def try_changing_the_standards(self):
        definition = self.study.current_protocol().definition
        if definition.standards == ("own-limits",):
            grading = limits(self.random.choice((0.1, 3, 6)), self.random.choice((4, 9)))
            return self._send("put", "standards/", standards=["own-limits"], grading=grading)
        return self._send("put", "standards/", standards=definition.standards[1:] or ["bhs"])

    def try_changing_the_pairing(self):
        return self._send("post", "protocols/", pairing="same-number", two_observers=False)


class SeriesEdits(Edits):
    try_excluding, try_withdrawing = Edits.try_excluding, Edits.try_withdrawing

    def _series(self):
        return self.random.choice(list(Series.objects.filter(device__role="test")))

    def try_shifting(self):
        offset = {"method": "manual", "offset_s": self.random.randint(5, 30)}
        return self._send("post", f"series/{self._series().pk}/align/", **offset)

    def try_excluding_a_stretch(self):
        start_s = self.random.randint(0, 40)
        stretch = {"kind": "excluded", "start_s": start_s, "end_s": start_s + 15}
        return self._send("post", "stretches/", session=self._series().session_id, **stretch)

    def try_voiding_a_series(self):
        return self._send("post", f"series/{self._series().pk}/void/")

    def try_replacing_a_series(self):
        series, file = self._series(), pressures_file(self.random.randint(110, 140))
        upload = {"session": series.session_id, "device": series.device_id, "files": [file]}
        url = f"/api/v1/studies/{self.study.pk}/series/"
        response = self.sponsor.client.post(url, upload | {"reason": "Better"}, format="multipart")
        run_pending_jobs()
        return response


def graded(record):
    results = Results(record)
    gradings = (results.grading(*case) for case in results.cases())
    return {g.standard: g for g in gradings}


def figures(gradings):
    """The verdicts, with everything on which they rest."""
    return [
        (g.standard, g.verdict, g.measures, [(c.id, c.met) for c in g.checks])
        for g in gradings.values()
    ]


def disclosure_of(record):
    text = text_of(overview_of_changes(record), listing_of_changes(record))
    return text, warnings_for(record, [])


def trail_of(study):
    entries = TrailEntry.objects.filter(chain=study.pk)
    return [entry.content() | {"hash": entry.hash} for entry in entries]


@pytest.mark.parametrize(
    ("make_study", "kind", "seeds"),
    [
        (failing_study, Edits, 4),
        (pressure_study, Edits, 2),
        (pwv_study, Edits, 2),
        (continuous_study, SeriesEdits, 2),
    ],
)
def test_whatever_changes_a_result_changes_the_disclosure(db, make_study, kind, seeds):
    sponsor = Sponsor(make_study())
    study = sponsor.team.study
    sponsor.verdicts()
    original = read_study(study)
    first, changed = graded(original), Counter()
    for seed in range(seeds):
        with transaction.atomic():
            edits, before = kind(sponsor, seed), (figures(first), disclosure_of(original))
            for _ in range(STEPS):
                name = edits.any_edit()
                record = read_study(study)
                gradings = graded(record)
                after = figures(gradings), disclosure_of(record)
                if after[0] != before[0]:
                    _, warnings = after[1]
                    assert after[1] != before[1] and warnings, (seed, name)
                    changed[name] += 1
                    changed["verdict"] += [e[1] for e in after[0]] != [e[1] for e in before[0]]
                # Only withdrawn consent may alter the result as first recorded.
                for key in () if record.withholding.codes else gradings.keys() & first.keys():
                    stated, expected = gradings[key].sensitivity, first[key]
                    assert stated.verdict == expected.verdict, (seed, name, key)
                    assert stated.measures == expected.measures, (seed, name, key)
                before = after
            assert record.history == history_of(record.withholding.applied_to(trail_of(study)))
            transaction.set_rollback(True)
    assert len(changed) > 4, changed
    assert changed["verdict"] or make_study is not failing_study
