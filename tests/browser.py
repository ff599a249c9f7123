"""Chromium for the tests marked `browser`.

Wait for the next page with `expect_event("load")`. `expect_navigation` returns too early, because
saving a form first changes the history state of the page that is being left.
"""

import os
import shutil
from contextlib import contextmanager

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    assert executable, "Chromium is not on PATH"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET)
        yield browser
        browser.close()


def signed_in_page(browser, address, username=None, password=None, *, problems):
    """A page in a browser profile of its own. Script and policy errors go into `problems`."""
    page = browser.new_context(base_url=address, viewport={"width": 1280, "height": 860}).new_page()
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "console",
        lambda line: "Content Security Policy" in line.text and problems.append(line.text),
    )
    if username is None:
        return page
    page.goto("/sign-in/")
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Sign out").wait_for()
    return page


@pytest.fixture
def open_page(monkeypatch):
    """`open_page(address, username, password)`; a script error on any page fails the test."""
    # Playwright runs an event loop in this thread, which Django would take for async code.
    monkeypatch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "true")
    problems = []
    with chromium() as browser:
        yield lambda *sign_in: signed_in_page(browser, *sign_in, problems=problems)
    assert not problems
