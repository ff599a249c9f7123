"""What each release stored must open, whole, in this one. Never regenerate these files."""

import json
import zipfile
from pathlib import Path

import pytest
import requests

from tests.installation import Installation
from validation.dossier.verification import verify_dossier

INSIDE = "tests.whole.inside:"
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/contents.json"))

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def assert_whole(site, release):
    result = site.run("verify")
    assert result.returncode == 0, result.stdout + result.stderr
    assert site.call(INSIDE + "contents") == json.loads((release / "contents.json").read_text())


def test_there_is_a_stored_release():
    assert "0.1.0" in [release.name for release in RELEASES]


@each_release
def test_its_data_folder_opens(release, tmp_path):
    with Installation(tmp_path) as site, zipfile.ZipFile(release / "data-folder.zip") as archive:
        archive.extractall(site.home)
        site.call("pulsegrade.server:migrate")
        assert_whole(site, release)
        site.call(INSIDE + "save_dossier", tmp_path / "dossier.zip")
    assert (tmp_path / "dossier.zip").read_bytes() == (release / "dossier.zip").read_bytes()


@each_release
@pytest.mark.processes
def test_its_backup_restores(release, tmp_path):
    with Installation(tmp_path) as site:
        assert site.run("restore", release / "backup.zip").returncode == 0
        assert_whole(site, release)


@each_release
@pytest.mark.parametrize("name", ["dossier.zip", "pressure-dossier.zip"])
def test_its_dossiers_verify(release, name):
    found = verify_dossier(release / name)
    assert found.verified, found.steps
    assert [signature.printed_name for signature in found.signatures] == ["investigator"]


@each_release
@pytest.mark.processes
def test_its_installation_upgrades_by_being_started(release, tmp_path):
    with Installation(tmp_path) as site, zipfile.ZipFile(release / "data-folder.zip") as archive:
        archive.extractall(site.home)
        site.serve("--workers", "0")
        pages = site.call(INSIDE + "main_pages")
        cookies = {"sessionid": site.call(INSIDE + "investigators_cookie")}
        for path in pages:
            response = requests.get(site.address + path, cookies=cookies, allow_redirects=False)
            assert response.status_code == 200, path
        assert_whole(site, release)
