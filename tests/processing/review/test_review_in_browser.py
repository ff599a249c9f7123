import pytest

from tests.fixtures import PASSWORD
from tests.processing.signals import finished, upload


@pytest.mark.browser
def test_a_technician_corrects_by_mouse_and_keyboard(live_server, open_page, pwv_team):
    recording = upload(pwv_team, pwv_team.session())
    feet_s = recording.latest_analysis().result["events"]["proximal_feet"]
    page = open_page(live_server.url, "technician", PASSWORD)
    page.goto(recording.get_absolute_url())
    page.locator("#lanes[data-loaded='0.000-12.000']").wait_for()
    page.get_by_role("link", name="Review the signals").click()
    page.locator("#beats canvas").wait_for()
    page.locator("#spectrum canvas").wait_for()

    page.get_by_label("exclude", exact=True).check()
    lane = page.locator("#lanes .u-over").first.bounding_box()
    page.mouse.move(lane["x"] + lane["width"] / 2, lane["y"] + 30)
    page.mouse.down()
    page.mouse.move(lane["x"] + lane["width"] * 2 / 3, lane["y"] + 30, steps=3)
    page.mouse.up()
    page.locator("#lanes").focus()
    page.keyboard.press("+")
    page.locator("#lanes[data-loaded='3.000-9.000']").wait_for()
    for key in ("0", "n", "n", "Shift+ArrowRight", "Shift+ArrowRight", "Space"):
        page.keyboard.press(key)
    page.get_by_text("Playing 12.0 s").wait_for()
    page.get_by_label("Reason").fill("The probe slipped")
    page.get_by_role("button", name="Analyse again").click()
    page.get_by_text("is being analysed").wait_for()

    analysis = finished(recording).latest_analysis()
    page.get_by_text("Analysis 2 of 2").wait_for()
    (stretch,), (mark,) = analysis.excluded, analysis.moved_marks
    assert (stretch["start_s"], stretch["end_s"]) == pytest.approx((6, 8), abs=0.05)
    assert (mark["from_s"], mark["to_s"]) == pytest.approx((feet_s[1], feet_s[1] + 0.002), abs=2e-4)
    page.get_by_role("button", name="Remove: Exclude").wait_for()
