import re
import zipfile
from pathlib import Path

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from audit import trail
from common.errors import InputError
from pulsegrade.backup.verification import verify_installation
from studies.attachments import files, services
from studies.locking.services import lock_study
from studies.models import Attachment
from studies.sessions.services import close_session
from studies.subjects.services import withdraw_subject
from studies.team.services import add_site
from tests.fixtures import api_for, client_for
from tests.validation.studies import content_of, fill_in_sequence, issued, signed
from validation.dossier.verification import verify_dossier
from validation.reports.exports import export_dossier

pytestmark = pytest.mark.django_db

# The test vector of FIPS 180-2, appendix B.1.
ABC_SHA256 = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


def attach(user, target, name="photo.jpg", content=None):
    return services.attach_file(user, target, ContentFile(content or name.encode(), name))


def url(route, row):
    return reverse(route, args=[row.study_id, row.pk])


def names_seen_by(user, study):
    rows = api_for(user).get(f"/api/v1/studies/{study.pk}/attachments/").json()["results"]
    return {row["name"] for row in rows}


@pytest.mark.parametrize("page", ["study", "device", "subject", "session"])
def test_a_file_is_attached_once_listed_and_served_only_as_a_download(team, page):
    session, client = team.session(), client_for(team.coordinator)
    targets = {"study": team.study, "device": team.test, "subject": session.subject}
    target = targets.get(page, session)
    form = re.search(r'href="(\S+/attach/)"', client.get(target.get_absolute_url()).text)[1]
    for _ in range(2):
        upload = SimpleUploadedFile("Prüfung.html", b"abc", "text/html")
        sent = client.post(form, {"file": upload, "kind": "other", "page_visit": "one"})
        assert sent.url == target.get_absolute_url()
    row = Attachment.objects.get()
    assert (row.attached_to, row.size, row.sha256) == (target, 3, ABC_SHA256)
    assert "Prüfung.html" in client.get(sent.url).text

    download = client_for(team.monitor).get(url("attachment-download", row))
    assert b"".join(download) == b"abc"
    assert download["Content-Type"] == "application/octet-stream"
    assert download["Content-Disposition"].startswith("attachment;")
    assert download["X-Content-Type-Options"] == "nosniff"
    assert [(entry.actor, entry.action) for entry in trail.history(row)] == [
        ("coordinator", "file attached"),
        ("monitor", "attachment downloaded"),
    ]


def test_empty_oversized_and_repeated_files_are_refused(team, monkeypatch):
    monkeypatch.setattr(services, "MAX_BYTES", 3)
    attach(team.coordinator, team.study, "first.pdf", b"abc")
    for content, message in ((b"", "empty"), (b"abcd", "larger"), (b"abc", "as first.pdf")):
        with pytest.raises(InputError, match=message):
            services.attach_file(team.coordinator, team.study, ContentFile(content, "second.pdf"))
    assert attach(team.coordinator, team.test, "second.pdf", b"abc").device == team.test


def test_who_may_attach_to_what(team):
    session = team.session()
    targets = {"study": team.study, "device": team.test, "subject": session.subject}
    allowed = set()
    for role in ("coordinator", "technician", "investigator", "monitor"):
        for page, target in (targets | {"session": session}).items():
            try:
                attach(getattr(team, role), target, f"{role}.pdf")
            except PermissionDenied:
                continue
            allowed.add(f"{role} {page}")
    assert allowed == {
        "coordinator study", "coordinator device", "coordinator subject", "coordinator session",
        "technician session", "investigator study", "investigator device",
    }  # fmt: skip


def test_a_member_of_another_site_sees_only_the_studys_files(team):
    attach(team.coordinator, team.study, "protocol.pdf")
    attach(team.technician, team.session())
    site = add_site(team.coordinator, team.study, "North")
    assert names_seen_by(team.member("north", "monitor", site=site), team.study) == {"protocol.pdf"}


def test_an_observer_sees_nothing_that_others_attach_until_the_session_is_closed(team):
    a, b = team.member("a", "technician"), team.member("b", "technician")
    attach(team.coordinator, team.study, "protocol.pdf")
    session = team.session(observer_a=a, observer_b=b)
    hidden = [
        attach(team.technician, session, "display-131-82.jpg"),
        attach(b, session, "sheet-of-b.jpg"),
        attach(team.coordinator, session.subject, "on-subject.jpg"),
        attach(team.coordinator, team.test, "on-device.jpg"),
    ]
    attach(a, session, "sheet-of-a.jpg")
    assert names_seen_by(a, team.study) == {"protocol.pdf", "sheet-of-a.jpg"}
    client = client_for(a)
    for row in hidden:
        assert row.name not in client.get(row.attached_to.get_absolute_url()).text
        for route in ("attachment", "attachment-download", "attachment-void"):
            assert client.get(url(route, row)).status_code == 404
    close_session(team.technician, session, "The subject left")
    assert len(names_seen_by(a, team.study)) == 6


def test_a_void_file_stays_on_record_for_those_who_audit(team):
    session = team.session()
    row = services.set_in_dossier(team.investigator, attach(team.technician, session), True)
    client = client_for(team.technician)
    assert client.post(url("attachment-void", row), {}).status_code == 400
    client.post(url("attachment-void", row), {"reason_choice": "Wrong file"})
    row.refresh_from_db()
    assert (row.void_reason, row.in_dossier) == ("Wrong file", False)
    assert row.name not in client.get(session.get_absolute_url()).text
    assert client.get(url("attachment-download", row)).status_code == 403
    assert b"".join(client_for(team.monitor).get(url("attachment-download", row))) == b"photo.jpg"
    with pytest.raises(InputError, match="void"):
        services.set_in_dossier(team.investigator, row, True)
    assert attach(team.technician, session).pk != row.pk


