import pytest
from django.urls import reverse

from processing.jobs import run_pending_jobs
from processing.models import Series
from tests.fixtures import PASSWORD, make_team

pytestmark = pytest.mark.browser


def upload(page, device, fill):
    page.get_by_role("link", name=f"Upload the series of {device}").click()
    fill()
    page.get_by_role("button", name="Upload").click()
    page.get_by_text("Being read").wait_for()
    run_pending_jobs()
    page.get_by_text("Being read").wait_for(state="detached")


def test_pressure_from_arrival_time_against_a_real_arterial_line(
    transactional_db, live_server, open_page, shared_data
):
    team = make_team("continuous-cuffless")
    page = open_page(live_server.url, "coordinator", PASSWORD)
    page.goto(team.session().get_absolute_url())
    record = [shared_data / f"monitor/bidmc47.{suffix}" for suffix in ("hea", "dat")]
    upload(page, "Reference device", lambda: page.set_input_files("[name=files]", record))

    def choose_arrival_time():
        page.select_option("[name=same_files_as]", index=1)
        page.select_option("[name=source]", "pat")

    upload(page, "Test device", choose_arrival_time)
    page.get_by_role("link", name="Overlay").click()
    page.get_by_role("heading", name="SBP (mmHg)").wait_for()
    box = page.locator("#lanes .u-over").first.bounding_box()
    page.keyboard.down("Shift")
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.625, box["y"] + 20)
    page.mouse.up()
    page.keyboard.up("Shift")
    page.get_by_label("Excluded from the analysis").check()
    page.get_by_role("button", name="Mark the stretch").click()
    page.get_by_text("Give a reason").wait_for()
    page.select_option("#marking [name=reason_choice]", "Transducer moved")
    page.get_by_role("button", name="Mark the stretch").click()
    page.get_by_text("The stretch has been marked").wait_for()
    stretch = Series.objects.last().session.stretches.get()
    assert (stretch.start_s, stretch.end_s) == pytest.approx((240, 300), abs=2)

    page.goto(reverse("results", args=[team.study.pk]))
    page.get_by_text("than a baseline that measures nothing").first.wait_for()
    page.goto(reverse("pair", args=[team.study.pk, team.test.pk, "own-limits", 3]))
    page.get_by_role("link", name="Show this stretch").click()
    for title in ("Reference device: ABP", "Test device: PLETH", "Test device: II"):
        page.get_by_role("heading", name=title).wait_for()
