"""A whole installation on real processes, for fault tests, browser walks and benchmarks.

    with Installation(folder) as site:
        site.serve()
        study = site.call("tests.faults.inside:make_study", 3)

Importing this needs no Django.
"""

import os
import pkgutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import requests

ROOT = Path(__file__).resolve().parents[1]
# Without cached bytecode, each of many starts would compile SciPy and Django anew.
_LEFT_OUT = ("PULSEGRADE_", "PYTHONDONTWRITEBYTECODE")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, what, patience_s=120):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {patience_s} s for {what}"
        time.sleep(0.1)
    return value


class Installation:
    """`settings` are PULSEGRADE_ variables without that prefix; none of the caller's leak in."""

    def __init__(self, folder, settings_module="pulsegrade.settings", **settings):
        self.folder = Path(folder)
        self.home = self.folder / "home"
        self.log = self.folder / "output.log"
        self.port = free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        self.environment = {
            **{name: text for name, text in os.environ.items() if not name.startswith(_LEFT_OUT)},
            **{f"PULSEGRADE_{name}": str(value) for name, value in settings.items()},
            "PULSEGRADE_HOME": str(self.home),
            "DJANGO_SETTINGS_MODULE": settings_module,
            "PYTHONPATH": str(ROOT),
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        self.server = None
        self._processes = []
        self._console = ProcessPoolExecutor(1, get_context("spawn"), _enter, (self.environment,))

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        self._console.submit(int)  # starts it now, beside the server
        return self

    def __exit__(self, *error):
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            self.stop(process)
        self._console.shutdown(cancel_futures=True)

    def start(self, *words):
        """Run `pulsegrade WORDS` in the background, with its output in `log`."""
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", "pulsegrade", *map(str, words)],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process

    def run(self, *words):
        """Run `pulsegrade WORDS` to its end."""
        command = [sys.executable, "-m", "pulsegrade", *map(str, words)]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True)

    def serve(self, *options):
        self.server = self.start("serve", "--port", self.port, *options)
        wait_until(self._answers, "the server")
        return self.server

    def _answers(self):
        assert self.server.poll() is None, self.log.read_text()
        with suppress(requests.RequestException):
            return requests.get(f"{self.address}/health/", timeout=5).ok

    def stop(self, process, number=signal.SIGTERM):
        process.send_signal(number)
        try:
            return process.wait(40)
        except subprocess.TimeoutExpired:
            process.kill()
            raise

    def call(self, function, *arguments):
        """Run `module:name` in a process that has this installation's Django."""
        return self._console.submit(_call, function, arguments).result()


def _enter(environment):
    from pulsegrade.startup import start_django

    os.environ.clear()
    os.environ.update(environment)
    start_django()


def _call(function, arguments):
    from django.db import close_old_connections

    close_old_connections()
    return pkgutil.resolve_name(function)(*arguments)
