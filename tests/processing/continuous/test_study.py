import io
import json
import zipfile
from dataclasses import replace
from itertools import pairwise

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.urls import reverse

from common.errors import FieldsError, InputError
from processing import storage
from processing.continuous import files, services
from processing.jobs import run_pending_jobs
from processing.series.pairing import PairingPlan
from studies.locking.services import lock_blockers, lock_study
from studies.subjects.services import withdraw_subject
from tests.fixtures import api_for, client_for
from tests.processing.continuous.conftest import add, measure, rates_file
from tests.processing.series.waves import beat_times
from tests.validation.studies import content_of, issued, pdf_pages, signed
from validation.continuous import dossier_part
from validation.disclosure.descriptions import describe_changes
from validation.dossier.verification import verify_dossier
from validation.reports.exports import export_dossier
from validation.results.services import results_of
from validation.snapshot.report import ReportSnapshot


def graded(team):
    results = results_of(team.study)
    return results.grading(*next(results.cases()))


def disclosed(team):
    changes = describe_changes(results_of(team.study).record)
    return " ".join(f"{each.change.reason} {each.differences}" for each in changes)


def test_epochs_are_graded_by_activity_with_the_time_that_the_device_missed(wearable_team):
    team = wearable_team
    measure(team, "1")
    series = measure(team, "2", lambda second: 0 if second < 15 else 1)
    services.mark_stretch(team.technician, series.session, "phase", 0, 30, label="running")
    grading = graded(team)
    assert (grading.verdict, grading.pairs, grading.measures["pulse"].mean) == ("pass", 21, 1)
    assert not grading.sensitivity.differs
    coverage = {
        row[0]: row[-2:] for table in grading.tables if table.id == "coverage" for row in table.rows
    }
    assert coverage == {
        "All": ("15 s", "87.5"),
        "No phase": ("0 s", "100.0"),
        "running": ("15 s", "50.0"),
    }
    assert "gave no reading in 3 of 24" in " ".join(grading.warnings)


@pytest.mark.parametrize("trick", ["exclusion", "replacement", "void", "calibration"])
def test_no_way_of_dropping_poor_epochs_goes_unnoticed(wearable_team, trick):
    team, reason = wearable_team, "It looked odd"
    measure(team, "1")
    measure(team, "2")
    series = measure(team, "3", lambda second: 90 if second < 30 else 1)
    assert graded(team).verdict == "fail"
    if trick == "exclusion":
        services.mark_stretch(team.technician, series.session, "excluded", 0, 30, reason=reason)
    elif trick == "replacement":
        add(team, series.session, team.test, rates_file([72, 73] * 30), reason=reason)
    elif trick == "void":
        services.void_series(team.technician, series, reason)
    else:
        services.set_plan(team.coordinator, team.study, PairingPlan(5, calibration_s=30), reason)
    grading = graded(team)
    assert (grading.verdict, grading.sensitivity.verdict) == ("pass", "fail")
    assert reason in disclosed(team)


def test_a_manual_offset_needs_a_reason_and_is_undone_as_first_recorded(wearable_team):
    team = wearable_team
    series = measure(team, "1")
    with pytest.raises(FieldsError, match="reason"):
        services.align_series(team.technician, series, "manual", offset_s=5)
    with pytest.raises(InputError, match="do not overlap"):
        services.align_series(team.technician, series, "manual", offset_s=500, reason="A marker")
    services.align_series(team.technician, series, "manual", offset_s=5, reason="A marker")
    grading = graded(team)
    assert (grading.measures["pulse"].mean, grading.sensitivity.measures["pulse"].mean) == (0, 1)
    assert "A marker" in disclosed(team)


def test_changes_are_refused_without_a_reason_a_role_or_an_unlocked_study(wearable_team):
    team = wearable_team
    series = measure(team, "1")
    session, mark = series.session, services.mark_stretch
    with pytest.raises(FieldsError, match="reason"):
        mark(team.technician, session, "excluded", 0, 10)
    with pytest.raises(FieldsError, match="protocol sets"):
        mark(team.technician, session, "phase", 0, 10, label="Re-calibration")
    with pytest.raises(FieldsError, match="To replace it"):
        add(team, session, team.test, rates_file([70, 71]))
    with pytest.raises(PermissionDenied):
        mark(team.monitor, session, "phase", 0, 10, label="rest")
    lock_study(team.investigator, team.study)
    with pytest.raises(PermissionDenied, match="locked"):
        services.align_series(team.technician, series, "manual", offset_s=1, reason="A marker")


def beats_file(times):
    rows = (f"{a:.3f},{60 / (b - a):.1f}\n" for a, b in pairwise(times))
    return ContentFile(f"time_s,pulse\n{''.join(rows)}".encode(), "beats.csv")


def test_the_protocols_estimate_is_made_and_a_refusal_blocks_the_lock(wearable_team):
    team, times = wearable_team, beat_times(200)
    services.set_plan(team.coordinator, team.study, PairingPlan(5, alignment="estimated"))
    session = team.session()
    add(team, session, team.test, beats_file(beat_times(200, seed=1)))
    add(team, session, team.reference, beats_file(times))
    assert "is not aligned" in " ".join(lock_blockers(team.study))
    assert "cannot be matched" in " ".join(graded(team).notes)
    series = add(team, session, team.test, beats_file(times[times > 12] - 12), reason="Wrong file")
    assert series.alignments.get().offset_s == pytest.approx(12, abs=0.01)
    assert "is not aligned" not in " ".join(lock_blockers(team.study))


