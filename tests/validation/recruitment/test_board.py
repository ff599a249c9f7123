import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from studies.equipment import services as equipment_services
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services
from studies.team import services as team_services
from tests.fixtures import api_for, client_for, make_team, make_user
from tests.validation.builders import ONE_CUFF, check, pressure_study
from validation.recruitment import services as recruitment_services
from validation.standards import grade


def measure(team, code, references=(150, 150, 150, 150), close=True, **details):
    session = session_services.open_session(team.technician, team.enrol(code, **details))
    for number, sbp in enumerate(references, 1):
        values = {"sbp": sbp, "dbp": 103}
        reading_services.enter_from_paper(team.technician, session, f"R{number}", values, values)
        if number < len(references):
            reading_services.enter_reading(
                team.technician, session, f"T{number}", {"sbp": 177, "dbp": 91}
            )
    if close:
        session_services.close_session(team.technician, session, "No entry readings")
    return session


def lines(team):
    return {line.id: line for line in recruitment_services.boards(team.study)[0].lines}


def page(team, user, route, *more, **query):
    return client_for(user).get(reverse(route, args=[team.study.pk, *more]), query)


def api(team, user, route, *more, **query):
    return api_for(user).get(reverse(f"api:{route}", args=[team.study.pk, *more]), query)


def test_an_empty_board_asks_for_the_whole_study(team):
    iso, bhs = recruitment_services.boards(team.study)
    assert (iso.places, bhs.standard) == (85, "bhs")
    # 30% of 85 subjects; 5% of 255 pairs is 13, which takes five subjects.
    assert {"26 more women", "5 more with DBP ≥ 100"} <= set(iso.recruit_next)
    assert "no cuff range given" in iso.problems[0]


def test_closed_sessions_count_and_the_unmeasured_are_expected(team):
    equipment_services.add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    measure(team, "1", arm_cm=40)
    measure(team, "2", references=(120, 140, 120, 140))
    measure(team, "3", close=False, arm_cm=41)
    board = recruitment_services.boards(team.study)[0]
    assert (board.analysed, board.left_out, board.waiting, board.problems) == (1, 1, 1, ())
    high, wide = lines(team)["dbp.ge100"], lines(team)["arm_cm.ge39.5.le42"]
    assert (high.quota.achieved, high.quota.required, high.advice) == (
        3,
        13,
        "4 more with DBP ≥ 100",
    )
    assert (wide.advice, wide.expected) == ("8 more with an arm of 39.5 to 42 cm", 1)


def test_the_advice_is_just_enough_once_the_study_is_past_its_size():
    def women(count):
        data = pressure_study(80 + count, each=2, sex="M" * 80 + "F" * count)
        return check(grade(data, "iso81060-2", ONE_CUFF), "sex.F")

    more = women(20).quota.more_subjects
    assert [women(20 + added).met for added in (more - 1, more)] == [False, True]


def test_a_technician_sees_the_board_with_no_accuracy_even_when_results_are_hidden(team):
    setup_services.revise_protocol(team.coordinator, team.study, {"hide_results_until_lock": True})
    measure(team, "1")
    for answer in (
        page(team, team.technician, "recruitment"),
        api(team, team.technician, "recruitment"),
    ):
        text = answer.content.decode()
        assert "Reference readings with DBP ≥ 100" in text
        assert not any(word in text for word in ("Criterion", "grade:", "27.0", "Different values"))


def test_the_board_follows_each_change(team):
    session = measure(team, "1", close=False)
    assert recruitment_services.boards(team.study)[0].analysed == 0
    session_services.close_session(team.technician, session, "No entry readings")
    assert recruitment_services.boards(team.study)[0].analysed == 1


def test_the_boards_queries_do_not_grow_with_the_study(team):
    def count():
        with CaptureQueriesContext(connection) as asked:
            recruitment_services.boards(team.study)
        return len(asked)

    measure(team, "1")
    count()
    measure(team, "2")
    before = count()
    measure(team, "3")
    measure(team, "4")
    assert count() == before


def test_test_devices_share_a_board_until_their_counts_differ(team):
    measure(team, "1")
    equipment_services.register_device(
        team.coordinator, team.study, role="test", name="Second", serial_number="2"
    )
    found = [
        (b.devices, b.analysed)
        for b in recruitment_services.boards(team.study)
        if b.standard == "bhs"
    ]
    assert found == [(("Test device",), 1), (("Second",), 0)]


