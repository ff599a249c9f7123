"""A dossier verifies as made, and no longer after any change."""

import hashlib
import io
import json
import random
import shutil
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12
from django.conf import settings as django_settings

from common.errors import InputError
from processing.jobs import run_pending_jobs
from pulsegrade.cli import main
from studies.sessions import services as session_services
from tests.processing.signals import upload
from tests.validation.studies import content_of, fill_in_sequence, issued, measure, signed
from validation.dossier import recomputing
from validation.dossier.identity import fingerprint_of, own_identity, read_identity
from validation.dossier.verification import verify_dossier
from validation.reports import exports
from validation.reports import services as report_services


@pytest.fixture
def verify(tmp_path):
    """Returns the problems of a dossier's bytes as one text."""

    def problems(content, **options):
        (tmp_path / "d.zip").write_bytes(content)
        found = verify_dossier(tmp_path / "d.zip", **options)
        text = "; ".join(problem for step in found.steps for problem in step.problems)
        assert found.verified == (not text)
        return text

    return problems


def unpack(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(files, manifest=False, identity=None):
    """With `identity`, as someone would who holds the installation's key."""
    if manifest or identity:
        listed = {n: c for n, c in files.items() if not n.startswith("manifest")}
        lines = (f"{hashlib.sha256(c).hexdigest()}  {name}\n" for name, c in listed.items())
        files = files | {"manifest.sha256": "".join(lines).encode()}
    if identity:
        files = files | {"manifest.sig": identity.sign(files["manifest.sha256"])}
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return output.getvalue()


def edited(dossier, change):
    files = unpack(dossier)
    content = json.loads(files["content.json"])
    change(content)
    return files | {"content.json": json.dumps(content).encode()}


def raise_a_reading(content):
    next(r for r in content["record"]["readings"] if r["step"] == "T1")["values"]["sbp"] += 1


def own_key():
    return own_identity(django_settings.PULSEGRADE_HOME)


def test_it_verifies_on_a_machine_without_django_or_a_data_folder(dossier, tmp_path):
    (tmp_path / "d.zip").write_bytes(dossier)
    script = (
        "import sys; sys.modules['django'] = None; from pulsegrade.cli import main; "
        f"sys.exit(main(['verify', {str(tmp_path / 'd.zip')!r}]))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert fingerprint_of(own_key().certificate) in done.stdout
    assert "investigator, 20" in done.stdout


def test_it_holds_every_part(dossier):
    files = unpack(dossier)
    assert json.loads(files["dossier.json"])["format"] == 2
    assert json.loads(files["result.json"])["results"][0]["pairs"] == 12
    assert len(files["listings/readings.csv"].splitlines()) == 1 + 4 * 14
    assert b"signed" in files["listings/audit-trail.csv"]
    assert openpyxl.load_workbook(io.BytesIO(files["listings.xlsx"]))["pairs"].max_row == 1 + 24


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs OpenSSL")
def test_the_readmes_commands_check_it_without_pulsegrade(dossier, tmp_path):
    zipfile.ZipFile(io.BytesIO(dossier)).extractall(tmp_path / "d")
    lines = (tmp_path / "d" / "README.txt").read_text().splitlines()
    commands = [line for line in lines if line.startswith(("    sha256sum", "    openssl"))]
    assert len(commands) == 3
    subprocess.run(" && ".join(commands), shell=True, cwd=tmp_path / "d", check=True)


def test_one_altered_byte_anywhere_in_the_zip_fails(dossier, verify):
    # The headers, the directory and the comment, which no file's hash covers, and some others.
    places = [10, 35, *(len(dossier) - back for back in (1, 70, 72, 73, 80, 140))]
    for place in places + random.Random(3).sample(range(len(dossier)), 3):
        altered = bytearray(dossier)
        altered[place] ^= 1
        try:
            assert verify(altered), place
        except InputError as error:
            assert "damaged" in str(error)


def test_repacking_alone_changes_nothing(dossier, verify):
    assert verify(pack(unpack(dossier))) == ""


def test_an_altered_missing_or_added_file_fails(dossier, verify):
    files = unpack(dossier)
    del files["listings/rules.csv"]
    files["listings.xlsx"] += b"\0"
    problems = verify(pack(files | {"extra.txt": b""}))
    for expected in ("rules.csv is missing", "listings.xlsx was altered", "extra.txt is not in"):
        assert expected in problems


def test_an_altered_reading_fails_though_the_manifest_is_rewritten(dossier, verify):
    problems = verify(pack(edited(dossier, raise_a_reading), manifest=True))
    assert "manifest was altered after it was signed" in problems
    assert "not the content that was signed" in problems
    assert "but the trail says" in problems
    assert "grading.measures.sbp.mean is stated as" in problems


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda c: c["evaluations"][0]["grading"].update(verdict="pass"), "give 'incomplete'"),
        (lambda c: c["evaluations"][0]["statistics"][0]["agreement"].update(sd=1), "agreement.sd"),
        (lambda c: c["record"]["readings"].pop(0), "in the trail, but not in the data"),
        (lambda c: c["record"]["subjects"][0].update(age=99), "age is 99, but the trail"),
    ],
)
def test_even_the_keys_holder_cannot_misstate_figures_or_data(dossier, verify, change, expected):
    assert expected in verify(pack(edited(dossier, change), identity=own_key()))


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("report.pdf", lambda c: c.replace(b"en-GB", b"en-US"), "PDF was altered"),
        ("report.pdf", lambda c: c + b"\n% more\n", "could not be checked|PDF was altered"),
        ("audit-trail.jsonl", lambda c: c.replace(b'"technician"', b'"nobody"', 1), "was altered"),
        ("audit-trail.jsonl", lambda c: c.split(b"\n", 1)[1], "does not follow"),
        ("dossier.json", lambda c: c.replace(b'"investigator"', b'"boss"'), "printed_name is"),
        ("listings/readings.csv", lambda c: c.replace(b"S1", b"S9"), "differs from the signed"),
    ],
)
def test_each_part_is_checked_on_its_own(dossier, verify, name, change, expected):
    files = unpack(dossier)
    problems = verify(pack(files | {name: change(files[name])}, identity=own_key()))
    assert any(words in problems for words in expected.split("|"))


