import re
import subprocess
import sys
import time
from base64 import b32decode
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.management import call_command
from django.test import Client
from django.utils import timezone
from django_otp.oath import totp
from rest_framework.test import APIClient

from audit.accounts.tokens import issue_token
from audit.models import ApiToken, TrailEntry, User
from audit.sign_in.views import first_account_path
from audit.verification import trail_problems
from studies.locking import services as locking_services
from studies.setup import services as setup_services
from tests.fixtures import PASSWORD, api_for, client_for, make_user

pytestmark = pytest.mark.django_db

NEW = {"new_password1": "correct horse battery", "new_password2": "correct horse battery"}
FIRST = {"username": "first", "last_name": "Account", **NEW}


def sign_in(username, password=PASSWORD, code="", client=None, **extra):
    data = {"username": username, "password": password, "code": code}
    return (client or Client()).post("/sign-in/", data, **extra)


def account_actions():
    return list(TrailEntry.objects.filter(chain=0).values_list("action", flat=True))


def secret_on(response):
    return re.search(r'id="(?:secret|key)">([^<]+)', response.text)[1]


@pytest.fixture
def administrator():
    return User.objects.create_superuser("administrator", password=PASSWORD)


def test_an_empty_installation_leads_to_the_first_account_once(client):
    assert client.get("/", follow=True).redirect_chain[-1][0] == "/first-account/"
    assert "too short" in client.post("/first-account/", FIRST | {"new_password1": "short"}).text
    assert "Your studies" in client.post("/first-account/", FIRST, follow=True).text
    Client().post("/first-account/", FIRST | {"username": "second"})
    assert list(User.objects.values_list("username", "is_superuser")) == [("first", True)]


def test_on_a_public_server_the_first_account_needs_the_consoles_key(client, settings):
    settings.PUBLIC_URL = "https://trial.example.org"
    assert client.post("/first-account/", FIRST).status_code == 403
    assert client.post(first_account_path(), FIRST).status_code == 302


def test_five_wrong_passwords_lock_the_account_even_against_the_right_one():
    make_user("a"), make_user("b")
    assert [sign_in("a", "wrong").status_code for _ in range(5)] == [400] * 4 + [429]
    assert sign_in("a").status_code == 429
    assert sign_in("b").status_code == 302
    assert {"wrong credentials", "locked out", "signed in"} <= set(account_actions())


def test_wrong_passwords_at_signing_lock_the_account_too(team):
    locking_services.lock_study(team.investigator, team.study)
    api, url = api_for(team.investigator), f"/api/v1/studies/{team.study.pk}/unlock/"
    asked = {"username": "investigator", "reason": "x"}
    codes = [api.post(url, asked | {"password": each}).status_code for each in [*"12345", PASSWORD]]
    assert codes == [400] * 4 + [429] * 2
    assert sign_in("investigator").status_code == 429


def test_one_address_cannot_try_many_accounts_and_typed_names_are_not_kept():
    make_user("a")
    for number in range(30):
        sign_in(f"guess-{number}", "wrong")
    assert "Too many attempts" in sign_in("a").text
    assert not TrailEntry.objects.filter(target_label__contains="guess").exists()


def test_signing_in_never_leads_to_another_host():
    make_user("a")
    assert sign_in("a", QUERY_STRING="next=//example.org/").url == "/"
    assert sign_in("a", QUERY_STRING="next=/account/").url == "/account/"


