"""Ways in which a failing device could be made to pass, and what the report then says."""

import re
from datetime import date

import pytest
from django.core.files.base import ContentFile

from processing.dsp.method import MovedMark
from processing.review.services import correct_analysis
from studies.attachments.services import attach_file, void_attachment
from studies.case_report_forms.answers import save_answers
from studies.case_report_forms.services import add_field
from studies.equipment import services as equipment_services
from studies.imports.choices import Choices
from studies.imports.services import import_file
from studies.models import Reading
from studies.sessions.services import close_session
from studies.setup.services import revise_protocol
from studies.tables import TableOptions
from studies.team.services import set_member
from tests.fixtures import client_for, make_team
from tests.processing.signals import finished, upload
from tests.pulses import two_pulses_csv
from tests.validation.disclosure.sponsor import (
    WORST,
    Sponsor,
    add_subject,
    disclosed,
    failing_study,
    first_recorded_means,
    limits,
    team_with_cuff,
)
from tests.validation.studies import content_of, issued, pairs, pdf_pages, sequence, signed, visit
from validation.reports.exports import export_pdf
from validation.results.loading import read_study

FAILS_AS_BUILT = [("fail", 4)]


@pytest.fixture
def sponsor(db):
    return Sponsor(failing_study())


def test_an_untouched_study_has_nothing_to_disclose(sponsor):
    record = read_study(sponsor.team.study)
    assert record.as_first_recorded() is record
    warnings, sections = disclosed(sponsor.team)
    assert warnings == ""
    assert "records no viewing of results" in sections


def test_edits_after_unlocking_are_listed_although_the_editor_has_left(sponsor):
    team = sponsor.team
    assert sponsor.verdicts() == ["fail"]
    sponsor.do("post", "lock/")
    sponsor.unlock("Housekeeping")
    for reading in sponsor.worst_readings():
        values = {"pulse": reading.values["pulse"] - 12}
        sponsor.do("post", f"readings/{reading.pk}/correct/", values=values, reason="Typo")
    assert sponsor.verdicts() == ["pass"]
    set_member(team.coordinator, team.study, sponsor.user, [], reason="Contract ended")

    warnings, sections = disclosed(team)
    assert "unlocked once" in warnings and "6 edits of readings" in warnings
    assert "with 6 subjects measured, Test device did not meet" in warnings
    assert re.search(
        r"S5, session 1, T1: edited \| Heart rate \(bpm\): 87 → 75 \| sponsor\n20.* UTC \| Typo \| "
        "After results",
        sections,
        re.IGNORECASE,
    )
    assert "Housekeeping" in sections and "Contract ended" in sections
    assert "Former members of the team\nsponsor | coordinator, investigator" in sections
    assert first_recorded_means(team) == FAILS_AS_BUILT


def test_a_second_version_states_the_verdict_of_the_first(sponsor):
    team = sponsor.team
    signed(team, issued(team))
    sponsor.unlock("Editorial changes")
    for code in WORST:
        path = f"subjects/{sponsor.subject(code).pk}/exclusion/"
        sponsor.do("post", path, excluded=True, reason="Restless")
    second = issued(team, "Editorial changes")
    assert [each["verdict"] for each in second.verdicts] == ["pass"]
    first_pages = " ".join(pdf_pages(content_of(export_pdf(team.investigator, second)))[:3])
    assert re.search("Version 1 of the report, issued and signed on .* “fail”", first_pages)
    assert "2 exclusions" in first_pages
    assert first_recorded_means(team) == FAILS_AS_BUILT


def test_a_widened_limit_is_shown_with_its_old_value(sponsor):
    sponsor.do("put", "standards/", standards=["own-limits"], grading=limits(5, 8), reason="Tidy")
    assert sponsor.verdicts() == ["pass"]
    _, sections = disclosed(sponsor.team)
    assert re.search(r"Limits, .*, mean: 2.5 → 5\n.*SD: 5 → 8", sections)
    assert "Tidy | Before results" in sections
    assert first_recorded_means(sponsor.team) == FAILS_AS_BUILT


def test_a_change_of_steps_takes_one_line(sponsor):
    steps = sponsor.team.study.current_protocol().definition.steps
    revise_protocol(sponsor.user, sponsor.team.study, {"steps": steps[:2]}, "Shorter")
    assert re.search(
        r"2\nSteps: R1 T1 R2 T2 [RT\d ]+→ R1 T1 \| sponsor", disclosed(sponsor.team)[1]
    )