def test_another_certificate_fails(dossier, verify, tmp_path):
    stranger = own_identity(tmp_path)
    files = unpack(dossier) | {"certificate.pem": stranger.certificate_pem}
    assert "signed under another certificate" in verify(pack(files, identity=stranger))
    assert "not the one that you gave" in verify(dossier, fingerprint="ab" * 32)
    assert verify(dossier, fingerprint=fingerprint_of(own_key().certificate).upper()) == ""


def test_a_later_release_still_recomputes_the_numbers(dossier, verify, monkeypatch):
    monkeypatch.setattr(recomputing, "software_versions", lambda: {"Pulsegrade": "9.0"})
    assert verify(dossier) == ""
    assert "sbp.mean is stated" in verify(
        pack(edited(dossier, raise_a_reading), identity=own_key())
    )


def test_the_command_tells_failure_from_refusal(dossier, tmp_path, capsys):
    files = unpack(dossier)
    cases = {
        pack(edited(dossier, raise_a_reading)): (1, "NOT verified"),
        dossier[:5000]: (2, "cut short"),
        pack({"a.txt": b""}): (2, "is not a dossier"),
        pack(files | {"dossier.json": b'{"format": 3}'}): (2, "newer Pulsegrade"),
    }
    for content, (status, words) in cases.items():
        (tmp_path / "d.zip").write_bytes(content)
        assert main(["verify", str(tmp_path / "d.zip")]) == status
        assert words in "".join(capsys.readouterr())


def test_raw_recordings_are_included_on_request(pwv_team, verify):
    team, session = pwv_team, pwv_team.session()
    measure(team, session, [("R1", {"pwv": 8.1})], origin="typed")
    recording = upload(team, session, name="a:b.csv")
    session_services.close_session(team.technician, session, "one pair only")
    report = signed(team, issued(team), with_recordings=True)
    content = content_of(exports.export_dossier(team.investigator, report))
    files = unpack(content)
    (name,) = (name for name in files if name.startswith("recordings/"))
    assert hashlib.sha256(files[name]).hexdigest() == recording.sha256
    assert recording.sha256.encode() in files["listings/readings.csv"]
    assert verify(content) == ""
    assert "not the file that was recorded" in verify(
        pack(files | {name: b"0"}, identity=own_key())
    )


def test_a_configured_certificate_seals_and_a_wrong_password_is_explained(
    team, settings, tmp_path, verify
):
    other = own_identity(tmp_path)
    protection = serialization.BestAvailableEncryption(b"secret")
    bundle = pkcs12.serialize_key_and_certificates(
        b"", other.key, other.certificate, [], protection
    )
    (tmp_path / "seal.p12").write_bytes(bundle)
    settings.SIGNING_CERTIFICATE, settings.SIGNING_PASSWORD = str(tmp_path / "seal.p12"), "wrong"
    fill_in_sequence(team, 1)
    report = signed(team, issued(team))
    assert "Check the file and its password" in report.latest_printing().job.message
    settings.SIGNING_PASSWORD = "secret"
    report_services.rebuild_files(team.investigator, report)
    run_pending_jobs()
    content = content_of(exports.export_dossier(team.investigator, report))
    expected = fingerprint_of(read_identity(tmp_path / "signing-identity.pem").certificate)
    assert verify(content, fingerprint=expected) == ""
