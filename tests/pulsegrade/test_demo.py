import csv
import shlex

import pytest

from pulsegrade.demo import ten_subjects
from tests.installation import Installation
from tests.validation.studies import pdf_pages


def test_the_ten_subjects_are_the_published_ones(shared_data):
    with (shared_data / "agreement" / "pwv_ten_subjects.csv").open() as file:
        rows = list(csv.DictReader(file))
    columns = ("sphygmocor", "tonometer", "graphene_tangent", "graphene_xcorr")
    published = [tuple(float(row[f"{name}_pwv"]) for row in rows) for name in columns]
    assert list(ten_subjects.PWV_M_S.values()) == published


@pytest.mark.processes
def test_the_demo_writes_drafts_and_a_signed_report_from_data_that_verifies(tmp_path):
    with Installation(tmp_path) as site:
        result = site.run("demo", "--out", tmp_path / "reports")
        assert result.returncode == 0, result.stderr
        assert "54 recording files are verified" in site.run("verify").stdout
        command = next(line for line in result.stdout.splitlines() if "--fingerprint" in line)
        check = site.run(*shlex.split(command)[1:])
        assert check.returncode == 0, check.stdout + check.stderr
    (signed,) = (pdf_pages(path.read_bytes()) for path in tmp_path.glob("reports/*-report-v1.pdf"))
    assert "Signed by" in signed[0] and not any("DRAFT" in page for page in signed)
    drafts = tmp_path.glob("reports/*-draft.pdf")
    covers = [pdf_pages(path.read_bytes())[0].lower() for path in drafts]
    real, pressure, velocity = (
        next(cover for cover in covers if title in cover)
        for title in ("ten subjects against", "upper-arm monitor", "dual tonometer")
    )
    assert "buraioli" in real and "simulated" not in real
    assert "simulated" in pressure and "pass" in pressure and "incomplete" not in pressure
    assert "simulated" in velocity and "excellent" in velocity


@pytest.mark.processes
def test_the_demo_keeps_out_of_a_real_installation(tmp_path):
    with Installation(tmp_path) as site:
        site.call("pulsegrade.server:migrate")
        site.run("manage", "createsuperuser", "--noinput", "--username=a", "--email=a@example.org")
        result = site.run("demo", "--out", tmp_path / "reports")
    assert (result.returncode, "has accounts of its own" in result.stderr) == (2, True)
