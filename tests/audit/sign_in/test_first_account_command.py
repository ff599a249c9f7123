import argparse
import io

import pytest

from audit.models import User
from common.errors import InputError
from pulsegrade.commands import first_account
from tests.fixtures import PASSWORD


@pytest.fixture
def run(db, monkeypatch):
    monkeypatch.setattr(first_account, "start_django", lambda: None)
    monkeypatch.setattr("pulsegrade.server.migrate", lambda: None)

    def run(password, *flags):
        parser = argparse.ArgumentParser()
        first_account.add_arguments(parser)
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\r\n"))
        return first_account.run(parser.parse_args(["admin", "--family-name", "Admin", *flags]))

    return run


def test_the_command_creates_one_administrator_with_a_sound_password(run):
    with pytest.raises(InputError, match="--password-stdin"):
        run(PASSWORD)
    with pytest.raises(InputError, match="too short"):
        run("short", "--password-stdin")
    assert run(PASSWORD, "--password-stdin") == 0
    user = User.objects.get()
    assert user.is_superuser and user.check_password(PASSWORD)
    with pytest.raises(InputError, match="already exists"):
        run(PASSWORD, "--password-stdin")