def test_an_unreadable_file_is_kept_and_can_be_read_again_without_a_reason(wearable_team):
    team, session = wearable_team, wearable_team.session()
    file = ContentFile(b"time_s,hr_a,hr_b\n0,60,61\n1,62,63\n", "two.csv")
    first = add(team, session, team.test, file)
    assert "could each be heart rate" in first.problem
    url = reverse("series-upload", args=[team.study.pk, session.pk, team.test.pk])
    data = {"same_files_as": f"series-{first.input_sha256}", "channel": "hr_b"}
    assert client_for(team.technician).post(url, data).status_code == 302
    run_pending_jobs()
    assert list(files.load_values(session.series.last().sha256).values["pulse"]) == [61, 63]


def test_the_api_uploads_aligns_and_excludes(wearable_team):
    team, session = wearable_team, wearable_team.session()
    api, root = api_for(team.technician), f"/api/v1/studies/{team.study.pk}"
    for device, start_s in ((team.reference, 0), (team.test, 100)):
        data = {"session": session.pk, "device": device.pk, "source": "table"}
        data["files"] = [rates_file(range(60, 90), start_s=start_s)]
        url = f"{root}/series/{api.post(f'{root}/series/', data, 'multipart').json()['id']}"
    run_pending_jobs()
    assert "do not overlap" in api.get(f"{url}/pairing/").json()["problem"]
    api.post(f"{url}/align/", {"method": "manual", "offset_s": -100, "reason": "A marker"})
    stretch = {
        "session": session.pk,
        "kind": "excluded",
        "start_s": 0,
        "end_s": 10,
        "reason": "Off",
    }
    assert api.post(f"{root}/stretches/", stretch).status_code == 201
    time = api.get(f"{url}/pairing/").json()["time"]["pulse"]
    assert (time["paired_s"], time["excluded_s"]) == (20, 10)
    plan, coordinator = {"epoch_s": 2, "reason": "A faster device"}, api_for(team.coordinator)
    assert api.put(f"{root}/series/plan/", plan).status_code == 403
    assert coordinator.put(f"{root}/series/plan/", plan | {"epoch_s": 0}).status_code == 400
    coordinator.put(f"{root}/series/plan/", plan)
    assert api.get(f"{url}/pairing/").json()["epoch_s"] == 2


def test_a_pair_leads_to_its_stretch(wearable_team):
    team = wearable_team
    series, pages = measure(team, "1"), client_for(team.investigator)
    overlay = reverse("series-overlay", args=[team.study.pk, series.pk]) + "?pair=15.0"
    pair = pages.get(reverse("pair", args=[team.study.pk, team.test.pk, "own-limits", 4]))
    assert overlay in pair.text
    assert pages.get(overlay).context["scene"]["epoch_s"] == [15, 20]
    span = {"start_s": 15, "end_s": 20, "offset_s": 2}
    lines = pages.get(overlay.replace("?pair=15.0", "data/"), span).json()["lanes"][0]["lines"]
    assert [line["values"][line["times_s"].index(16)] for line in lines] == [64, 64]


def test_the_dossier_recomputes_the_pairs_and_withholds_a_withdrawn_subject(
    wearable_team, tmp_path
):
    team = wearable_team
    series, withdrawn = measure(team, "1"), measure(team, "2")
    services.mark_stretch(team.technician, series.session, "excluded", 0, 10, reason="Lead off")
    withdraw_subject(team.coordinator, withdrawn.session.subject, "Moved away", keep_data=False)
    pages = client_for(team.investigator)
    assert (
        pages.get(reverse("series-overlay", args=[team.study.pk, withdrawn.pk])).status_code == 403
    )
    report = signed(team, issued(team), with_recordings=True)
    content = content_of(export_dossier(team.investigator, report))
    (tmp_path / "d.zip").write_bytes(content)
    found = verify_dossier(tmp_path / "d.zip")
    assert found.verified, found.steps
    archive = zipfile.ZipFile(io.BytesIO(content))
    stored = {name.split("/")[2]: name for name in archive.namelist() if name.startswith("files/")}
    assert series.sha256[:12] in stored
    assert not any(b"watch-2" in archive.read(name) for name in archive.namelist())
    text = " ".join(pdf_pages(archive.read("report.pdf")))
    assert all(words in text for words in ("Lead off", "Length of an epoch", "gave no value"))

    snapshot = ReportSnapshot.from_json(json.loads(archive.read("content.json")))
    part = snapshot.record.parts["continuous"]
    forged = [
        {**part["comparisons"][0], "epochs": part["comparisons"][0]["epochs"].replace(",66", ",65")}
    ]
    record = replace(snapshot.record, parts={"continuous": {**part, "comparisons": forged}})

    def read(file):
        return archive.read(stored[file["sha256"][:12]])

    assert list(dossier_part.problems(replace(snapshot, record=record), read)) == [
        "subject 1: the series do not give the stated pairs"
    ]


def test_an_altered_file_of_values_is_found(wearable_team):
    series = measure(wearable_team, "7")
    assert not list(files.file_problems())
    default_storage.save(storage.storage_name(series.sha256), ContentFile(b"other"))
    assert "was altered" in " ".join(files.file_problems())