def test_a_locked_study_allows_only_downloads_and_the_choice_for_the_dossier(team):
    row = attach(team.coordinator, team.study)
    lock_study(team.investigator, team.study)
    with pytest.raises(PermissionDenied, match="locked"):
        attach(team.coordinator, team.study, "late.pdf")
    with pytest.raises(PermissionDenied, match="locked"):
        services.void_attachment(team.coordinator, row, "Wrong file")
    services.download_attachment(team.technician, row).close()
    client, page = (
        client_for(team.investigator),
        reverse("attachments-dossier", args=[row.study_id]),
    )
    for chosen in ([row.pk], []):
        client.post(page, {"is_choice": "True", "chosen": chosen})
        assert list(Attachment.objects.filter(in_dossier=True).values_list(flat=True)) == chosen


def test_a_dossier_has_only_the_chosen_files_and_none_of_a_subject_who_forbade_it(team, tmp_path):
    fill_in_sequence(team, 3)
    first, second, leaver = team.study.subjects.all()
    chosen = attach(team.coordinator, team.study, "protocol.pdf", b"abc")
    attach(team.coordinator, first, "not-chosen.pdf")
    services.void_attachment(team.coordinator, attach(team.coordinator, second), "Illegible")
    forbidden = attach(team.technician, leaver.sessions.get(), "forbidden.jpg")
    for row in (chosen, forbidden):
        services.set_in_dossier(team.investigator, row, True)
    withdraw_subject(team.coordinator, leaver, "Changed their mind", keep_data=False)
    with pytest.raises(PermissionDenied, match="forbade"):
        services.download_attachment(team.monitor, forbidden)
    with pytest.raises(InputError, match="forbade"):
        attach(team.coordinator, leaver)

    path = tmp_path / "dossier.zip"
    path.write_bytes(content_of(export_dossier(team.investigator, signed(team, issued(team)))))
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    included = {name: data for name, data in members.items() if name.startswith("files/")}
    assert included == {f"files/attachments/{ABC_SHA256[:12]}/protocol.pdf": b"abc"}
    assert b"not-chosen.pdf" in members["listings/attachments.csv"]
    assert b"Illegible" in members["listings/attachments.csv"]
    assert not any(b"forbidden.jpg" in data for data in members.values())
    verification = verify_dossier(path)
    assert verification.verified, verification.steps


@pytest.mark.django_db(transaction=True)  # verify chooses the isolation level of its transaction
@pytest.mark.parametrize("damage", ["altered", "missing"])
def test_verify_and_the_download_name_a_damaged_file(team, damage):
    row = attach(team.coordinator, team.study, f"{damage}.pdf")
    assert not verify_installation().problems
    path = Path(default_storage.path(files.storage_name(row.sha256)))
    if damage == "altered":
        path.write_bytes(b"other")
    else:
        path.unlink()
    (problem,) = verify_installation().problems
    assert problem.startswith(f"attachment {row.pk}: ") and damage in problem
    response = client_for(team.monitor).get(url("attachment-download", row), follow=True)
    assert "restore it from a backup" in response.text


def test_the_api_attaches_lists_chooses_downloads_and_voids(team):
    session, api = team.session(), api_for(team.technician)
    root = f"/api/v1/studies/{team.study.pk}/attachments/"

    def send(**fields):
        return api.post(root, {"file": SimpleUploadedFile("t1.jpg", b"abc"), **fields}, "multipart")

    assert send().status_code == 403
    assert send(session=session.pk, device=team.test.pk).status_code == 400
    assert send(session=session.pk, kind="selfie").status_code == 400
    row = send(session=session.pk, kind="display-photo").json()
    assert (row["sha256"], row["subject"]) == (ABC_SHA256, session.subject_id)
    assert send(session=session.pk).status_code == 409
    assert api.get(root, {"session": session.pk}).json()["results"] == [row]
    own = f"{root}{row['id']}/"
    assert b"".join(api.get(f"{own}download/")) == b"abc"
    assert api.post(f"{own}dossier/", {"in_dossier": True}).status_code == 403
    investigator = api_for(team.investigator)
    assert investigator.post(f"{own}dossier/", {"in_dossier": True}).json()["in_dossier"]
    assert investigator.post(f"{own}dossier/", {}, "multipart").status_code == 400
    assert api.post(f"{own}void/", {"reason": "Blurred"}).json()["void_reason"] == "Blurred"


def test_nginx_admits_the_largest_attachment():
    site = (Path(__file__).parents[3] / "deploy" / "nginx.conf").read_text()
    limits = re.findall(r"location ~ (\S+) \{\s+client_max_body_size (\d+)m;", site)
    paths = [reverse(f"{page}-attach", args=[1, 2]) for page in ("device", "subject", "session")]
    paths += [reverse(route, args=[1]) for route in ("study-attach", "api:attachment-list")]
    for path in paths:
        megabytes = next(int(size) for pattern, size in limits if re.search(pattern, path))
        assert megabytes * 2**20 > services.MAX_BYTES
