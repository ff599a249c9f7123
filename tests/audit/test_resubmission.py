"""Every form is safe to send twice."""

import re
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import OperationalError, connection

from audit import resubmission
from common.models import FormReceipt
from studies.models import Study
from studies.setup import services as setup_services
from tests.fixtures import client_for, make_team, make_user

NEW_STUDY = "/studies/new/"
STUDY = {"title": "Twice", "template": "iso"}


@pytest.fixture
def browser(db):
    return client_for(make_user("nurse"))


def token(browser):
    page = browser.get(NEW_STUDY).text
    return {"csrfmiddlewaretoken": re.search(r'csrfmiddlewaretoken" value="(\w+)', page)[1]}


def studies():
    return Study.objects.filter(title="Twice").count()


@pytest.mark.parametrize("identity", [lambda browser: {"page_visit": "1"}, token])
def test_a_retry_leads_to_the_first_result_whatever_came_between(browser, identity):
    data = STUDY | identity(browser)
    first = browser.post(NEW_STUDY, data)
    make_team()
    second = browser.post(NEW_STUDY, data, follow=True)
    assert studies() == 1
    assert second.redirect_chain == [(first["Location"], 302)]
    assert resubmission.ALREADY_SAVED in second.text


def test_back_and_save_without_the_script_saves_once(browser):
    for _ in range(2):
        browser.post(NEW_STUDY, STUDY | token(browser))
    assert studies() == 1


@pytest.mark.parametrize("difference", [{"page_visit": "2"}, {"sponsor": "Another"}])
def test_a_new_visit_or_other_values_are_a_new_entry(browser, difference):
    data = STUDY | {"page_visit": "1"}
    browser.post(NEW_STUDY, data)
    browser.post(NEW_STUDY, data | difference)
    assert studies() == 2


def test_another_user_is_never_taken_for_a_repeat(browser):
    for client in (browser, client_for(make_user("colleague"))):
        client.post(NEW_STUDY, STUDY | {"page_visit": "1"})
    assert studies() == 2


def test_a_failure_before_the_commit_leaves_no_receipt(browser, monkeypatch):
    def fail(**fields):
        raise OperationalError("database is locked")

    browser.raise_request_exception = False
    data = STUDY | {"page_visit": "1"}
    with monkeypatch.context() as patch:
        patch.setattr(setup_services, "ConsentForm", fail)
        assert browser.post(NEW_STUDY, data).status_code >= 500
    assert (studies(), FormReceipt.objects.count()) == (0, 0)
    browser.post(NEW_STUDY, data)
    assert studies() == 1


def test_a_failure_after_the_commit_does_not_save_again(browser, monkeypatch):
    browser.raise_request_exception = False
    data = STUDY | {"page_visit": "1"}
    monkeypatch.setattr(resubmission, "_WAIT_FOR_FIRST_S", 0)
    with monkeypatch.context() as patch:
        patch.setattr("studies.setup.views.redirect", lambda *route: 1 / 0)
        assert browser.post(NEW_STUDY, data).status_code == 500
    assert resubmission.INTERRUPTED in browser.post(NEW_STUDY, data, follow=True).text
    assert studies() == 1


def test_a_wrong_password_is_rejected_each_time(browser):
    data = {"name": "Script", "days": 1, "password": "wrong", "page_visit": "1"}
    for _ in range(2):
        assert "notice error" in browser.post("/account/tokens/new/", data).text
    assert not FormReceipt.objects.exists()


def test_simultaneous_requests_save_once(transactional_db, monkeypatch):
    user, both_checked = make_user("nurse"), Barrier(2)
    create = setup_services.create_study

    def create_together(*args, **kwargs):
        both_checked.wait(30)
        return create(*args, **kwargs)

    def send(client):
        try:
            return client.post(NEW_STUDY, STUDY | {"page_visit": "1"})["Location"]
        finally:
            connection.close()

    monkeypatch.setattr(setup_services, "create_study", create_together)
    monkeypatch.setattr(resubmission, "_WAIT_FOR_FIRST_S", 30)
    with ThreadPoolExecutor(2) as pool:
        locations = set(pool.map(send, [client_for(user), client_for(user)]))
    assert locations == {f"/studies/{Study.objects.get().pk}/set-up/protocol/"}