def test_an_idle_sign_in_ends_and_polling_does_not_keep_it(monkeypatch):
    client = client_for(make_user("a"))
    client.get("/")
    expiry = Session.objects.get().expire_date
    assert timedelta(minutes=29) < expiry - timezone.now() <= timedelta(minutes=30)
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    client.get("/", headers={"HX-Request": "true"})
    assert Session.objects.get().expire_date == expiry
    client.get("/")
    assert Session.objects.get().expire_date > expiry
    Session.objects.update(expire_date=timezone.now())
    assert client.get("/", headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    assert client.get("/").url.startswith("/sign-in/")


def test_an_invitation_works_once(administrator):
    page = client_for(administrator).post(
        "/accounts/invite/", {"username": "new", "last_name": "N"}
    )
    link, invited = secret_on(page), Client()
    invited.post(invited.get(link).url, NEW)
    assert sign_in("new", NEW["new_password1"]).status_code == 302
    assert "no longer works" in Client().get(link, follow=True).text
    assert not list(trail_problems())


def test_a_reset_ends_password_sign_ins_and_tokens(administrator):
    user = make_user("a")
    pages, api = client_for(user), api_for(user)
    assert pages.post(f"/accounts/{administrator.pk}/reset/", {"reason": "x"}).status_code == 403
    client_for(administrator).post(f"/accounts/{user.pk}/reset/", {"reason": "Forgot"})
    assert pages.get("/").status_code == 302
    assert api.get("/api/v1/studies/").status_code == 401
    assert sign_in("a").status_code == 400


def test_the_console_makes_a_reset_link_and_its_commands_are_on_the_trail(capsys, administrator):
    call_command("reset_link", "administrator")
    path = capsys.readouterr().out.strip().removeprefix("http://127.0.0.1:8000")
    assert "Choose your password" in Client().get(path, follow=True).text
    assert account_actions() == ["account created", "password reset"]


def test_the_last_administrator_stays(administrator):
    change = {"last_name": "A", "is_active": "on", "reason": "x"}
    page = client_for(administrator).post(f"/accounts/{administrator.pk}/", change)
    assert "One administrator must remain" in page.text
    assert User.objects.get().is_superuser


def test_a_study_can_require_an_authenticator(team):
    old_token, client = api_for(team.monitor), client_for(team.monitor)
    setup_services.correct_study(
        team.coordinator, team.study, {"requires_second_factor": True}, "Sponsor"
    )
    page = team.study.get_absolute_url()
    assert "requires an authenticator" in client.get(page).text
    key = b32decode(secret_on(client.get("/account/authenticator/")))
    assert b"<svg" in client.get("/account/authenticator.svg").content
    client.post("/account/authenticator/", {"password": PASSWORD, "code": f"{totp(key):06}"})
    assert client.get(page).status_code == 200
    assert old_token.get(f"/api/v1{page}").status_code == 403

    assert "needs the code" in sign_in("monitor").text
    again, code = Client(), f"{totp(key, drift=1):06}"
    sign_in("monitor", code=code, client=again)
    assert again.get(page).status_code == 200
    assert "wrong or was used" in sign_in("monitor", code=code).text


def test_tokens_are_hashed_expire_and_can_be_revoked():
    user = make_user("a")
    asked = {"username": "a", "password": PASSWORD}
    secret = APIClient().post("/api/v1/tokens/new/", asked).json()["token"]
    assert secret not in str(list(ApiToken.objects.values())) + str(
        list(TrailEntry.objects.values())
    )
    api = APIClient(headers={"Authorization": f"Bearer {secret}"})
    (listed,) = api.get("/api/v1/tokens/").json()["results"]
    assert api.post(f"/api/v1/tokens/{listed['id']}/revoke/").status_code == 200
    assert [api.get("/api/v1/tokens/").status_code for _ in range(31)] == [401] * 30 + [429]
    expired = APIClient(headers={"Authorization": f"Bearer {issue_token(user, 'old', days=0)}"})
    assert "expired" in expired.get("/api/v1/tokens/", REMOTE_ADDR="127.0.0.2").json()["detail"]


def test_a_token_from_the_page_works():
    asked = {"name": "capture", "days": 5, "password": PASSWORD}
    secret = secret_on(client_for(make_user("a")).post("/account/tokens/new/", asked))
    api = APIClient(headers={"Authorization": f"Bearer {secret}"})
    assert api.get("/api/v1/studies/").status_code == 200


def test_production_settings_pass_djangos_deployment_check(tmp_path):
    command = [sys.executable, "-m", "pulsegrade", "manage", "check", "--deploy"]
    environment = {"PULSEGRADE_HOME": str(tmp_path), "PULSEGRADE_URL": "https://trial.example.org"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "no issues (0 silenced)" in result.stdout, result.stderr
