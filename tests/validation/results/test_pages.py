"""Results, pairs and standards, on pages and in the API."""

import json
import re
from dataclasses import replace

import pytest
from django.urls import reverse

from pulsegrade.cli import main
from studies.equipment import services as equipment_services
from studies.locking import services as locking_services
from studies.protocols.templates import TEMPLATES
from studies.readings import services as reading_services
from studies.setup import services as setup_services
from tests.fixtures import api_for, client_for, make_team
from tests.processing.signals import upload
from tests.validation.studies import fill_in_sequence, measure, pairs, pressures, visit
from validation.reports import exports
from validation.results.services import results_of


def page(team, route, *args, user=None, **query):
    answer = client_for(user or team.investigator).get(
        reverse(route, args=[team.study.pk, *args]), query
    )
    assert answer.status_code == 200
    return answer.getvalue().decode("utf-8-sig")


@pytest.mark.parametrize("template", TEMPLATES)
def test_an_empty_study_of_each_template_says_what_to_do(db, template):
    team = make_team(template)
    assert "No subjects yet" in page(team, "results")
    team.enrol()
    assert "No pair to analyse yet" in page(team, "pairs")
    assert "Standards and limits" in page(team, "protocol")
    assert "No pair of readings can be analysed" in page(team, "reports")
    assert "Grade under" in page(team, "standards")


def test_a_study_without_devices_has_pages_and_a_draft(team):
    team.study = setup_services.create_study(team.investigator, template="iso", title="Bare")
    assert "No test device yet" in page(team, "results")
    assert exports.export_draft(team.investigator, team.study).file.read(4) == b"%PDF"


def test_results_follow_a_correction_at_once_and_an_export_keeps_the_cache(db):
    team = make_team("paired-pressure")
    stored = visit(team, team.enrol(), pairs((120, 122), (130, 134)))
    assert "SBP 3.00 ± 1.41 mmHg" in page(team, "results")
    cached = results_of(team.study)
    page(team, "pairs-csv", team.test.pk, "bhs")
    assert results_of(team.study) is cached
    reading_services.correct_reading(team.technician, stored[1], pressures(124), "misread")
    assert "SBP 4.00 ± 0.00 mmHg" in page(team, "results")


def test_a_change_that_touches_no_input_keeps_the_grading(team):
    fill_in_sequence(team, 1)

    def grading():
        results = results_of(team.study)
        return results.grading(*next(results.cases()))

    before = grading()
    locking_services.lock_study(team.investigator, team.study)
    assert grading() is before
    assert results_of(team.study).record.study.locked_at


def test_a_dot_leads_to_its_pair_its_readings_and_the_analysis(pwv_team):
    team, session = pwv_team, pwv_team.session()
    (reference,) = measure(team, session, [("R1", {"pwv": 8.5})], origin="typed")
    recording = upload(team, session)
    url = re.search(r'<a href="([^"]+)" tabindex="-1"><circle', page(team, "results"))[1]
    text = client_for(team.monitor).get(url).text
    assert f'href="{reference.get_absolute_url()}"' in text
    assert f'href="{recording.latest_analysis().get_absolute_url()}"' in text


def test_pairs_are_searched_paged_and_read_back_by_grade(db, tmp_path, capsys):
    team = make_team("paired-pressure", is_simulated=True)
    for number in range(17):
        visit(
            team,
            team.enrol(f"P{number}"),
            pairs(*((100 + n + number, 102 + number) for n in range(3))),
        )
    assert "51-51 of 51" in page(team, "pairs", page=2)
    assert "1-3 of 3" in page(team, "pairs", q="p16")
    assert "Nothing matches" in page(team, "pairs", q="nobody")
    (tmp_path / "pairs.csv").write_text(page(team, "pairs-csv", team.test.pk, "bhs"))
    assert main(["grade", str(tmp_path / "pairs.csv"), "--standard", "bhs", "--json"]) == 0
    graded = json.loads(capsys.readouterr().out)
    assert (graded["pairs"], graded["measures"]["sbp"]["mean"]) == (51, 1)


