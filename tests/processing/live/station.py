"""A real server on a data folder of its own, with captures beside it. Benchmarks use it too."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from tests.devices.ports import command, wait_until

ROOT = Path(__file__).resolve().parents[3]


class Station:
    """A simulated study with open sessions, numbered from 1, and a technician's token."""

    def __init__(self, folder, template="artery", sessions=1):
        self.home, self.spool, self.port = folder / "server", folder / "spool", 0
        own = {key: value for key, value in os.environ.items() if not key.startswith("PULSEGRADE_")}
        self.environment = own | {
            "PULSEGRADE_HOME": str(self.home),
            "DJANGO_SETTINGS_MODULE": "pulsegrade.settings",
        }
        seeding = [sys.executable, "-m", __name__, template, str(sessions)]
        printed = subprocess.check_output(seeding, env=self.environment, cwd=ROOT, text=True)
        self.environment["PULSEGRADE_TOKEN"], self.password = printed.splitlines()
        self._running = ExitStack()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.server.terminate()
        self.server.wait(30)
        self._running.close()

    def start(self):
        self.server = self._running.enter_context(self.run(f"serve --port {self.port}"))
        self.address = self.server.stdout.readline().split()[-1].rstrip("/")
        self.port = int(self.address.rsplit(":", 1)[1])

    def kill(self):
        self._running.close()

    def run(self, words):
        return command(words, env=self.environment)

    def capture(self, port, profile="dual-tonometer", session=1, more=""):
        server = f"--server {self.address} --session {session} --spool {self.spool}"
        return self.run(f"capture --port {port} --profile {profile} {server} --json {more}")

    def query(self, statement):
        with closing(sqlite3.connect(self.home / "pulsegrade.sqlite3", timeout=30)) as database:
            return database.execute(statement).fetchall()

    def received_bytes(self):
        return self.query("SELECT max(end_byte) FROM processing_chunk")[0][0] or 0

    def readings(self, count=1):
        statement = 'SELECT "values" FROM studies_reading ORDER BY session_id'
        wait_until(lambda: len(self.query(statement)) >= count)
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


def _seed(template, sessions):
    from pulsegrade.startup import start_django

    start_django()
    from django.core.management import call_command

    from audit.tokens import issue_token
    from tests.fixtures import PASSWORD, make_team

    call_command("migrate", verbosity=0)
    team = make_team(template, is_simulated=True)
    for number in range(1, sessions + 1):
        team.session(f"{number:03}")
    print(issue_token(team.technician, "capture"), PASSWORD, sep="\n")


if __name__ == "__main__":
    _seed(sys.argv[1], int(sys.argv[2]))
