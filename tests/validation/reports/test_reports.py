"""From draft to signature, through pages and API."""

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.urls import reverse

from audit.models import TrailEntry
from audit.signatures import Signer
from audit.verification import trail_problems
from common.errors import ConflictError, FieldsError, InputError
from processing.jobs import run_pending_jobs
from studies.locking import services as locking_services
from studies.models import Reading, Study
from studies.readings import services as reading_services
from tests.fixtures import PASSWORD, api_for, client_for, make_team, make_user
from tests.validation.studies import content_of, fill_in_sequence, issued, pdf_pages, signed
from validation.reports import exports, files, readiness
from validation.reports import services as report_services


@pytest.fixture
def measured(team):
    fill_in_sequence(team, 2)
    return team


def test_one_list_holds_all_that_blocks_issuing(team):
    team.session()
    texts = [each.text for each in readiness.issue_blockers(team.study)]
    assert texts == [
        "No pair of readings can be analysed yet.",
        "Sessions are still open for 001.",
        "The study is not locked.",
        "The investigator's conclusions are not written.",
    ]
    with pytest.raises(InputError) as refusal:
        report_services.issue_report(team.investigator, team.study)
    assert all(text in str(refusal.value) for text in texts)


def test_a_monitor_downloads_a_draft_of_an_unlocked_study_and_the_trail_notes_it(measured):
    url = reverse("report-draft", args=[measured.study.pk])
    pages = pdf_pages(client_for(measured.monitor).get(url).getvalue())
    assert "INCOMPLETE" in pages[0]
    assert all("DRAFT" in page for page in pages)
    entry = TrailEntry.objects.filter(action="exported").get()
    assert (entry.actor, entry.details["content"][-9:]) == ("monitor", "draft.pdf")
    assert client_for(measured.technician).get(url).status_code == 403
    assert client_for(make_user("outsider")).get(url).status_code == 404


