"""What the session page asks for after a mishap."""

import random
from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from audit import trail
from studies.access import access_to
from studies.models import Reading
from studies.readings import services
from studies.sessions.guide import Guide, visible_progress
from studies.team.services import edit_site
from tests.fixtures import api_for, client_for
from validation.recruitment.services import pair_counts


class Bedside:
    """A supervisor who enters every step, a minute apart."""

    def __init__(self, team, tick, code="001"):
        self.team, self.user, self.tick = team, team.technician, tick
        self.session = team.session(code)

    def measure(self, *steps, sbp=120, disagreement=0, **more):
        for step in steps:
            self.tick()
            where, values = (self.user, self.session, step), {"sbp": sbp, "dbp": 80}
            more["taken_at"] = timezone.now()
            if "failure" in more:
                services.enter_reading(*where, {}, **more)
            elif step[0] == "R":
                second = values | {"sbp": sbp + disagreement}
                services.enter_from_paper(*where, values, second, **more)
            else:
                services.enter_reading(*where, values, **more)

    def guide(self):
        access = access_to(self.user, self.team.study.pk)
        return Guide(access, self.session, visible_progress(access, self.session))

    def follow_the_page(self):
        asked = []
        while slot := self.guide().slot:
            asked.append(slot.step.name)
            self.measure(slot.step.name)
        return asked

    def post(self, step, **data):
        device = self.team.reference if step[0] == "R" else self.team.test
        address = f"{self.session.get_absolute_url()}?step={step}&device={device.pk}"
        return client_for(self.user).post(address, {"attempt": 1} | data)


@pytest.fixture
def bedside(team, ticking_clock):
    started = Bedside(team, ticking_clock)
    started.measure("R0", "T0", "R1", "T1", "R2")
    return started


@pytest.mark.parametrize("mishap", ["failed", "skipped", "voided"])
def test_a_lost_device_reading_leads_to_the_spare_pair(bedside, mishap):
    if mishap != "skipped":
        bedside.measure("T2", **{"failure": "E3"} if mishap == "failed" else {})
    bedside.measure("R3")
    if mishap == "voided":
        services.void_reading(bedside.user, Reading.objects.get(step="T2"), "Wrong subject")
    assert bedside.follow_the_page() == ["T3", "R4", "T4", "R5"]
    assert bedside.guide().instruction.text == "No other pair is needed. Close the session."
    assert [count.valid for count in pair_counts(bedside.session)] == [3]


def test_a_lost_reference_costs_the_pairs_on_both_sides(bedside):
    bedside.measure("T2")
    bedside.measure("R3", failure="Korotkoff sounds were not audible")
    assert bedside.follow_the_page() == ["T3", "R4", "T4", "R5", "T5", "R6"]


def test_a_reading_taken_after_its_turn_forms_no_pair(bedside):
    bedside.measure("R3")
    bedside.tick()
    refused = bedside.post("T2", sbp="120/80", taken_at="now")
    assert "A step measured out of order forms no pair." in refused.text
    bedside.measure("T2")  # The API takes it, as it always has.
    assert [count.valid for count in pair_counts(bedside.session)] == [1]
    assert bedside.follow_the_page() == ["T3", "R4", "T4", "R5"]


def test_without_times_a_late_entry_is_confirmed_and_a_late_repeat_is_refused(team, ticking_clock):
    bedside, values = Bedside(team, ticking_clock), {"sbp": 120, "dbp": 80}
    for step in ("R1", "R2"):
        services.enter_from_paper(bedside.user, bedside.session, step, values, values)
    assert bedside.post("T1", sbp="120/80").status_code == 400
    assert bedside.post("T1", sbp="120/80", in_turn="on").status_code == 302
    late = Reading.objects.get(step="T1")
    assert "measured before R2" in trail.history(late).get().reason
    services.void_reading(bedside.user, late, "Wrong subject")
    refused = bedside.post("T1", sbp="122/80", in_turn="on", attempt=2)
    assert "T1 cannot be repeated after a later step." in refused.text


@pytest.mark.parametrize("seed", range(3))
def test_the_instruction_agrees_with_the_count_of_pairs(team, ticking_clock, seed):
    draw, bedside = random.Random(seed), Bedside(team, ticking_clock)
    mishaps = [{"failure": "E1"}, {"disagreement": 6}, {"sbp": 136}, {"invalid_reason": "Moved"}]
    while slot := (guide := bedside.guide()).slot:
        assert "Close" not in guide.instruction.text
        bedside.measure(slot.step.name, **draw.choice(mishaps) if draw.random() < 0.25 else {})
    (count,) = pair_counts(bedside.session)
    assert not count.another_needed and guide.instruction.text == count.advice


@pytest.mark.parametrize(
    ("step", "typed", "prompt"),
    [
        ("T2", {"sbp": "190/80"}, "SBP 190 is 70 mmHg above R2 (120)."),
        ("T2", {"sbp": "120,5", "dbp": "80"}, "SBP 120.5 is not a whole number."),
        ("R3", {"A_sbp": "121/80", "B_sbp": "120/80"}, "Observer A: SBP 121 is an odd number"),
    ],
)
def test_an_unlikely_value_is_saved_only_once_confirmed(bedside, step, typed, prompt):
    asked = bedside.post(step, **typed).context["form"].confirmation
    assert asked.warnings[0].startswith(prompt) and not Reading.objects.filter(step=step)
    assert bedside.post(step, **typed, confirmed=asked.digest).status_code == 302
    assert Reading.objects.filter(step=step).first().values["dbp"] == 80


def test_no_prompt_tells_an_observer_of_another_persons_values(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    session = team.session(observer_a=a, observer_b=b)
    services.enter_reading(b, session, "R0", {"sbp": 200, "dbp": 120})
    address = f"{session.get_absolute_url()}?step=R0&device={team.reference.pk}"
    assert client_for(a).post(address, {"attempt": 1, "sbp": "110/70"}).status_code == 302


def test_the_page_and_the_api_treat_local_times_alike(team, ticking_clock):
    edit_site(team.coordinator, team.study.sites.get(), {"time_zone": "Europe/Berlin"}, "Set-up")
    bedside, api = Bedside(team, ticking_clock), api_for(team.technician)
    readings = reverse("api:reading-list", args=[team.study.pk])
    entry = {"session": bedside.session.pk, "step": "T1", "values": {"sbp": 120, "dbp": 80}}
    tomorrow = f"{timezone.now() + timedelta(days=1):%Y-%m-%d %H:%M}"
    refused = {"2025-03-30 02:30": "did not occur", "2025-10-26 02:30": "occurred twice"}
    for time, problem in (refused | {tomorrow: "in the future"}).items():
        assert problem in bedside.post("T0", sbp="120/80", taken_at=time).text
        assert problem in api.post(readings, entry | {"taken_at": time}, "json").text
    bedside.post("T0", sbp="120/80", taken_at="2025-07-01 09:00")
    api.post(readings, entry | {"taken_at": "2025-07-01 09:00"}, "json")
    assert [f"{each.taken_at:%H:%M}" for each in Reading.objects.all()] == ["07:00", "07:00"]
    assert "09:00:00 CEST" in client_for(team.monitor).get(bedside.session.get_absolute_url()).text
