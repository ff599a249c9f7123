"""Results of stored studies: kept up to date, hard to steer, and never taken down by one value."""

from dataclasses import replace
from datetime import date

import pytest
from django.db.models import QuerySet
from django.urls import reverse

from studies.equipment import services as equipment
from studies.imports.choices import Choices
from studies.imports.services import import_file
from studies.models import Import, ImportedReading, Reading, Subject
from studies.readings import services as readings
from studies.sessions import services as sessions
from studies.subjects import services as subjects
from tests.fixtures import api_for, client_for, make_team
from tests.validation.studies import fill_in_sequence, measure, pairs, pressures, sequence, visit
from validation.models import RuleCheck
from validation.recruitment.services import advice_for, boards
from validation.results import views
from validation.results.loading import read_study, standing_checks
from validation.results.preparing import prepared
from validation.results.services import results_of
from validation.rules.services import check_rule, set_standards
from validation.snapshot.results import Results

CONSENT = Choices(consented_on=date(2026, 1, 5))


def graded(team):
    results = results_of(team.study)
    return results.grading(*next(results.cases()))


def page(team, route, query=""):
    response = client_for(team.investigator).get(reverse(route, args=[team.study.pk]) + query)
    assert response.status_code == 200
    return response.text


def test_results_that_were_kept_up_to_date_equal_those_from_a_fresh_start(team):
    fill_in_sequence(team, 4)
    first, second, third, _ = Subject.objects.order_by("pk")
    tests = list(Reading.objects.filter(step="T1").order_by("pk"))
    changes = (
        lambda: readings.correct_reading(team.technician, tests[0], pressures(190), "Mistyped"),
        lambda: readings.void_reading(team.technician, tests[1], "Moved"),
        lambda: subjects.correct_subject(team.coordinator, first, {"age": 40}, "Mistyped"),
        lambda: visit(team, second, sequence(130, 80, [1, 2, 3])),
        lambda: visit(team, team.enrol("S0"), sequence(150, 80, [4, 5, 6])),
        lambda: subjects.set_exclusion(team.investigator, first, True, "Talked"),
        lambda: equipment.add_cuff(team.coordinator, team.test, "Adult", 22, 42),
        lambda: subjects.withdraw_subject(team.coordinator, third, "Asked", keep_data=False),
        lambda: set_standards(team.coordinator, team.study, ["bhs"], {}, "Amended"),
    )
    results_of(team.study).evaluations()
    for change in changes:
        change()
        kept, fresh = results_of(team.study), Results(read_study(team.study))
        assert kept.record == fresh.record
        assert [each.statistics for each in kept.evaluations()] == [
            each.statistics for each in fresh.evaluations()
        ]
        assert [kept.grading(*c) for c in kept.cases()] == [
            fresh.grading(*c) for c in fresh.cases()
        ]
    assert prepared(None, team.study, lambda results: results) is kept


def test_the_results_page_follows_a_session_reading_by_reading(team):
    fill_in_sequence(team, 2)
    session = team.session("open")
    for row in sequence(150, 80, [20, 21, 22]):
        measure(team, session, [row])
        kept, fresh = results_of(team.study), Results(read_study(team.study))
        assert (kept.record, kept.gradings()) == (fresh.record, fresh.gradings())
        key = team.test.pk, "iso81060-2", False
        assert views._render_sections(kept, *key) == views._render_sections(fresh, *key)
    assert (graded(team).subjects, graded(team).pairs) == (3, 9)


def test_an_edit_is_undone_in_the_sensitivity_analysis_and_shown_by_the_api(team):
    visit(team, team.enrol("other"), sequence(140, 80, [1, 2, 3]))
    stored = visit(team, team.enrol(), sequence(120, 80, [30, 2, 3]))
    first = next(each for each in stored if each.step == "T1")
    readings.correct_reading(team.technician, first, pressures(121), "Mistyped")
    answer = api_for(team.investigator).get(f"/api/v1/studies/{team.study.pk}/results/")
    result = answer.json()["results"][0]
    assert (result["accuracy_met"], result["sensitivity"]["accuracy_met"]) == (True, False)
    assert "the first values of 1 edited" in result["warnings"][0]
    assert "the first values of 1 edited" in page(team, "results")


def test_a_failed_step_cannot_be_filled_in_by_a_later_import(team):
    header = "subject,step,observer,sbp,dbp\n"
    rows = [f"a,R{n},{who},120,80" for n in range(1, 6) for who in "AB"]
    rows += ["a,T1,,Err,Err", "a,T2,,129,80", "a,T3,,128,80", "a,T4,,127,80"]
    for text in ("\n".join(rows), "a,T1,,120,80"):
        import_file(team.coordinator, team.study, "a.csv", (header + text).encode(), CONSENT)
    assert (graded(team).measures["sbp"].mean, graded(team).attempts.discarded) == (8, 1)


def test_pairs_that_release_0_1_0_spread_over_sessions_all_count(db):
    team = make_team("heart-rate")
    table = "subject,ref_pulse,test_pulse\n" + "".join(f"A,70,{70 + k}\n" for k in range(1, 8))
    import_file(team.coordinator, team.study, "pairs.csv", table.encode(), CONSENT)
    QuerySet(Import).update(layout="")
    QuerySet(ImportedReading).update(pair_number=None, continues_session=None)
    assert [pair.error("pulse") for pair in graded(team).analysed_pairs] == [1, 2, 3, 4, 5, 6, 7]


