"""From an empty data folder to a report, on a real server and worker, as its users would."""

import csv
import io
import re

import pytest

from tests.installation import Installation
from tests.processing.signals import two_pulses_csv
from tests.validation.studies import pdf_pages

pytestmark = pytest.mark.browser

PASSWORD = "a long walk password"
# The path is 0.8 × 600 mm, so these transit times are 8 and 10 m/s.
SUBJECTS = {"001": (60, 7.7), "002": (48, 9.9)}


def fill(page, button, **fields):
    for name, value in fields.items():
        field = page.locator(f"main [name={name}]").first
        is_list = field.evaluate("field => field.tagName") == "SELECT"
        field.select_option(label=value) if is_list else field.fill(str(value))
    with page.expect_event("load"):
        page.get_by_role("button", name=button, exact=True).click()


def follow(page, *names):
    for name in names:
        page.get_by_role("link", name=name).first.click()
        page.wait_for_load_state()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).first.click()
    return started.value.path().read_bytes()


def make_accounts(page):
    page.goto("/")
    passwords = {"new_password1": PASSWORD, "new_password2": PASSWORD}
    fill(page, "Create account", username="coordinator", last_name="Coordinator", **passwords)
    for name in ("technician", "investigator"):
        follow(page, "Accounts", "Invite a person")
        page.fill("[name=username]", name)
        page.fill("[name=last_name]", name.title())
        page.get_by_role("button", name="Create link").click()
        invited = page.context.browser.new_page()
        invited.goto(page.inner_text("#secret"))
        fill(invited, "Save", **passwords)
        invited.close()


def set_up_study(page):
    follow(page, "Studies", "New study")
    page.get_by_label("ARTERY pulse wave velocity").check()
    page.get_by_label("Training study").check()
    fill(page, "Create study", title="Walk")
    fill(page, "Save and continue")
    devices = {"reference-name": "Reference", "reference-serial_number": "1"}
    fill(page, "Save and continue", **devices, **{"test-name": "Probe", "test-serial_number": "2"})
    team = {}
    for row, name in enumerate(("technician", "investigator")):
        team |= {f"members-{row}-username": name, f"members-{row}-role": name.title()}
    fill(page, "Save and finish", **team)
    for code in SUBJECTS:
        follow(page, "Subjects", "Enrol a subject")
        for answer in page.get_by_label("Yes").all():
            answer.check()
        fill(
            page, "Save", code=code, sex="Female", age=40, direct_mm=600, consented_on="2026-01-05"
        )


def measure(page, code, transit_ms, reference_pwv):
    follow(page, "Subjects", code, "Open a session")
    fill(page, "Open session", reference_operator="X", test_operator="Y")
    for turn in range(6):
        step = page.inner_text(".step-name")[:2]
        if step.startswith("R"):
            fill(page, f"Save {step}", pwv=reference_pwv)
            continue
        follow(page, f"Upload a recording for {step}")
        content = two_pulses_csv(transit_ms, seed=turn)
        page.set_input_files(
            "[name=files]", {"name": "pulse.csv", "mimeType": "", "buffer": content}
        )
        page.get_by_role("button", name="Upload").click()
        page.get_by_role("heading", name=re.compile("Recording.*Analysed")).wait_for(
            timeout=180_000
        )
        page.locator("main canvas").first.wait_for()
        follow(page, "Back to the session")
    fill(page, "Close the session")


def test_from_the_first_account_to_a_report_and_back_to_the_raw_file(tmp_path, open_page):
    with Installation(tmp_path) as site:
        site.serve()
        coordinator = open_page(site.address)
        make_accounts(coordinator)
        set_up_study(coordinator)

        technician = open_page(site.address, "technician", PASSWORD)
        follow(technician, "Walk")
        for code, (transit_ms, reference_pwv) in SUBJECTS.items():
            measure(technician, code, transit_ms, reference_pwv)

        investigator = open_page(site.address, "investigator", PASSWORD)
        follow(investigator, "Walk", "Results")
        assert investigator.locator("main svg").count() >= 2
        first_page = pdf_pages(download(investigator, "Download draft PDF"))[0].lower()
        assert "incomplete" in first_page and "simulated" in first_page
        table = download(investigator, "Pairs as CSV").decode("utf-8-sig")
        pairs = list(csv.DictReader(io.StringIO(table)))
        assert [float(pair["test_pwv"]) for pair in pairs] == pytest.approx([8, 10], abs=0.1)
        follow(investigator, "See the pairs", "Pair 1", "Analysis of pulse.csv")
        uploads = [two_pulses_csv(60, seed=turn) for turn in range(6)]
        assert download(investigator, "pulse.csv") in uploads
        assert site.run("verify").returncode == 0