def test_screening_says_which_quotas_a_candidate_fills(team):
    equipment_services.add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    site = team.study.sites.get()
    candidate = subject_services.screen_subject(
        team.coordinator, site, code="9", sex="M", screening_sbp=160, screening_dbp=84
    )
    fit = api(team, team.technician, "subject-quotas", candidate.pk).json()[0]
    assert fit["fills"] == ["26 more men", "17 more with SBP ≥ 140", "5 more with SBP ≥ 160"]
    assert (
        "Still to record: age, arm circumference"
        in page(team, team.coordinator, "subject", candidate.pk).text
    )
    assert recruitment_services.fits(measure(team, "1").subject) == []


def test_screening_warns_of_someone_who_would_spoil_the_design(team):
    equipment_services.add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    child = team.enrol("1", age=12, arm_cm=21)
    assert recruitment_services.fits(child)[0].misses == ("aged > 12", "with an arm of 22 to 42 cm")
    assert "cannot conform" in page(team, team.coordinator, "subject", child.pk).text


@pytest.mark.django_db
def test_screening_warns_of_a_range_that_takes_no_more(monkeypatch):
    monkeypatch.setattr("validation.standards.esh_ip2010.IN_EACH_RANGE", (1, 1))
    team = make_team("esh-ip")
    measure(team, "1", screening_sbp=150, screening_dbp=103)
    (fit,) = recruitment_services.fits(team.enrol("2", screening_sbp=140, screening_dbp=70))
    assert fit.overfills == ("Subjects with entry SBP 130 to 160",)


def test_the_supervisor_sees_the_count_and_an_observer_does_not(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    session = team.session(observer_a=a, observer_b=b)
    for step, own in (("R1", 140), ("R2", 154)):
        reading_services.enter_reading(a, session, step, {"sbp": own, "dbp": 80})
        reading_services.enter_reading(b, session, step, {"sbp": own + 3, "dbp": 80})
        if step == "R1":
            reading_services.enter_reading(team.technician, session, "T1", {"sbp": 171, "dbp": 80})
    assert "1 of 3 valid pairs" in page(team, team.technician, "session-status", session.pk).text
    answer = api(team, team.technician, "session-pair-count", session.pk)
    assert answer.json()[0]["rule_12_8"] == "broken"
    assert not any(value in answer.text for value in ("143", "157", "171"))
    assert "valid pairs" not in page(team, a, "session-status", session.pk).text
    assert api(team, a, "session-pair-count", session.pk).status_code == 403


def test_the_session_page_names_a_drift_and_no_value(pwv_team):
    team, session = pwv_team, pwv_team.session()
    steps = ("R1", "T1")
    for step, pulse in zip(steps, (137, 163), strict=True):
        reading_services.enter_reading(team.technician, session, step, {"pwv": 7, "pulse": pulse})
    shown = page(team, team.technician, "session-status", session.pk).text
    answer = api(team, team.technician, "session-pair-count", session.pk)
    assert "Heart rate drifted beyond" in shown
    assert "Pressure drift cannot be checked" in shown
    assert answer.json()[0]["heart_rate_drift"] == "broken"
    assert not any(value in answer.text for value in ("137", "163", "19"))


def test_outsiders_and_other_sites_find_nothing(team):
    session = team.session()
    elsewhere = team.member(
        "far", "technician", site=team_services.add_site(team.coordinator, team.study, "Far")
    )
    assert api(team, elsewhere, "subject-quotas", session.subject_id).status_code == 404
    assert api(team, elsewhere, "session-pair-count", session.pk).status_code == 404
    for get in (page, api):
        for route in ("recruitment", "planning"):
            assert get(team, make_user("outsider"), route).status_code == 404


def test_planning(pwv_team):
    team, query = pwv_team, {"standard": "artery2010", "bias": 1, "sd": 0.5}
    plans = api(team, team.monitor, "planning", **query).json()
    assert [plan["subjects"] for plan in plans] == [83, 104, 124, 166]
    assert plans[0]["chance"] == pytest.approx(0.5, abs=0.02)  # the bias lies on the limit
    assert api(team, team.monitor, "planning", **query | {"sd": 0}).json().keys() == {"sd"}
    query |= {"bias": 0, "pairs_each": 3, "correlation": 0.5}
    assert "&gt; 99.9%" in page(team, team.monitor, "planning", **query).text
    assert page(team, team.monitor, "planning", **query | {"bias": "x"}).status_code == 400