def test_users_text_stays_text(db):
    team, hostile = make_team("paired-pressure"), '=1+1"><script>x</script>'
    equipment_services.register_device(
        team.coordinator, team.study, role="test", name=hostile, serial_number="2"
    )
    visit(team, team.enrol(hostile), pairs((120, 122), (130, 134)))
    for text in (
        page(team, "results"),
        page(team, "pairs"),
        page(team, "pair", team.test.pk, "bhs", 1),
    ):
        assert "<script>x" not in text and "&lt;script&gt;x" in text
    assert "\"'=1+1" in page(team, "pairs-csv", team.test.pk, "bhs")


def test_several_devices_are_compared(db):
    team = make_team("paired-pressure")
    other = equipment_services.register_device(
        team.coordinator, team.study, role="test", name="Rival", serial_number="2"
    )
    session = team.session()
    measure(team, session, pairs((120, 121), (130, 131)))
    measure(team, session, [("T1", pressures(127)), ("T2", pressures(137))], device=other)
    comparison = page(team, "results").partition('id="comparison"')[2].partition("</table>")[0]
    assert re.findall(r"\d\.\d\d ± \d\.\d\d", comparison) == ["1.00 ± 0.00", "7.00 ± 0.00"]


def test_hidden_results_stay_hidden_everywhere(team):
    fill_in_sequence(team, 1)
    setup_services.revise_protocol(
        team.coordinator, team.study, {"hide_results_until_lock": True}, "why"
    )
    client, api, case = (
        client_for(team.investigator),
        api_for(team.investigator),
        [team.test.pk, "bhs"],
    )
    routes = {
        "results": [],
        "pairs": [],
        "pairs-csv": case,
        "pair": [*case, 1],
        "report-draft": [],
        "reports": [],
    }
    for route, args in routes.items():
        assert client.get(reverse(route, args=[team.study.pk, *args])).status_code == 403
    for path in (
        "results/",
        f"results/{team.test.pk}/bhs/csv/",
        "reports/draft/",
        "reports/readiness/",
    ):
        assert api.get(f"/api/v1/studies/{team.study.pk}/{path}").status_code == 403


def test_own_limits_are_set_on_a_page_and_decide_the_verdict(db):
    team = make_team("heart-rate")
    for code, values in {"a": (60, 62), "b": (70, 73)}.items():
        visit(team, team.enrol(code), pairs(values, measure="pulse"))
    client, url = client_for(team.investigator), reverse("standards", args=[team.study.pk])
    form = {"standards": "own-limits", "confidence_level": 0.9, "least_subjects": 2}
    form["reason"] = "The sponsor set these limits"
    for limit, verdict in ((2.5, "Pass"), (2.4, "Fail")):
        form |= {"pulse_mean": limit, "fingerprint": team.study.current_protocol().fingerprint}
        assert client.post(url, form).status_code == 302
        text = page(team, "results")
        assert f"<strong>{verdict}</strong>" in text and "90% CI" in text
    assert "mean difference within ±2.4" in page(team, "protocol")
    assert "Someone changed the protocol" in client.post(url, form | {"pulse_mean": 9}).text


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"standards": ["artery2010"]}, "choose from"),
        ({"standards": []}, "choose from"),
        ({"standards": ["bhs"], "grading": {"edition": "1999"}}, "allowed: 2018"),
        ({"standards": ["bhs"], "grading": {"colour": 1}}, "colour"),
        ({"standards": ["bhs"], "grading": {"confidence_level": 95}}, "give 0.8 to 0.999"),
        ({"standards": ["bhs"], "grading": {"checked_rules": ["bhs/pairing"]}}, "page of rules"),
        ({"standards": ["own-limits"], "grading": {"limits": [{"measure": "pwv"}]}}, "not measure"),
    ],
)
def test_wrong_standards_are_refused(team, body, words):
    answer = api_for(team.coordinator).put(f"/api/v1/studies/{team.study.pk}/standards/", body)
    assert answer.status_code == 400 and words in answer.text


