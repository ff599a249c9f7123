"""Typed values survive a lost connection, an outage and a time-out, for their own user only."""

import pytest
from django.contrib.sessions.models import Session

from studies.models import Study
from studies.setup.services import add_consent_form
from tests.fixtures import PASSWORD, make_team, make_user

pytestmark = pytest.mark.browser

NEW_STUDY = "/studies/new/"


@pytest.fixture
def page(live_server, open_page):
    make_user("nurse")
    page = open_page(live_server.url, "nurse", PASSWORD)
    page.goto(NEW_STUDY)
    page.fill("[name=title]", "Typed title")
    return page


def save(page):
    page.get_by_role("button", name="Create study").click()


def sign_in(page, username):
    page.fill("[name=username]", username)
    page.fill("[name=password]", PASSWORD)
    with page.expect_event("load"):
        page.keyboard.press("Enter")


def on_next_post(page, handle):
    def route(each):
        handle(each) if each.request.method == "POST" else each.fallback()

    page.unroute("**" + NEW_STUDY)
    page.route("**" + NEW_STUDY, route)


def test_offline_an_outage_a_lost_answer_and_back_end_in_one_study(page):
    page.context.set_offline(True)
    page.get_by_text("No connection to the server.").wait_for()
    save(page)
    page.get_by_text("The server did not answer").wait_for()
    page.context.set_offline(False)
    page.get_by_text("Connected", exact=True).wait_for()

    on_next_post(page, lambda route: route.fulfill(status=503, body="Service unavailable"))
    save(page)
    page.get_by_text("error 503").wait_for()
    assert page.input_value("[name=title]") == "Typed title" and not Study.objects.exists()

    on_next_post(page, lambda route: (route.fetch(), route.abort()))
    save(page)
    page.get_by_text("The server did not answer").wait_for()
    page.unroute("**" + NEW_STUDY)
    page.reload()
    page.get_by_text("has been restored").wait_for()
    save(page)
    page.get_by_text("had already been saved").wait_for()

    page.go_back()
    page.fill("[name=title]", "Typed title")
    save(page)
    page.get_by_text("had already been saved").wait_for()
    assert Study.objects.get().title == "Typed title"


def test_back_and_save_repeats_neither_an_adverse_event_nor_a_consent(live_server, open_page):
    team = make_team()
    subject = team.enrol()
    add_consent_form(team.coordinator, team.study, "2")
    page = open_page(live_server.url, "coordinator", PASSWORD)

    def fill_event():
        page.select_option("[name=kind]", "adverse-event")
        page.fill("[name=description]", "Bruise under the cuff")
        for name in ("severity", "relation"):
            page.select_option(f"[name={name}]", index=1)

    def fill_consent():
        page.fill("main [type=date]", "2026-02-01")

    for link, fill in (("Log an event", fill_event), ("Record consent", fill_consent)):
        page.goto(subject.get_absolute_url())
        page.get_by_role("link", name=link).click()
        for is_repeat in (False, True):
            page.wait_for_load_state()
            fill()
            with page.expect_event("load"):
                page.locator("main .button.primary").click()
            assert page.get_by_text("had already been saved").count() == is_repeat
            page.go_back()
    assert (team.study.incidents.count(), subject.consents.count()) == (1, 2)


def test_values_return_after_a_time_out_but_never_for_the_next_user(page):
    make_user("colleague")
    for username, expected in (("nurse", "Typed title"), ("colleague", "")):
        Session.objects.all().delete()
        with page.expect_navigation(url="**/sign-in/**"):
            save(page)
        sign_in(page, username)
        assert page.input_value("[name=title]") == expected
    assert "Typed title" not in page.evaluate("JSON.stringify([sessionStorage, localStorage])")

    page.goto("/account/tokens/new/")
    page.fill("[name=password]", PASSWORD)
    page.fill("[name=name]", "My script")
    stored = page.evaluate("JSON.stringify(sessionStorage)")
    assert "My script" in stored and PASSWORD not in stored
    with page.expect_event("load"):
        page.get_by_role("button", name="Sign out").click()
    assert "My script" not in page.evaluate("JSON.stringify(sessionStorage)")


def test_a_warning_comes_before_the_time_out_and_errors_still_show(page):
    page.clock.install()
    page.reload()
    page.route("**/sign-in/status/", lambda route: route.fulfill(json=almost_over()))
    page.clock.fast_forward(31_000)
    page.get_by_text("You will be signed out in").wait_for()
    page.unroute("**/sign-in/status/")
    page.get_by_role("button", name="Stay signed in").click()
    page.get_by_text("You will be signed out in").wait_for(state="hidden")

    page.fill("[name=title]", " ")
    with page.expect_event("load"):
        save(page)
    page.get_by_text("This field is required.").wait_for()


def almost_over():
    return {"user": make_user("nurse").pk, "seconds_left": 90, "csrf_token": ""}