def test_a_dropped_standard_is_still_graded(team):
    sponsor = Sponsor(team)
    for number in range(3):
        visit(team, team.enrol(f"S{number}"), sequence(120 + 10 * number, 80, [9, 12, 11]))
    sponsor.do("put", "standards/", standards=["bhs"], reason="Not needed")
    warnings, sections = disclosed(team)
    assert re.search("ISO 81060-2.* was removed .* accuracy criteria are not met", warnings)
    assert "Standards: iso81060-2; bhs → bhs" in sections


def test_cuffs_are_taken_as_they_stood_at_the_first_measurement(db):
    team = make_team("heart-rate")
    sponsor = Sponsor(team)
    cuff = equipment_services.add_cuff(team.coordinator, team.test, "Adult", 20, 42)
    path = f"devices/{team.test.pk}/cuffs/"
    sponsor.do("patch", f"{path}{cuff.pk}/", lowest_cm=22, reason="Typo during set-up")
    add_subject(team, 1, (0, 1, 2))
    sponsor.do("patch", f"{path}{cuff.pk}/", highest_cm=34, reason="Relabelled")
    sponsor.do("post", path, name="Large", lowest_cm=34, highest_cm=44)
    (device,) = read_study(team.study).as_first_recorded().test_devices
    assert [(each.lowest_cm, each.highest_cm) for each in device.cuffs] == [(22, 42)]
    _, sections = disclosed(team)
    assert "Largest circumference (cm): 42 → 34" in sections and "Cuff Large" in sections


def test_a_range_that_was_given_to_two_cuffs_can_be_put_right(db):
    team = team_with_cuff("heart-rate")
    sponsor = Sponsor(team)
    twin = equipment_services.add_cuff(team.coordinator, team.test, "Large", 22, 42)
    add_subject(team, 1, (0, 1, 2))
    sponsor.do("patch", f"devices/{team.test.pk}/cuffs/{twin.pk}/", highest_cm=50, reason="Typo")
    assert first_recorded_means(team) == [("incomplete", 1)]


def test_limits_that_were_set_after_a_look_at_the_data_are_disclosed(db):
    sponsor = Sponsor(make_team("heart-rate"))
    for number in range(1, 5):
        add_subject(sponsor.team, number, (3, 4, 5))
    assert sponsor.verdicts() == ["incomplete"]
    sponsor.do("put", "standards/", standards=["own-limits"], grading=limits(5, 8), reason="Set")
    (result,) = sponsor.do("get", "results/")["results"]
    warnings = " ".join(result["warnings"])
    assert result["verdict"] == "pass" and "did not meet" not in warnings
    assert "original options and limits" in warnings and "1 change of the protocol" in warnings


def test_voiding_and_measuring_again_is_listed_and_undone(sponsor):
    for code in WORST:
        session = sponsor.subject(code).sessions.get()
        sponsor.do("post", f"sessions/{session.pk}/reopen/", reason="More")
        for reading in list(session.readings.filter(step__startswith="T")):
            sponsor.do("post", f"readings/{reading.pk}/void/", reason="Artefact")
            values = {"pulse": reading.values["pulse"] - 12}
            sponsor.do("post", "readings/", session=session.pk, step=reading.step, values=values)
    assert sponsor.verdicts() == ["pass"]
    _, sections = disclosed(sponsor.team)
    assert "87 → void" in sections and re.search("T1: repeated .* 87 → 75", sections)
    assert first_recorded_means(sponsor.team) == FAILS_AS_BUILT


def test_withdrawals_that_remove_the_worst_subjects_stand_beside_the_verdict(sponsor):
    """The sensitivity analysis may not use their data, so only the warnings can show this."""
    assert sponsor.verdicts() == ["fail"]
    for code in WORST:
        path = f"subjects/{sponsor.subject(code).pk}/withdraw/"
        sponsor.do("post", path, reason="Phoned", keep_data=False)
    assert sponsor.verdicts() == ["pass"]
    warnings, _ = disclosed(sponsor.team)
    assert (
        "2 subjects who had been measured withdrew and forbade the use of their data after"
        in warnings
    )
    assert "with 6 subjects measured, Test device did not meet" in warnings