def test_a_checked_rule_is_no_longer_named_until_the_check_is_withdrawn(team):
    fill_in_sequence(team, 1)
    api, root = api_for(team.investigator), f"/api/v1/studies/{team.study.pk}"

    def unconfirmed():
        return {
            rule["id"] for rule in api.get(f"{root}/results/").json()["results"][1]["unconfirmed"]
        }

    assert "bhs/pairing" in unconfirmed()
    url, form = (
        reverse("rule-check", args=[team.study.pk]) + "?rule=bhs/pairing",
        {"source": "1993, p. 4"},
    )
    assert client_for(team.coordinator).post(url, form | {"agrees": "on"}).status_code == 403
    assert client_for(team.investigator).post(url, form).status_code == 400
    assert client_for(team.investigator).post(url, form | {"agrees": "on"}).status_code == 302
    assert "bhs/pairing" not in unconfirmed()
    assert "against 1993, p. 4" in page(team, "rules")
    assert api.post(f"{root}/rule-checks/", form | {"rule_id": "bhs/pairing"}).status_code == 409
    check = api.get(f"{root}/rule-checks/").json()["results"][0]
    api.post(f"{root}/rule-checks/{check['id']}/withdraw/", {"reason": "wrong edition"})
    assert "bhs/pairing" in unconfirmed()


def test_the_api_gives_statistics_and_pairs(db):
    team = make_team("paired-pressure")
    stored = visit(team, team.enrol(), pairs((120, 122), (130, 134)))
    api, root = api_for(team.monitor), f"/api/v1/studies/{team.study.pk}/results"
    assert (
        api.get(f"{root}/{team.test.pk}/bhs/").json()["statistics"]["sbp"]["agreement"]["bias"] == 3
    )
    second = api.get(f"{root}/{team.test.pk}/bhs/pairs/?q=T2").json()["results"]
    assert [(p["number"], p["reading_ids"]) for p in second] == [(2, [r.pk for r in stored[2:]])]
    assert api.get(f"{root}/{team.reference.pk}/bhs/").status_code == 404
    assert api.get(f"{root}/{team.test.pk}/bhs/csv/").status_code == 403


def test_a_cuffless_line_is_fitted_on_calibration_and_judged_on_the_rest(db):
    team = make_team("paired-pressure")
    phases = {1: "calibration", 2: "calibration", 3: "induced"}
    steps = tuple(
        replace(s, phase=phases[s.number]) for s in team.study.current_protocol().definition.steps
    )
    setup_services.revise_protocol(
        team.coordinator, team.study, {"steps": steps, "standards": ("ieee1708",)}
    )

    def rows(*timings):
        found = [(f"R{n}", pressures(sbp)) for n, sbp in enumerate((120, 160, 147), 1)]
        return found + [(f"T{n}", {"rs2": timing}) for n, timing in enumerate(timings, 1)]

    # The line through (400, 120) and (320, 160) gives 150 at 340; the baseline is 140.
    visit(team, team.enrol("fitted"), rows(400, 320, 340))
    visit(team, team.enrol("flat"), rows(400, 401, 340))
    results = results_of(team.study)
    grading = results.grading(*next(results.cases()))
    assert [pair.test["sbp"] for pair in grading.analysed_pairs] == [150]
    assert grading.excluded[0].reason.startswith("No calibration line: the calibration intervals")
    assert ("fitted", "SBP", "2", "−0.500", "1", "3.00", "7.00", "line") in grading.tables[-1].rows


def test_the_cuffless_template_fills_bands_of_falls_as_well_as_rises(db):
    team = make_team("cuffless")
    # Calibrated at 120 and 160, so 160 is a rise of 20 from their mean and 118 a fall of 22.
    references = enumerate((120, 120, 160, 160, 125, 120, 118))
    rows = [(f"{role}{n}", pressures(sbp)) for n, sbp in references for role in "RT"]
    visit(team, team.enrol("001"), rows)
    results = results_of(team.study)
    checks = results.grading(*next(results.cases())).checks
    assert [check.met for check in checks if "sbp_change" in check.id] == [True, False, False, True]
