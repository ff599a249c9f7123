"""A session at the bedside and one from paper, each on a laptop and on a tablet."""

import pytest

from studies.case_report_forms.services import add_standard_fields
from studies.models import Session
from studies.team.services import edit_site
from tests.fixtures import PASSWORD, make_team
from tests.validation.studies import pdf_pages
from tests.whole.page_checks import SCREENS, page_problems
from validation.recruitment.services import pair_counts

pytestmark = [pytest.mark.browser, pytest.mark.parametrize("screen", SCREENS)]


@pytest.fixture
def page_of(live_server, open_page, screen):
    def signed_in(username):
        page = open_page(live_server.url, username, PASSWORD)
        page.set_viewport_size(dict(zip(("width", "height"), SCREENS[screen], strict=True)))
        return page

    return signed_in


def check(page, name):
    page.wait_for_load_state()
    size = page.viewport_size
    assert not page_problems(page, name)
    page.set_viewport_size(size)


def type_reading(page, step, pressures):
    page.get_by_role("button", name=f"Save {step}").wait_for()
    page.wait_for_load_state()
    page.locator("[name=sbp]:focus").wait_for()
    page.keyboard.type(pressures)
    page.keyboard.press("Enter")


def enter(page, step, pressures):
    type_reading(page, step, pressures)
    page.get_by_text(f"{step} is saved").wait_for()


def test_a_disagreement_a_device_error_and_a_dropped_connection(page_of, screen, ticking_clock):
    """The observers have their own tablets. On a laptop, the supervisor types for them."""
    team = make_team()
    names = ("a", "b") if screen == "tablet" else ()
    session = team.session(**{f"observer_{n}": team.member(n, "technician") for n in names})
    supervisor, *observers = pages = [page_of(name) for name in ("technician", *names)]
    for page in pages:
        page.goto(session.get_absolute_url())

    def reference(step, *pressures):
        ticking_clock()
        for page, own in zip(observers, pressures, strict=False):
            enter(page, step, own)
        if not observers:
            supervisor.get_by_role("button", name=f"Save {step}").wait_for()
            for letter, own in zip("AB", pressures, strict=True):
                supervisor.fill(f"[name={letter}_sbp]", own)
            supervisor.fill("[name=taken_at]", "now")
            with supervisor.expect_event("load"):
                supervisor.keyboard.press("Enter")

    def device(step, pressures):
        ticking_clock()
        enter(supervisor, step, pressures)

    reference("R0", "142/88", "142/86")
    device("T0", "145/91")
    reference("R1", "140/88", "150/86")
    pages[-1].get_by_text("Repeat R1 before going on").wait_for()
    for page in observers[1:]:
        assert "140/88" not in page.content() and "145/91" not in page.content()
        check(page, "session-observer")
    reference("R1", "140/88", "142/86")
    device("T1", "143/85")
    reference("R2", "138/86", "140/86")

    ticking_clock()
    supervisor.get_by_role("button", name="Save T2").wait_for()
    supervisor.get_by_text("No reading", exact=True).click()
    supervisor.select_option("[name=failure_choice]", "Device error")
    supervisor.fill("[name=failure]", "E3")
    supervisor.get_by_role("button", name="Record no reading for T2").click()
    supervisor.get_by_text("T2 is saved as").wait_for()
    reference("R3", "138/84", "138/86")

    ticking_clock()
    supervisor.get_by_role("button", name="Save T3").wait_for()
    supervisor.wait_for_load_state()
    supervisor.context.set_offline(True)
    type_reading(supervisor, "T3", "136/87")
    supervisor.get_by_text("What you typed is still here").wait_for()
    assert [supervisor.input_value(f"[name={key}]") for key in ("sbp", "dbp")] == ["136", "87"]
    if screen == "laptop":  # Each check covers both sizes.
        check(supervisor, "session-offline")
    supervisor.context.set_offline(False)
    supervisor.get_by_role("button", name="Save T3").click()
    supervisor.get_by_text("T3 is saved").wait_for()

    reference("R4", "136/84", "138/84")
    device("T4", "140/82")
    reference("R5", "136/86", "136/84")
    supervisor.get_by_text("No other pair is needed. Close the session.").wait_for()
    supervisor.get_by_role("button", name="Close the session").click()
    supervisor.get_by_text("The session is closed.").wait_for()
    # T1 is 143/85, between means of 141/87 and 139/86.
    supervisor.get_by_role("cell", name="+3 / −1.5").wait_for()
    if screen == "laptop":  # Each check covers both sizes.
        check(supervisor, "session-closed")
    assert [count.valid for count in pair_counts(session)] == [3]
    assert session.readings.filter(step="T3").count() == 1


def test_a_paper_session_takes_three_page_loads(page_of, screen):
    team = make_team()
    site = team.study.sites.get()
    edit_site(team.coordinator, site, {"time_zone": "Asia/Shanghai"}, "Set-up")
    add_standard_fields(
        team.coordinator, team.study, ["arm_used", "reference_cuff_size", "comments"]
    )
    subject, page, loads = team.enrol(), page_of("technician"), []
    page.goto(f"{subject.get_absolute_url()}worksheet/")
    if screen == "laptop":  # Each check covers both sizes.
        check(page, "worksheet")
        sheets = pdf_pages(page.pdf(format="A4"))
        assert ["Observer A" in text for text in sheets] == [False, True, False]
    page.on("load", lambda _: loads.append(page.url))
    page.goto(f"/studies/{team.study.pk}/subjects/")
    page.get_by_role("link", name="Transcribe a session of 001").click()
    page.fill("[name=visit_date]", "2026-02-03")
    page.keyboard.press("Enter")
    sheet = """
        9:00 142/88 142/86
        9:02 145/91
        9:04 140/88 150/86
        9:06 140/88 142/86
        9:08 143/85
        9:10 138/86 140/86
        9:12 E3
        9:14 138/84 138/86
        9:16 136/87
        9:18 136/84 138/84
        9:20 140/82
        9:22 136/86 136/84"""
    for cell in sheet.split():
        page.keyboard.type(cell)
        page.keyboard.press("Enter")
    page.get_by_label("Arm used").select_option("Left")
    if screen == "laptop":  # Each check covers both sizes.
        check(page, "paper-grid")
    page.keyboard.press("Control+Enter")
    page.get_by_text("The worksheet has been transcribed.").wait_for()
    page.wait_for_load_state()
    assert len(loads) == 3
    session = Session.objects.get()
    assert [count.valid for count in pair_counts(session)] == [3]
    assert session.readings.first().taken_at.isoformat() == "2026-02-03T01:00:00+00:00"
    assert (session.is_open, session.answers.get().value) == (False, "Left")
