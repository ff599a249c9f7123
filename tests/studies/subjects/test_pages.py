import pytest
from django.urls import reverse

from studies.models import Subject
from studies.readings.services import enter_reading, void_reading
from tests.fixtures import client_for
from tests.validation.studies import sequence, visit

ELIGIBLE = {"code": "S1", "sex": "F", "age": 44, "consented_on": "2026-01-05"}
ELIGIBLE |= {f"criterion_{index}": "yes" for index in range(3)}


def enrol(team, **changes):
    page = reverse("subject-new", args=[team.study.pk])
    return client_for(team.coordinator).post(page, ELIGIBLE | changes)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"height_cm": 70, "weight_kg": 175}, "Check that they are not swapped."),
        ({"age": 9}, "This answer does not fit the data: the age is 9 years."),
        ({"conditions": "non-sinus-rhythm"}, "the conditions include non-sinus rhythm"),
        ({"screening_sbp": "80/120"}, "DBP must be below SBP."),
    ],
)
def test_contradictory_details_are_refused(team, changes, problem):
    assert problem in enrol(team, **changes).text
    assert not Subject.objects.exists()


def test_an_unanswered_criterion_is_settled_by_the_data(team):
    asked = enrol(team, age=9, criterion_0="").context["form"].confirmation
    enrol(team, age=9, criterion_0="", confirmed=asked.digest)
    assert Subject.objects.get().status == "screen-failure"


@pytest.mark.parametrize(
    ("codes", "expected"), [((), "001"), (("S-009",), "S-010"), (("A2b", "A1b"), "A3b"), ("x", "")]
)
def test_enrolment_suggests_the_next_code(team, codes, expected):
    for code in codes:
        team.enrol(code)
    page = client_for(team.coordinator).get(reverse("subject-new", args=[team.study.pk]))
    assert page.context["form"]["code"].value() == expected


def test_the_list_shows_each_subjects_progress(team):
    visit(team, team.enrol("A"), sequence(120, 80, [1, 2]))
    team.enrol("B")
    page = client_for(team.monitor).get(reverse("subjects", args=[team.study.pk])).text
    assert "Session 1 closed, 2 of 3 pairs recorded" in page and "Not yet measured" in page


def test_the_list_follows_each_change_to_a_session(pwv_team):
    session, client = pwv_team.session(), client_for(pwv_team.monitor)
    address = reverse("subjects", args=[pwv_team.study.pk])
    assert "open, 0 of 3 pairs" in client.get(address).text
    enter_reading(pwv_team.technician, session, "R1", {"pwv": 8})
    reading = enter_reading(pwv_team.technician, session, "T1", {"pwv": 8.2})
    assert "open, 1 of 3 pairs" in client.get(address).text
    void_reading(pwv_team.technician, reading, "Wrong subject")
    assert "open, 0 of 3 pairs" in client.get(address).text