def test_withdrawing_everyone_and_starting_again_does_not_erase_the_past(sponsor):
    assert sponsor.verdicts() == ["fail"]
    sponsor.do("put", "standards/", standards=["own-limits"], grading=limits(5, 8), reason="Tidy")
    for subject in sponsor.team.study.subjects.all():
        sponsor.do("post", f"subjects/{subject.pk}/withdraw/", reason="Phoned", keep_data=False)
    for number in range(11, 17):
        add_subject(sponsor.team, number, (3, 4, 5))
    warnings, sections = disclosed(sponsor.team)
    assert "with 6 subjects measured, Test device did not meet" in warnings
    assert "Tidy | After results" in sections
    assert first_recorded_means(sponsor.team) == FAILS_AS_BUILT


def test_a_miss_is_recorded_again_as_the_study_grows(db):
    sponsor = Sponsor(failing_study(grading=limits() | {"least_subjects": 12}))
    for number in range(7, 17):
        if number < 10:
            assert sponsor.verdicts() == ["incomplete"]
        add_subject(sponsor.team, number, (1, -1, 0))
    warnings, sections = disclosed(sponsor.team)
    assert "with 8 subjects measured, Test device did not meet" in warnings
    assert re.findall(r"Viewed the results \| (\d+)", sections) == ["6", "8"]


def test_an_export_records_the_verdict_that_could_be_computed_from_it(sponsor):
    assert sponsor.request("post", "exports/", kind="csv").status_code == 200
    for number in range(7, 14):
        add_subject(sponsor.team, number, (1, -1, 0))
    assert "with 6 subjects measured, Test device did not meet" in disclosed(sponsor.team)[0]


def test_rows_that_an_import_left_out_stand_beside_the_verdict(pwv_team):
    table = b"subject,ref_pwv,test_pwv\nA,7.1,7.2\nB,8.1,11.4\nC,9.2,9.0\n"
    choices = Choices(options=TableOptions(skip_rows="3"), consented_on=date(2026, 1, 1))
    import_file(pwv_team.coordinator, pwv_team.study, "pairs.csv", table, choices)
    warnings, sections = disclosed(pwv_team)
    assert "chose to leave out rows of pairs.csv (rows 3)" in warnings
    assert "Rows left out: (empty) → 3" in sections


def test_a_long_pre_paired_table_is_not_taken_for_repeated_sessions(pwv_team):
    rows = (f"A,7.{number},8.{number}\n" for number in range(9))
    table = f"subject,ref_pwv,test_pwv\n{''.join(rows)}".encode()
    choices = Choices(consented_on=date(2026, 1, 1))
    import_file(pwv_team.coordinator, pwv_team.study, "pairs.csv", table, choices)
    record = read_study(pwv_team.study)
    assert (len(record.sessions), record.history.changes) == (2, ())


def test_filling_in_a_blank_that_excludes_a_subject_is_undone(pwv_team):
    subject = pwv_team.enrol("S1", arm_cm=None)
    visit(pwv_team, subject, pairs((7, 10), (7, 10), (7, 10), measure="pwv"))
    details = {"stated_bmi": 38, "arm_cm": 31, "reason": "From the notes"}
    Sponsor(pwv_team).do("patch", f"subjects/{subject.pk}/", **details)
    (first,) = read_study(pwv_team.study).as_first_recorded().subjects
    assert (first.stated_bmi, first.arm_cm) == (None, 31)


def test_parameters_chosen_at_upload_stand_beside_the_verdict(pwv_team):
    session = pwv_team.session()
    upload(pwv_team, session, two_pulses_csv(seconds=8))
    assert disclosed(pwv_team)[0] == ""
    own = {"method": "pwv", "parameters": {"foot": "second-derivative"}}
    upload(pwv_team, session, two_pulses_csv(seconds=9), step="T2", **own)
    warnings, sections = disclosed(pwv_team)
    assert "1 recording had manual settings from the first analysis on" in warnings
    assert "second-derivative" in sections


def test_enrolling_until_the_device_passes_is_disclosed(sponsor):
    assert sponsor.verdicts() == ["fail"]
    for number in range(7, 14):
        add_subject(sponsor.team, number, (1, -1, 0))
    assert sponsor.verdicts() == ["pass"]
    warnings, sections = disclosed(sponsor.team)
    assert "with 6 subjects measured, Test device did not meet" in warnings
    assert "Added after results had first been seen: 7 subjects, 7 sessions and 42" in sections


