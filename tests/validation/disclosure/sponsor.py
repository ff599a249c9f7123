"""A small failing study, and a sponsor who has every role and works through the API."""

from audit.signatures import Signer
from studies.equipment.services import add_cuff
from studies.locking.services import unlock_study
from studies.models import Reading, Study
from studies.roles import Role
from studies.setup.services import revise_protocol
from tests.fixtures import api_for, make_team
from tests.validation.studies import pairs, visit
from validation.document import disclosure
from validation.document.blocks import Grid, Text
from validation.results.loading import read_study
from validation.snapshot.report import ReportSnapshot
from validation.snapshot.results import Results

WORST = ("S5", "S6")


def limits(mean=2.5, sd=5):
    return {"limits": [{"measure": "pulse", "mean": mean, "sd": sd}], "least_subjects": 4}


def team_with_cuff(template="iso"):
    team = make_team(template)
    add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    return team


def failing_study(**protocol):
    """Four subjects differ by +1, −1 and 0 bpm, and two by +12 throughout: a mean of 4."""
    team = team_with_cuff("heart-rate")
    revise_protocol(team.coordinator, team.study, {"grading": limits(), **protocol})
    for number in range(1, 7):
        add_subject(team, number, (12, 12, 12) if f"S{number}" in WORST else (1, -1, 0))
    return team


def add_subject(team, number, differences):
    references = (60 + 3 * number + step for step in range(3))
    values = ((each, each + by) for each, by in zip(references, differences, strict=True))
    visit(team, team.enrol(f"S{number}"), pairs(*values, measure="pulse"))


class Sponsor:
    def __init__(self, team, name="sponsor"):
        self.team, self.user = team, team.member(name, *Role.values)
        self.client = api_for(self.user)

    def request(self, method, path, /, **data):
        url = f"/api/v1/studies/{self.team.study.pk}/{path}"
        return getattr(self.client, method)(url, data, **{"format": "json"} if data else {})

    def do(self, method, path, **data):
        response = self.request(method, path, **data)
        assert response.status_code < 300, response.content
        return response.json()

    def verdicts(self):
        return [each["verdict"] for each in self.do("get", "results/")["results"]]

    def subject(self, code):
        return self.team.study.subjects.get(code=code)

    def worst_readings(self):
        return Reading.objects.filter(session__subject__code__in=WORST, step__startswith="T")

    def unlock(self, reason):
        unlock_study(Signer(self.user), Study.objects.get(pk=self.team.study.pk), reason)


def draft(team):
    record = read_study(Study.objects.get(pk=team.study.pk))
    return ReportSnapshot(record, "", {}, Results(record).evaluations())


def first_recorded_means(team, measure="pulse"):
    results = Results(read_study(team.study))
    firsts = (results.grading(*case).sensitivity for case in results.cases())
    return [(each.verdict, round(each.measures[measure].mean, 6)) for each in firsts]


def text_of(*blocks):
    lines = []
    for block in (each for group in blocks for each in group):
        if isinstance(block, Grid):
            lines += [block.title, *(" | ".join(map(str, row)) for row in block.rows)]
        elif isinstance(block, Text):
            lines.append(block.text)
    return "\n".join(lines)


def disclosed(team):
    """The warnings beside the verdict, and the text of the sections on changes."""
    report = draft(team)
    sections = text_of(disclosure.changes(report), disclosure.change_listing(report))
    return " ".join(disclosure.verdict_warnings(report)), sections
