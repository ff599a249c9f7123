"""One account for each role, with random passwords."""

import secrets
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from audit import trail
from audit.models import User
from studies.models import Study
from studies.roles import Role
from studies.setup import services as setup_services
from studies.team import services as team_services

ROLES = {
    "coordinator": Role.COORDINATOR,
    "technician": Role.TECHNICIAN,
    "observer-a": Role.TECHNICIAN,
    "observer-b": Role.TECHNICIAN,
    "investigator": Role.INVESTIGATOR,
    "monitor": Role.MONITOR,
}


@dataclass(frozen=True)
class Staff:
    users: dict[str, User]
    passwords: dict[str, str]

    def __getitem__(self, username: str) -> User:
        return self.users[username]

    def start_study(self, template: str, **details: Any) -> Study:
        study = setup_services.create_study(self["coordinator"], template=template, **details)
        for username, role in ROLES.items():
            if role != Role.COORDINATOR:
                team_services.set_member(self["coordinator"], study, self[username], [role])
        return study


@transaction.atomic
def demo_staff() -> Staff:
    """Create the accounts, or give those of an earlier run new passwords."""
    staff = Staff({}, {})
    for username in ROLES:
        user = User.objects.filter(username=username).first() or User(
            username=username,
            first_name="Demo",
            last_name=username,
            is_superuser=username == "coordinator",
        )
        staff.users[username], staff.passwords[username] = user, secrets.token_hex(8)
        user.set_password(staff.passwords[username])
        trail.save(user, None, "demo password set")
    return staff
