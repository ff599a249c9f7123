"""After a withdrawal that forbids use, the subject's values and files stay in the installation."""

import pytest

from audit.models import TrailEntry
from audit.verification import trail_problems
from common.errors import ConflictError, InputError
from processing.models import Recording
from processing.recordings.services import rerun_recording
from processing.reruns.services import rerun_study
from studies.exports.services import KINDS, export_study
from studies.models import Reading, Subject
from studies.readings.services import correct_reading
from studies.roles import Role
from studies.subjects import services as subject_services
from tests.validation.disclosure.sponsor import disclosed
from tests.validation.disclosure.worlds import body_of, some_or_all_routes, text_in, visit_all
from tests.validation.studies import content_of, issued, signed
from tests.whole.conftest import populated  # noqa: F401
from tests.whole.populated import AT_THE_SITE
from validation.dossier.verification import verify_dossier
from validation.models import Report
from validation.reports.exports import export_dossier, export_pdf

pytestmark = pytest.mark.django_db

HEIGHT_CM, EDITED_PWV = 171.357, 8.7531


@pytest.fixture
def withdrawn(populated):  # noqa: F811
    """The subject who has a row of every kind, and the values that must not leave."""
    team, subject = populated.team, Subject.objects.get(pk=populated.ids["subjects"])
    details = {"code": "GONE", "height_cm": HEIGHT_CM}
    subject_services.correct_subject(team.coordinator, subject, details, "Typing error")
    reading = Reading.objects.get(pk=populated.ids["readings"])
    correct_reading(team.coordinator, reading, {"pwv": EDITED_PWV}, "Typing error")
    subject_services.withdraw_subject(team.coordinator, subject, "Phoned", keep_data=False)
    recordings = Recording.objects.filter(session__subject=subject)
    secrets = [str(HEIGHT_CM), str(EDITED_PWV), f"{AT_THE_SITE}<", f"{AT_THE_SITE}&lt;"]
    secrets += [repr(each.latest_analysis().reading.values["pwv"]) for each in recordings]
    return secrets + [file.sha256 for each in recordings for file in each.files.all()]


def found_in(content, secrets):
    # The trail keeps each change of their status, under the code that they had at the time.
    lines = text_in(content).splitlines()
    text = "\n".join(x for x in lines if not ("enrolled" in x and "studies.subject" in x))
    return [text[max(0, at - 80) : at + 40] for each in secrets if (at := text.find(each)) >= 0]


@pytest.mark.parametrize("only", some_or_all_routes("dossier", "export", "csv", "recording-file"))
def test_no_download_has_their_data_and_the_dossier_verifies(populated, withdrawn, tmp_path, only):  # noqa: F811
    team = populated.team
    user = team.member("everything", *Role.values)
    report = signed(team, issued(team, "A withdrawal"), with_recordings=True)
    downloads = {kind: export_study(user, team.study, kind).content for kind in KINDS}
    for route, response, _ in visit_all(user, populated.ids | {"reports": report.pk}, only):
        assert response.status_code < 500, route
        if "Content-Disposition" in response:
            downloads[route.name] = body_of(response)
    assert {"report-dossier", "trail-export", "pairs-csv"} <= downloads.keys()
    assert not {"recording-file", "api:file-content"} & downloads.keys()
    leaks = {name: found_in(content, withdrawn) for name, content in downloads.items()}
    assert {name: found for name, found in leaks.items() if found} == {}

    (tmp_path / "d.zip").write_bytes(downloads["report-dossier"])
    found = verify_dossier(tmp_path / "d.zip")
    assert found.verified, found.steps
    assert any("forbade the use of their data" in warning for warning in found.warnings)
    assert "recordings/" not in text_in(downloads["report-dossier"]).split("manifest.sha256: ")[-1]
    assert TrailEntry.objects.filter(changes_json__contains=str(EDITED_PWV)).exists()
    assert list(trail_problems()) == []


def test_a_live_capture_is_not_taken_for_manual_settings(populated):  # noqa: F811
    assert "manual settings" not in disclosed(populated.team)[0]


def test_their_recordings_are_not_analysed_again(populated, withdrawn):  # noqa: F811
    team = populated.team
    with pytest.raises(InputError, match="forbade the use"):
        rerun_recording(team.coordinator, Recording.objects.first(), "Again")
    with pytest.raises(InputError, match="No recording was analysed again"):
        rerun_study(team.coordinator, team.study, "Again", everything=True)


def test_an_earlier_version_with_their_data_is_kept_back_until_they_return(populated, withdrawn):  # noqa: F811
    team, report = populated.team, Report.objects.get(pk=populated.ids["reports"])
    for export in (export_pdf, export_dossier):
        with pytest.raises(ConflictError, match="contains the data of GONE"):
            export(team.investigator, report)
    subject = Subject.objects.get(code="GONE")
    subject_services.undo_withdrawal(team.coordinator, subject, "The wrong subject")
    assert found_in(content_of(export_dossier(team.investigator, report)), withdrawn)
