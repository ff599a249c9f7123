import pytest
from django.urls import reverse

from processing.jobs import run_pending_jobs
from processing.models import Recording
from tests.fixtures import PASSWORD
from tests.processing.signals import upload
from tests.pulses import two_pulses_csv

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def csv_file(name, **options):
    return {"name": name, "mimeType": "text/csv", "buffer": two_pulses_csv(**options)}


def analysed(page, text):
    page.locator("#progress").wait_for()
    run_pending_jobs()
    page.get_by_text(text).wait_for()
    page.wait_for_load_state()  # the text appears before the scripts have run


def test_a_refusal_keeps_the_file_and_the_questions_lead_to_a_reading(
    pwv_team, live_server, open_page
):
    session = pwv_team.session()
    upload(pwv_team, session)
    page = open_page(live_server.url, "technician", PASSWORD)
    page.goto(session.get_absolute_url())
    page.click("#upload-recording")
    page.select_option("[name=slot]", f"T1-{pwv_team.test.pk}")
    page.set_input_files("[name=files]", csv_file("bare.csv", names=("a", "b"), timed=False))
    page.get_by_role("button", name="Upload").click()
    page.get_by_text("T1 has been measured already").wait_for()
    page.fill("[name=repeat_reason]", "The probe slipped")
    page.get_by_role("button", name="Upload").click()
    analysed(page, "At what rate")
    page.fill("[name=rate_hz]", "500")
    page.keyboard.press("Enter")
    analysed(page, "Which channel is which")
    page.select_option("[name=method]", "ecg")
    page.locator("[name=role_proximal]").wait_for(state="detached")
    page.select_option("[name=method]", "pwv")
    page.select_option("[name=role_proximal]", label="a")
    page.select_option("[name=role_distal]", label="b")
    page.get_by_role("button", name="Analyse").click()
    analysed(page, "the reading of T1")
    # 0.8 × 600 mm in 60 ms
    assert float(page.locator(".figure strong").first.inner_text()) == pytest.approx(8, abs=0.05)


def test_many_files_show_their_places_before_they_are_sent(pwv_team, live_server, open_page):
    pwv_team.session()
    page = open_page(live_server.url, "technician", PASSWORD)
    page.goto(reverse("recordings-upload", args=[pwv_team.study.pk]))
    page.set_input_files("[name=files]", [csv_file("001_T1.csv"), csv_file("002_T1.csv", seed=1)])
    page.get_by_text("Matched").wait_for()
    assert not Recording.objects.exists()
    page.get_by_role("button", name="Upload").click()
    page.get_by_text("1 recording accepted, 1 not uploaded").wait_for()
    page.get_by_text("See the analyses").click()
    page.locator("td").get_by_text("Being analysed").wait_for()
    run_pending_jobs()
    page.locator("td").get_by_text("Analysed", exact=True).wait_for()
