"""Studies with a member in each role, made through the product's own services."""

from dataclasses import dataclass
from datetime import date

import pytest
from django.core.cache import cache
from django.db import connection
from django.db.backends.base.operations import BaseDatabaseOperations
from django.test import Client
from rest_framework.test import APIClient

from audit.accounts.tokens import issue_token
from audit.models import User
from studies.equipment import services as equipment_services
from studies.models import Study, StudyDevice
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services
from studies.team import services as team_services

PASSWORD = "a long test password"


@dataclass
class Team:
    study: Study
    coordinator: User
    technician: User
    investigator: User
    monitor: User
    reference: StudyDevice
    test: StudyDevice

    def member(self, username, *roles, site=None):
        user = make_user(username)
        team_services.set_member(self.coordinator, self.study, user, roles, site)
        return user

    def enrol(self, code="001", site=None, **details):
        details = {"sex": "F", "age": 44, "arm_cm": 30, "direct_mm": 600} | details
        site = site or self.study.sites.first()
        return subject_services.enrol_subject(
            self.coordinator, site, code=code, consented_on=date(2026, 1, 5), **details
        )

    def session(self, code="001", site=None, **options):
        """An open session of a newly enrolled subject."""
        return session_services.open_session(self.technician, self.enrol(code, site), **options)


def make_user(username):
    return User.objects.filter(username=username).first() or User.objects.create_user(
        username, password=PASSWORD
    )


def make_team(template="iso", **details):
    coordinator = make_user("coordinator")
    study = setup_services.create_study(
        coordinator, template=template, **{"title": "A study"} | details
    )
    others = {role: make_user(role) for role in ("technician", "investigator", "monitor")}
    for role, user in others.items():
        team_services.set_member(coordinator, study, user, [role])
    devices = {
        role: equipment_services.register_device(
            coordinator, study, role=role, name=f"{role.title()} device", serial_number=f"{role}-1"
        )
        for role in ("reference", "test")
    }
    return Team(study, coordinator, **others, **devices)


def client_for(user):
    client = Client()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def api_for(user):
    return APIClient(headers={"Authorization": f"Bearer {issue_token(user, 'tests')}"})


def drop_trail_guards():
    """What the database's owner could do before tampering."""
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            for event in ("update", "delete", "replace"):
                cursor.execute(f"DROP TRIGGER IF EXISTS trail_refuses_{event}")
        else:
            cursor.execute("DROP TRIGGER IF EXISTS trail_refuses_change ON audit_trailentry")


@pytest.fixture(scope="session", autouse=True)
def _flushable_trail():
    """Django empties every table after a transactional test, then reinstalls the guards."""
    flush = BaseDatabaseOperations.execute_sql_flush

    def unguarded_flush(self, statements):
        drop_trail_guards()
        flush(self, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", unguarded_flush)
        yield


@pytest.fixture(autouse=True)
def _fresh_rate_limits():
    cache.clear()


@pytest.fixture
def team(db):
    """A blood-pressure study in ISO sequence."""
    return make_team()


@pytest.fixture
def pwv_team(db):
    return make_team("artery")