def test_issue_and_sign_in_the_browser(measured):
    client, study = client_for(measured.investigator), measured.study
    client.post(reverse("report-text", args=[study.pk]), {"conclusions": "Good.", "revision": 0})
    locking_services.lock_study(measured.investigator, study)
    refused = client.post(reverse("reports", args=[study.pk]))
    assert "Enter the ethics approval, or say below why there is none." in refused.text
    assert not study.reports.exists()
    answers = {"no_ethics_reason": "Bench test only", "sponsor": "Acme"}
    url = client.post(reverse("reports", args=[study.pk]), answers).url
    assert "Waiting for the worker" in client.get(url).text
    assert client.get(url + "report.pdf").status_code == 409
    run_pending_jobs()
    assert client.get(url, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    assert all("DRAFT" in page for page in pdf_pages(client.get(url + "report.pdf").getvalue()))
    assert client.get(url + "dossier.zip").status_code == 409

    report = study.reports.get()
    form = {"meaning": "approval", "content_hash": report.content_hash, "username": "investigator"}
    assert client.post(url + "sign/", form | {"password": "no"}).status_code == 400
    assert not report.signatures().exists()
    assert client.post(url + "sign/", form | {"password": PASSWORD}).status_code == 302
    run_pending_jobs()
    text = " ".join(pdf_pages(client.get(url + "report.pdf").getvalue()))
    assert "DRAFT" not in text and "Sponsor Acme" in text
    assert "No ethics approval is recorded for this study. The reason given is: Bench" in text
    assert report.content_hash in text and "I approve this report" in text
    assert "I approve this report" in client.get(url).text
    assert client.get(url + "dossier.zip").getvalue().startswith(b"PK")
    assert client_for(measured.monitor).get(url + "dossier.zip").status_code == 403
    assert list(trail_problems()) == []


def test_issue_and_sign_through_the_api(measured):
    api, root = api_for(measured.investigator), f"/api/v1/studies/{measured.study.pk}"
    assert len(api.get(f"{root}/reports/readiness/").json()["blockers"]) == 2
    assert api.post(f"{root}/reports/").status_code == 400
    assert api.patch(f"{root}/report-text/", {"conclusions": "Good."}).json()["revision"] == 1
    assert api.patch(f"{root}/report-text/", {"methods": "x", "revision": 0}).status_code == 409
    api.post(f"{root}/lock/")
    assert api_for(measured.coordinator).post(f"{root}/reports/").status_code == 403
    url = f"{root}/reports/{api.post(f'{root}/reports/').json()['id']}/"
    run_pending_jobs()
    report = api.get(url).json()
    assert (report["build"]["state"], report["verdicts"][0]["verdict"]) == ("done", "incomplete")
    form = {"username": "investigator", "password": PASSWORD, "meaning": "review"}
    assert api.post(url + "sign/", form | {"content_hash": "0" * 64}).status_code == 409
    answer = api.post(url + "sign/", form | {"content_hash": report["content_hash"]}).json()
    assert answer["signatures"][0]["meaning"] == "I have reviewed this report"
    run_pending_jobs()
    assert api.get(url + "dossier/").getvalue().startswith(b"PK")
    assert api.get(f"{root}/reports/draft/").getvalue().startswith(b"%PDF")


def test_later_changes_make_a_new_version_and_leave_the_old_one_alone(measured):
    team = measured
    first = signed(team, issued(team))
    before = content_of(exports.export_dossier(team.investigator, first))
    locking_services.unlock_study(Signer(team.investigator), team.study, "a typing error")
    with pytest.raises(ConflictError, match="unlocked after"):
        signed(team, first, "review")
    reading = Reading.objects.filter(step="T1").first()
    reading_services.correct_reading(team.technician, reading, {"sbp": 222, "dbp": 60}, "misread")
    with pytest.raises(FieldsError, match="why version 1"):
        issued(team)
    second = issued(team, "One reading was corrected")
    assert content_of(exports.export_dossier(team.investigator, first)) == before
    assert b'"sbp":222' in files.read(second.content_hash)
    assert b'"sbp":222' not in files.read(first.content_hash)
    assert "Earlier versions" in " ".join(pdf_pages(files.read(second.built_printing().pdf_hash)))
    with pytest.raises(ConflictError, match="later version"):
        signed(team, first, "review")


def test_the_data_is_frozen_on_issuing_and_not_when_the_worker_gets_to_it(measured):
    team = measured
    report_services.write_text(team.investigator, team.study, {"conclusions": "First thoughts"})
    locking_services.lock_study(team.investigator, team.study)
    report = report_services.issue_report(team.investigator, team.study)
    with pytest.raises(InputError, match="still being built"):
        report_services.issue_report(team.investigator, team.study, "a double click")
    report_services.write_text(team.investigator, team.study, {"conclusions": "Second thoughts"})
    locking_services.unlock_study(Signer(team.investigator), team.study, "more subjects")
    team.enrol("late")
    run_pending_jobs()
    report.refresh_from_db()
    content = files.read(report.content_hash)
    assert b"First thoughts" in content and b'"late"' not in content


def test_a_second_signature_is_added_and_the_same_one_is_refused(measured):
    report = signed(measured, signed(measured, issued(measured)), "authorship")
    text = " ".join(pdf_pages(content_of(exports.export_pdf(measured.monitor, report))))
    assert "I approve" in text and "I wrote" in text
    with pytest.raises(ConflictError, match="already"):
        signed(measured, report)
    with pytest.raises(PermissionDenied):
        report_services.sign_report(
            Signer(measured.coordinator), report, "review", report.content_hash
        )


def test_a_damaged_file_is_noticed_and_never_handed_out(measured):
    report = issued(measured)
    with default_storage.open(files.storage_name(report.built_printing().pdf_hash), "ab") as file:
        file.write(b" ")
    assert len(list(files.file_problems())) == 1
    answer = client_for(measured.monitor).get(report.get_absolute_url() + "report.pdf")
    assert answer.status_code == 409 and "was altered" in answer.text


def test_another_studys_report_is_not_found(measured):
    report, other = issued(measured), make_team()
    url = reverse("report-pdf", args=[other.study.pk, report.pk])
    assert client_for(other.investigator).get(url).status_code == 404


def test_draft_files_are_written_to_a_folder(measured, tmp_path):
    paths = exports.write_draft_files(Study.objects.get(), tmp_path / "out")
    endings = [path.name.partition("a-study-")[2] for path in paths]
    assert endings == ["draft.pdf", "pairs-iso81060-2.csv", "pairs-bhs.csv"]
    assert len(paths[1].read_text().splitlines()) == 1 + 6