def test_the_rules_page_gives_sources_and_keeps_the_data_checks_apart(team):
    own, internal = page(team, "rules").split("own data checks")
    assert "clause 5.1.5 · Source: Stergiou" in own
    assert "data/one-day" in internal and "data/one-day" not in own


def test_a_reference_past_its_calibration_is_named_with_a_link(team):
    unit = team.reference.model.units.get()
    equipment.record_calibration(
        team.coordinator,
        team.reference,
        unit,
        performed_on=date(2020, 1, 1),
        due_on=date(2021, 1, 1),
    )
    subject = team.enrol()
    session = sessions.open_session(team.technician, subject)
    for step in ("R1", "T1", "R2", "T2", "R3"):
        if step[0] == "R":
            readings.enter_from_paper(
                team.technician, session, step, pressures(120), pressures(120)
            )
        else:
            readings.enter_reading(team.technician, session, step, pressures(124))
    sessions.close_session(team.technician, session, "Left early")
    link = f'<a href="{reverse("subject", args=[team.study.pk, subject.pk])}">001</a>'
    for route in ("results", "recruitment"):
        assert link in page(team, route).partition("calibration was overdue")[2][:200]


def test_an_implausible_stored_value_affects_only_its_own_subject(team):
    fill_in_sequence(team, 3)
    QuerySet(Subject).filter(code="S1").update(height_cm=70, weight_kg=175)
    QuerySet(Reading).filter(session__subject__code="S2", step="T1").update(values={"sbp": 900})
    grading = graded(team)
    assert (grading.subjects, grading.pairs) == (3, 8)
    assert sum("implausible" in note for note in grading.notes) == 2
    assert page(team, "results") and page(team, "recruitment")


def test_a_large_study_gets_its_plots_and_regressions_on_request(team, monkeypatch):
    monkeypatch.setattr(views, "_MAX_PAIRS_AT_ONCE", 3)
    fill_in_sequence(team, 6)
    brief = page(team, "results")
    assert 'hx-get="?plots=sbp"' in brief and "Passing-Bablok" not in brief
    assert "Bias and limits of agreement of SBP" in page(team, "results", "?plots=sbp")
    assert "Passing-Bablok" in page(team, "results", "?regressions=1")


def test_no_reading_leads_to_the_spare_pair(team):
    session = team.session()

    def reference(number):
        both = pressures(120), pressures(120)
        readings.enter_from_paper(team.technician, session, f"R{number}", *both)

    for number in (1, 2, 3, 4):
        reference(number)
        if number == 4:
            assert advice_for(session).text == "One more valid pair is needed."
        entry = {"values": {}, "failure": "E3"} if number == 2 else {"values": pressures(124)}
        readings.enter_reading(team.technician, session, f"T{number}", **entry)
    reference(5)
    advice = advice_for(session)
    assert (advice.text, advice.another_pair) == (
        "No other pair is needed. Close the session.",
        False,
    )


def test_a_check_of_a_rule_survives_a_rewording_but_not_a_change(team):
    check = check_rule(team.investigator, team.study, "bhs/observers", "Our licensed copy")
    for text, stands in (
        ("Two observers are graded apart, and the better one stands.", 1),
        ("Other", 0),
    ):
        QuerySet(RuleCheck).filter(pk=check.pk).update(rule_text=text)
        assert standing_checks(team.study).count() == stands


def test_the_percentage_error_template_is_graded_by_its_limit(db):
    team = make_team("heart-rate-percent")
    visit(team, team.enrol(), pairs((50, 55), (100, 80), (200, 200), (100, 112), measure="pulse"))
    grading = graded(team)
    assert (grading.measures["pulse"].mean_absolute_percent, grading.accuracy_met) == (
        pytest.approx(10.5),
        False,
    )
    assert boards(team.study)[0].places == 19


def test_the_2025_template_asks_for_its_quotas_and_then_recruits_by_them(db):
    team = make_team("cuffless-2025")
    assert "Quotas of the 2025 edition: missing" in page(team, "recruitment")
    form = {
        "standards": "ieee1708",
        "confidence_level": 0.95,
        "fingerprint": team.study.current_protocol().fingerprint,
        "ieee_edition": "2025",
        "ieee_subjects": 120,
        "ieee_each_sex": 40,
        "ieee_large_changes": 10,
        "ieee_small_changes": 20,
    }
    url = reverse("standards", args=[team.study.pk])
    assert client_for(team.coordinator).post(url, form).status_code == 302
    board = boards(team.study)[0]
    assert (board.places, board.problems, board.title[:14]) == (120, (), "IEEE 1708-2025")


@pytest.mark.parametrize(
    ("template", "names", "verdict", "subjects"),
    [
        ("iso", ("web-visit1", "web-visit2-worst10"), "fail", 96),
        ("artery", ("artery-bmi38-pacemaker",), "incomplete", 60),
    ],
)
def test_imports_that_once_got_a_wrong_verdict(db, shared_data, template, names, verdict, subjects):
    team = make_team(template)
    equipment.add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    for name in names:
        content = (shared_data / "verdicts" / f"{name}.csv").read_bytes()
        import_file(
            team.coordinator, team.study, "a.csv", content, replace(CONSENT, new_session=True)
        )
    grading = graded(team)
    assert (grading.verdict, grading.subjects) == (verdict, subjects)
    if template == "iso":
        assert grading.measures["sbp"].sd == pytest.approx(8.50, abs=0.005)
