import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest

from tests.installation import Installation
from tests.services import S3, Postgres

pytestmark = pytest.mark.processes

INSIDE = "tests.whole.inside:"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """An installation with a backup that was taken while another process kept writing."""
    with Installation(tmp_path_factory.mktemp("original")) as site:
        site.call(INSIDE + "migrate_and_populate")
        site.subjects_before = site.call(INSIDE + "count_subjects")
        site.call(INSIDE + "start_writing")
        site.backup = site.folder / "backup.zip"
        result = site.run("backup", site.backup)
        site.subjects_after = site.call(INSIDE + "stop_writing")
        assert result.returncode == 0, result.stderr
        yield site


def assert_restores(original, backup, site):
    result = site.run("restore", backup)
    assert result.returncode == 0 and "are verified" in result.stdout, result.stdout + result.stderr
    assert site.call(INSIDE + "contents") == original.call(INSIDE + "contents")
    site.call(INSIDE + "save_dossier", site.folder / "dossier.zip")
    assert "The dossier is verified" in site.run("verify", site.folder / "dossier.zip").stdout
    assert site.call(INSIDE + "screen", f"after {site.port}")


def test_a_backup_taken_amid_writes_restores_whole(original, tmp_path):
    assert original.backup.stat().st_mode & 0o077 == 0
    with Installation(tmp_path) as site:
        assert_restores(original, original.backup, site)
        restored = site.call(INSIDE + "count_subjects") - 1
        assert original.subjects_before < restored < original.subjects_after
        key = "signing-identity.pem"
        assert (site.home / key).read_bytes() == (original.home / key).read_bytes()
        again = site.run("restore", original.backup)
        assert (again.returncode, "is in use" in again.stderr) == (2, True)


@pytest.mark.services
def test_an_installation_moves_to_postgresql_and_s3_and_back(original, tmp_path):
    with (
        Postgres() as database,
        S3() as bucket,
        Installation(tmp_path / "large", **database.settings, **bucket.settings) as large,
        Installation(tmp_path / "small") as small,
    ):
        assert_restores(original, original.backup, large)
        assert large.run("backup", tmp_path / "back.zip").returncode == 0
        assert_restores(original, tmp_path / "back.zip", small)


def rewritten(backup, path, change):
    with zipfile.ZipFile(backup) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(members, manifest)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda files, _: files.update({"tables/studies.reading.jsonl": b""}), "does not match"),
        (lambda files, _: files.pop("tables/studies.subject.jsonl"), "is damaged"),
        (lambda _, manifest: manifest["sha256"].update({"files/../x": ""}), "no backup does"),
        (lambda _, manifest: manifest["migrations"].append(["audit", "9999_x"]), "later release"),
    ],
)
def test_a_bad_backup_is_refused_before_anything_is_written(original, tmp_path, change, message):
    with Installation(tmp_path) as site:
        result = site.run("restore", rewritten(original.backup, tmp_path / "bad.zip", change))
        assert result.returncode == 2 and message in result.stderr and "bad.zip" in result.stderr
        assert not (site.home / "files").exists()


def test_a_backup_replaces_no_file_and_needs_an_installation(original, tmp_path):
    assert "never replaces" in original.run("backup", original.backup).stderr
    with Installation(tmp_path) as site:
        for words in (["backup", tmp_path / "new.zip"], ["verify"]):
            result = site.run(*words)
            assert (result.returncode, "no installation" in result.stderr) == (2, True)


def test_verify_names_an_altered_and_a_missing_recording(original, tmp_path):
    with Installation(tmp_path) as site:
        shutil.copytree(original.home, site.home, dirs_exist_ok=True)
        names = original.call(INSIDE + "names_of_raw_files")
        altered, missing, *_ = (site.home / "files" / name for name in names)
        altered.write_bytes(altered.read_bytes()[:-1] + b"?")
        missing.unlink()
        result = site.run("verify", "--json")
    problems = sorted(text.rpartition("/")[2] for text in json.loads(result.stdout)["problems"])
    assert result.returncode == 1
    assert problems == [f"{altered.name} was altered", f"{missing.name} is missing"]


def test_serve_keeps_a_copy_of_the_database_before_it_migrates(tmp_path):
    with Installation(tmp_path) as site:
        assert site.run("manage", "migrate", "audit").returncode == 0
        site.stop(site.serve("--workers", "0"))
        site.serve("--workers", "0")
        (copy,) = (site.home / "backups").iterdir()
    with closing(sqlite3.connect(copy)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    assert "audit_user" in tables and "studies_study" not in tables
