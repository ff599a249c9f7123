"""A blood pressure study is set up, with one mistake on the way."""

import pytest

from studies.models import Study
from tests.fixtures import PASSWORD, make_user
from tests.whole.page_checks import SCREENS, page_problems

pytestmark = pytest.mark.browser


def fill(page, prefix, **values):
    for name, value in values.items():
        field = page.locator(f"[name={prefix}{name}]")
        field.select_option(value) if name == "role" else field.fill(value)


def press(page, button):
    with page.expect_event("load"):
        page.get_by_role("button", name=button).click()


@pytest.mark.parametrize("screen", SCREENS)
def test_a_study_is_set_up_in_at_most_ten_page_loads(live_server, open_page, screen):
    user = make_user("coordinator")
    user.is_superuser = True
    user.save()
    page = open_page(live_server.url, "coordinator", PASSWORD)
    page.context.new_cdp_session(page).send(
        "Emulation.setTimezoneOverride", {"timezoneId": "Europe/Madrid"}
    )
    loads, problems = [], []
    page.on("load", loads.append)

    def check(name):
        if screen == "laptop":  # this checks both sizes
            problems.extend(page_problems(page, f"guided-{name}"))
        page.set_viewport_size(dict(zip(("width", "height"), SCREENS[screen], strict=True)))

    check("home")
    page.get_by_role("link", name="New study").click()
    fill(page, "", title="Upper-arm monitor")
    press(page, "Create study")

    assert page.locator("main :is(input, select, textarea):visible").count() <= 6
    fill(page, "", target_subjects="95")
    check("protocol")
    press(page, "Save and continue")

    fill(page, "reference-", name="Mercury", serial_number="M1")
    fill(page, "test-", name="Monitor", serial_number="T1")
    fill(page, "cuffs-0-", name="Adult", lowest_cm="22", highest_cm="32")
    fill(page, "cuffs-1-", name="Large", lowest_cm="42", highest_cm="32")
    press(page, "Save and continue")
    check("devices")
    fill(page, "cuffs-1-", lowest_cm="32", highest_cm="42")
    press(page, "Save and continue")

    for row, role in enumerate(("technician", "technician", "investigator")):
        fill(page, f"members-{row}-", username=f"member{row}", role=role, last_name=f"Member {row}")
    check("team")
    page.get_by_role("button", name="Save and finish").click()
    page.locator("#secret").wait_for()
    page.wait_for_load_state()
    check("links")
    page.get_by_role("link", name="Done").click()

    page.get_by_text("0 of 95").wait_for()
    check("overview")
    devices = page.get_by_role("link", name="Devices", exact=True)
    assert devices.is_visible() == (screen == "laptop")
    if screen == "tablet":
        page.get_by_text("Menu", exact=True).click()
        assert devices.is_visible()
    study = Study.objects.get()
    assert study.sites.get().time_zone == "Europe/Madrid"
    assert (study.members.count(), study.devices.last().model.cuffs.count()) == (4, 2)
    assert len(loads) <= 10 and not problems
