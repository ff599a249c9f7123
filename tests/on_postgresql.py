"""`python -m tests.on_postgresql [pytest's options]`: the database tests on a private server."""

import os
import subprocess
import sys

from tests.services import Postgres

if __name__ == "__main__":
    with Postgres() as server:
        environment = os.environ | {"PULSEGRADE_DATABASE_URL": server.settings["DATABASE_URL"]}
        command = [sys.executable, "-m", "pytest", "--database-only", *sys.argv[1:]]
        sys.exit(subprocess.run(command, env=environment).returncode)
