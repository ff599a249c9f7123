import pytest
from django.urls import reverse

from audit.models import User
from studies.models import Study
from studies.protocols.templates import RECOMMENDED
from studies.setup import services as setup_services
from tests.fixtures import api_for, client_for, make_user

DEVICES = {
    "reference-name": "Mercury", "reference-serial_number": "1",
    "reference-performed_on": "2026-01-01", "reference-due_on": "2027-01-01",
    "test-name": "Monitor", "test-serial_number": "2",
}  # fmt: skip


def rows(prefix, names, *values):
    data = {f"{prefix}-TOTAL_FORMS": 5, f"{prefix}-INITIAL_FORMS": 0}
    for number, row in enumerate(values):
        data |= {
            f"{prefix}-{number}-{name}": value for name, value in zip(names, row, strict=False)
        }
    return data


def cuffs(*values):
    return rows("cuffs", ["name", "lowest_cm", "highest_cm"], *values)


def members(*values):
    return rows("members", ["username", "role", "last_name", "email"], *values)


@pytest.fixture
def coordinator(db):
    return make_user("coordinator")


@pytest.fixture
def study(coordinator):
    return setup_services.create_study(coordinator, template="iso", title="New")


@pytest.fixture
def post(coordinator, study):
    client = client_for(coordinator)
    return lambda step, data: client.post(reverse(f"set-up-{step}", args=[study.pk]), data)


def test_only_the_page_applies_the_recommended_options(coordinator, monkeypatch):
    monkeypatch.setitem(RECOMMENDED, "iso", {"edition": "amd1-2020"})
    client_for(coordinator).post("/studies/new/", {"title": "Page", "template": "iso"})
    api_for(coordinator).post("/api/v1/studies/", {"title": "API", "template": "iso"})
    editions = {
        each.title: each.current_protocol().definition.grading.get("edition")
        for each in Study.objects.all()
    }
    assert editions == {"Page": "amd1-2020", "API": None}


def test_one_error_saves_nothing_and_keeps_every_value(post, study):
    response = post("devices", DEVICES | cuffs(("Adult", 22, 32), ("Large", 42, 32)))
    assert response.status_code == 400 and not study.devices.exists()
    assert "greater than the minimum" in response.text and 'value="Mercury"' in response.text

    assert post("devices", DEVICES | cuffs(("Adult", 22, 32), ("Large", 32, 42))).status_code == 302
    reference, test = study.devices.all()
    assert str(reference.model.units.get().calibrations.get().due_on) == "2027-01-01"
    assert list(map(str, test.model.cuffs.all())) == ["Adult (22-32 cm)", "Large (32-42 cm)"]


def test_coming_back_to_the_devices_adds_only_what_is_missing(post, study):
    post("devices", DEVICES | cuffs())
    post("devices", cuffs(("Adult", 22, 32)))
    assert [each.model.cuffs.count() for each in study.devices.all()] == [0, 1]


@pytest.mark.parametrize("step", ["devices", "team"])
def test_an_empty_request_is_rejected(post, step):
    assert post(step, {}).status_code == 400


def test_roles_add_up_and_only_an_administrator_invites(post, study):
    make_user("nurse")
    wanted = [("Nurse", "technician"), ("coordinator", "investigator")]
    response = post("team", members(*wanted, ("stranger", "monitor", "Stranger")))
    assert "ask an administrator" in response.text and study.members.count() == 1
    post("team", members(*wanted))
    assert {str(each): each.roles for each in study.members.all()} == {
        "coordinator": ["coordinator", "investigator"],
        "nurse": ["technician"],
    }


def test_invitations_are_emailed_only_if_the_whole_page_is_saved(
    post, coordinator, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.EMAIL_HOST = "smtp.invalid"
    coordinator.is_superuser = True
    coordinator.save()
    new = ("observer", "technician", "Observer", "observer@example.org")
    with django_capture_on_commit_callbacks(execute=True):
        assert post("team", members(new, ("mistyped", "monitor"))).status_code == 400
        assert not User.objects.filter(username="observer").exists()
        response = post("team", members(new))
    [message] = mailoutbox
    assert message.to == ["observer@example.org"]
    assert response.context["links"][0].url in message.body
