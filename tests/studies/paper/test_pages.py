import pytest
from django.urls import reverse

from studies.models import Reading, Session
from tests.fixtures import client_for
from validation.recruitment.services import pair_counts

STEPS = ("R0", "T0", "R1", "T1", "R2", "T2", "R3", "T3", "R4")


@pytest.fixture
def transcribe(team):
    """Sends a whole worksheet, with changes to cells named like `R1_1_A_sbp`."""
    client = client_for(team.technician)
    page = reverse("subject-transcribe", args=[team.study.pk, team.enrol().pk])
    sheet = {
        f"{step}_1_{cell}": "120/80"
        for step in STEPS
        for cell in (("A_sbp", "B_sbp") if step[0] == "R" else ("sbp",))
    }

    def send(**changes):
        data = {"visit_date": "2026-02-03", "revision": 0, "close": "on"}
        for name, value in (sheet | changes).items():
            device = {"R": team.reference, "T": team.test}.get(name[0])
            data[f"{name[:2]}_{device.pk}{name[2:]}" if device else name] = value
        return client.post(page, data)

    return send


def test_a_worksheet_without_times_gives_three_pairs_and_is_stored_once(transcribe):
    assert transcribe().status_code == 302
    assert "in the meantime" in transcribe(T1_1_sbp="122/80").text
    session = Session.objects.get()
    assert (str(session.day), session.is_open) == ("2026-02-03", False)
    assert set(Reading.objects.values_list("origin", "taken_at")) == {("paper", None)}
    assert [count.valid for count in pair_counts(session)] == [3]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"R4_1_B_sbp": "120"}, "Enter both pressures"),
        ({"R4_1_B_sbp": ""}, "Enter the value, or the cause"),
        ({"T3_1_sbp": "1200/80"}, "1200 is outside 40-300 mmHg"),
        ({"T1_2_sbp": "122/80"}, "The earlier attempt at T1 is valid"),
        ({"T1_1_time": "25:00"}, "is not a time"),
        ({"T1_1_time": "9:10", "R2_1_time": "9:05"}, "is earlier than that of T1"),
        ({"visit_date": "2999-01-01"}, "is in the future"),
        ({"R4_1_A_sbp": "", "R4_1_B_sbp": ""}, "Say why the session ends without R4"),
    ],
)
def test_one_faulty_cell_saves_nothing_and_keeps_what_was_typed(transcribe, changes, problem):
    page = transcribe(**changes).text
    assert problem in page and 'value="120/80"' in page
    assert not Session.objects.exists()


def test_each_observer_has_a_separate_blank_sheet(team):
    page = reverse("session-worksheet", args=[team.study.pk, team.session().pk])
    _, supervisor, a, b = client_for(team.technician).get(page).text.split('class="card sheet"')
    assert "Observer A" in a and "Observer B" in b
    assert ">T1 " in supervisor and ">R1 " in a and ">T1 " not in a
