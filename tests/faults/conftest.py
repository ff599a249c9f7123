"""Three running installations, and a client that remembers which uploads were accepted."""

import itertools
from contextlib import ExitStack

import pytest
import requests

from tests import services
from tests.installation import Installation, wait_until
from tests.pulses import two_pulses_csv

STEPS = ("T1", "T2", "T3", "R1", "R2", "R3")
STACKS = {
    "embedded": {},
    "redis": {"database": services.Postgres, "broker": services.Redis, "storage": services.S3},
    "rabbitmq": {"database": services.Postgres, "broker": services.RabbitMq},
}
_numbers = itertools.count()


def pytest_generate_tests(metafunc):
    if "site" in metafunc.fixturenames:
        stacks = [
            pytest.param(name, marks=pytest.mark.services if parts else pytest.mark.processes)
            for name, parts in STACKS.items()
        ]
        metafunc.parametrize("site", stacks, indirect=True, scope="module")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test with `only_on` is left out for the other stacks."""
    items[:] = [item for item in items if _fits(item)]


def _fits(item):
    stacks = getattr(getattr(item, "function", None), "only_on", None)
    return stacks is None or item.callspec.params["site"] in stacks


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """`serve` with its workers; with PostgreSQL, a `worker` of two processes beside it."""
    with ExitStack() as stack:
        parts = {name: stack.enter_context(kind()) for name, kind in STACKS[request.param].items()}
        settings = {name: text for part in parts.values() for name, text in part.settings.items()}
        folder = tmp_path_factory.mktemp(request.param)
        site = Installation(
            folder, "tests.faults.settings", JOB_LEASE_S=4, LOG_LEVEL="INFO", **settings
        )
        stack.enter_context(site)
        site.parts, site.options = parts, ("--workers", 0) if parts else ()
        site.analysing_processes = 2 if parts else 1
        site.serve(*site.options)
        if parts:
            site.start("worker", "--recordings", site.analysing_processes)
        yield site


class Trial:
    def __init__(self, site):
        self.site, self.accepted = site, set()
        self.study = self.call("make_study", 2)
        self.base = f"{site.address}/api/v1/studies/{self.study['id']}"
        self.headers = {"Authorization": f"Bearer {self.study['token']}"}
        self._places = itertools.product(self.study["sessions"], STEPS)

    def call(self, name, *arguments):
        return self.site.call(f"tests.faults.inside:{name}", *arguments)

    def get(self, route):
        answer = requests.get(f"{self.base}/{route}/", headers=self.headers, timeout=60)
        answer.raise_for_status()
        return answer.json()

    def prepare(self, order="", seconds=12):
        """An upload, whose analysis will `wait`, `crash`, `raise` or `hang` until `release`."""
        number, (session, step) = next(_numbers), next(self._places)
        name = f"PRIVATE-{number}.csv"
        if order:
            (self.site.home / name).write_text(order)
        files = {"files": (name, two_pulses_csv(seed=number, seconds=seconds))}
        data = {"session": session, "step": step}
        address = f"{self.base}/recordings/"
        return requests.Request("POST", address, self.headers, files, data).prepare()

    def send(self, prepared):
        with requests.Session() as session:
            answer = session.send(prepared, timeout=60)
        if answer.ok:
            self.accepted.add(answer.json()["id"])
        return answer

    def upload(self, order=""):
        answer = self.send(self.prepare(order))
        assert answer.status_code == 201, answer.text
        return answer.json()

    def process_of(self, recording, attempt=1):
        """The id of the process that waits in the middle of this attempt."""
        link = (self.site.home / recording["name"]).with_suffix(f".attempt-{attempt}")
        wait_until(link.is_symlink, f"attempt {attempt}")
        return int(link.readlink().name)

    def occupy_workers(self):
        held = [self.upload("wait") for _ in range(self.site.analysing_processes)]
        for recording in held:
            self.process_of(recording)
        return held

    def release(self):
        for order in self.site.home.glob("PRIVATE-*.csv"):
            order.unlink()

    def job(self, recording):
        return self.get(f"jobs/{recording['job']['id']}")

    def wait_for_jobs(self):
        wait_until(
            lambda: not any(each["waiting"] + each["running"] for each in self.get("queues")),
            "the queues to empty",
        )

    def assert_each_analysed_once(self):
        self.wait_for_jobs()
        outcome = self.call("outcome", self.study["id"])
        assert self.accepted
        assert outcome["analyses"] == dict.fromkeys(self.accepted, 1)
        # 0.8 × 600 mm in 60 ms
        assert outcome["pwv"] == pytest.approx([8.0] * len(self.accepted), abs=0.05)
        assert outcome["problems"] == []


@pytest.fixture
def trial(site):
    trial = Trial(site)
    yield trial
    trial.release()
