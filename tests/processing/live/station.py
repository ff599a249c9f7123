"""A real server on a data folder of its own, with captures beside it. Benchmarks use it too."""

import json
import signal
import sqlite3
from contextlib import closing, contextmanager

from tests.devices.ports import command
from tests.installation import Installation, wait_until


class Station(Installation):
    """A simulated study with open sessions, numbered from 1, and a technician's token."""

    def __init__(self, folder, template="artery", sessions=1):
        super().__init__(folder)
        self.spool, self._study = folder / "spool", (template, sessions)

    def __enter__(self):
        super().__enter__()
        token, self.password = self.call(f"{__name__}:seed", *self._study)
        self.environment = self.environment | {"PULSEGRADE_TOKEN": token}
        self.serve()
        return self

    def kill(self):
        self.stop(self.server, signal.SIGKILL)

    def command(self, words):
        return command(words, env=self.environment)

    def capture(self, port, profile="dual-tonometer", session=1, more=""):
        server = f"--server {self.address} --session {session} --spool {self.spool}"
        return self.command(f"capture --port {port} --profile {profile} {server} --json {more}")

    def query(self, statement):
        with closing(sqlite3.connect(self.home / "pulsegrade.sqlite3", timeout=30)) as database:
            return database.execute(statement).fetchall()

    def received_bytes(self):
        return self.query("SELECT max(end_byte) FROM processing_chunk")[0][0] or 0

    def readings(self, count=1):
        statement = 'SELECT "values" FROM studies_reading ORDER BY session_id'
        wait_until(lambda: len(self.query(statement)) >= count, "the readings")
        return [json.loads(values) for (values,) in self.query(statement)]

    def stored_journal(self, session=1):
        ((sha256,),) = self.query(
            f"SELECT sha256 FROM processing_capture WHERE session_id={session}"
        )
        return next((self.home / "files").rglob(sha256)).read_bytes()


def result_of(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return json.loads(output)


@contextmanager
def simulator(words):
    """Yields the port of a `pulsegrade simulate`."""
    with command(f"simulate {words}") as process:
        yield process.stdout.readline().strip()


def seed(template, sessions):
    from django.core.management import call_command

    from audit.accounts.tokens import issue_token
    from tests.fixtures import PASSWORD, make_team

    call_command("migrate", verbosity=0)
    team = make_team(template, is_simulated=True)
    for number in range(1, sessions + 1):
        team.session(f"{number:03}")
    return issue_token(team.technician, "capture"), PASSWORD