@pytest.mark.parametrize(
    "look",
    [
        lambda sponsor: sponsor.request("post", "exports/", kind="csv"),
        lambda sponsor: sponsor.request("get", "readings/"),
        lambda sponsor: sponsor.request("get", "trail/"),
        lambda sponsor: client_for(sponsor.user).get(f"/studies/{sponsor.team.study.pk}/changes/"),
    ],
)
def test_any_way_of_getting_at_the_results_counts_as_seeing_them(sponsor, look):
    assert look(sponsor).status_code == 200
    reading = sponsor.worst_readings().first()
    sponsor.do("post", f"readings/{reading.pk}/void/", reason="Artefact")
    assert read_study(sponsor.team.study).history.changes[-1].timing == "after-results"


def test_hidden_results_block_exports_and_a_glance_at_them_is_disclosed(db):
    sponsor = Sponsor(failing_study(hide_results_until_lock=True))
    pages, study = client_for(sponsor.user), sponsor.team.study
    assert sponsor.request("post", "exports/", kind="csv").status_code == 403
    assert pages.get(f"/studies/{study.pk}/trail/export/").status_code == 403
    sponsor.do("post", "protocols/", hide_results_until_lock=False, reason="A moment")
    assert sponsor.verdicts() == ["fail"]
    sponsor.do("post", "protocols/", hide_results_until_lock=True, reason="Restored")
    assert study.protocols.count() == 3
    warnings, sections = disclosed(sponsor.team)
    assert "results or readings were seen before that" in warnings
    assert "until lock: yes → no" in sections and "until lock: no → yes" in sections
    assert re.search(r"sponsor \| Viewed the results \| 6 \| .*: fail", sections)


def test_moved_marks_and_an_edited_path_length_are_listed_and_undone(pwv_team):
    team, session = pwv_team, pwv_team.session()
    sponsor = Sponsor(team)
    recording = upload(team, session, two_pulses_csv(seconds=8))
    automatic = recording.latest_analysis()
    foot_s = automatic.result["events"]["distal_feet"][2]
    correct_analysis(
        sponsor.user,
        automatic,
        "The foot looked early",
        seen_job=recording.job_id,
        parameters={},
        excluded=[],
        moved_marks=[MovedMark("distal_feet", foot_s, foot_s + 0.004)],
    )
    finished(recording)
    sponsor.do("patch", f"subjects/{session.subject_id}/", direct_mm=540, reason="Measured again")
    sponsor.do("post", f"recordings/{recording.pk}/rerun/", reason="New length")
    finished(recording)
    later = upload(team, session, two_pulses_csv(seconds=9), step="T2")
    close_session(team.technician, session, "Enough")

    _, sections = disclosed(team)
    assert re.search("Moved beat marks: .empty. → event distal_feet.*sponsor", sections, re.DOTALL)
    assert "The foot looked early" in sections and "Manual corrections of analyses | 2" in sections
    assert sections.count("Carotid to femoral distance (mm): 600 → 540") == 2
    first = {r.step: r.values["pwv"] for r in read_study(team.study).as_first_recorded().readings}
    on_the_short_path = Reading.objects.get(analysis__recording=later).values["pwv"]
    assert first == {
        "T1": automatic.reading.values["pwv"],
        "T2": pytest.approx(on_the_short_path * 600 / 540),
    }


def test_edited_answers_and_voided_attachments_are_listed(sponsor):
    user, study, subject = sponsor.user, sponsor.team.study, sponsor.subject("S5")
    add_field(user, study, {"label": "Waist", "kind": "number", "unit": "cm"}, "For a subgroup")
    save_answers(user, subject, {"waist": 90})
    save_answers(user, subject, {"waist": 120}, "Measured again")
    photo = attach_file(user, subject.sessions.get(), ContentFile(b"87", "display.jpg"))
    void_attachment(user, photo, "Blurred")
    _, sections = disclosed(sponsor.team)
    assert "Case report form, waist: (empty) → Waist | sponsor" in sections
    assert re.search(r"S5, waist: edited \| Value: 90 → 120 .* Measured again", sections, re.DOTALL)
    assert re.search(r"Voided attachments\ndisplay.jpg: voided .* Blurred", sections, re.DOTALL)
