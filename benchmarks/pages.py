"""Page times in a study of 850 subjects and 100,000 trail entries, alone and with 20 users at once.

It runs on SQLite, then moves the same study to a private PostgreSQL by backup and restore. There
it also shares the users between two servers, as a proxy in a larger installation would.
"""

import random
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import requests

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.installation import Installation
from tests.services import Postgres

SUBJECTS, TRAIL_ENTRIES, USERS = 850, 100_000, 20
TARGET_MS = 300
REPEATS = 20
CROWD_S, LONGEST_PAUSE_S, SAVING_PROPORTION = 45, 4, 0.2
PATIENCE_S = 120
INSIDE = "tests.large_study:"
PAGES = (
    "", "subjects/", "subjects/?q=S8&page=2", "subjects/{subject}/", "sessions/",
    "sessions/{session}/", "sessions/{session}/status/", "readings/{reading}/", "trail/",
    "trail/?page=1000", "trail/?q=S42", "trail/?code=S42", "recruitment/", "results/",
    "results/{device}/iso81060-2/", "pairs/{device}/iso81060-2/", "reports/",
)  # fmt: skip

Times = dict[str, list[float]]


class User:
    def __init__(self, address: str, seat: dict[str, Any]) -> None:
        self.root, self.seat = f"{address}/studies/{seat['study']}/", seat
        self.browser = requests.Session()
        self.browser.cookies.set("sessionid", seat["cookie"])
        self.times_ms: Times = defaultdict(list)
        self.saved = self.errors = 0

    def open(self, page: str) -> None:
        self._timed(page, "get", page.format(**self.seat))

    def save_reading(self) -> None:
        form = {
            "csrfmiddlewaretoken": self.browser.cookies["csrftoken"],
            "attempt": self.saved + 1,
            "repeat_reason": "Benchmark",
            "sbp": 120,
            "dbp": 80,
        }
        page = "sessions/{session}/?step=T1&device={device}".format(**self.seat)
        self.saved += _is_good(self._timed("saving a reading", "post", page, data=form))

    def _timed(self, name: str, method: str, page: str, **options: Any) -> requests.Response:
        started = time.perf_counter()
        response = self.browser.request(method, self.root + page, timeout=PATIENCE_S, **options)
        self.times_ms[name].append(1000 * (time.perf_counter() - started))
        self.errors += not _is_good(response)
        return response

    def work(self, seed: int) -> None:
        draw, end = random.Random(seed), time.monotonic() + CROWD_S
        self.open("subjects/")
        while time.monotonic() < end:
            time.sleep(draw.uniform(0, LONGEST_PAUSE_S))
            self.save_reading() if draw.random() < SAVING_PROPORTION else self.open(
                draw.choice(PAGES)
            )


def _is_good(response: requests.Response) -> bool:
    return response.status_code == 200 and "/sign-in/" not in response.url


def report(title: str, users: list[User]) -> None:
    count = sum(len(taken) for user in users for taken in user.times_ms.values())
    print(f"\n{title}: {count} requests, {sum(user.errors for user in users)} errors")
    _table(f"response (target: p95 under {TARGET_MS})", [user.times_ms for user in users])


def _table(title: str, of_users: list[Times]) -> None:
    times: Times = defaultdict(list)
    for of_user in of_users:
        for page, taken in of_user.items():
            times[page] += taken
    print(f"  {title:36} count median    p95    max (ms)")
    pages = list(times.values())
    for page, taken in [*sorted(times.items()), ("ALL PAGES", list(np.concatenate(pages)))]:
        figures = "".join(f"{each:7.0f}" for each in np.percentile(taken, [50, 95, 100]))
        print(f"    {page or 'overview':34}{len(taken):6}{figures}", flush=True)


def measure(name: str, sites: list[Installation]) -> None:
    """The sites are servers of one database."""
    for site in sites:
        site.serve()
    seats = sites[0].call(INSIDE + "seats")
    alone = [User(site.address, seats[0]) for site in sites]
    for user, page in product(alone, PAGES * REPEATS):
        user.open(page)
    report(f"{name}, one user, first requests included", alone)
    crowd = [User(site.address, seat) for site, seat in zip(cycle(sites), seats)]
    with ThreadPoolExecutor(USERS) as pool:
        list(pool.map(User.work, crowd, range(USERS)))
    report(f"{name}, {USERS} users reading and saving", crowd)
    stored, problems = sites[0].call(INSIDE + "typed_readings_and_problems")
    print(f"  {sum(user.saved for user in crowd)} readings saved, {stored} stored")
    print(f"  {len(problems)} problems in the trail")


def measure_on_postgresql(name: str, folder: Path, backup: Path, servers: int) -> None:
    with Postgres() as database, ExitStack() as stack:
        sites = [
            stack.enter_context(Installation(folder, **database.settings)) for _ in range(servers)
        ]
        sites[0].run("restore", backup).check_returncode()
        measure(name, sites)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        backup = Path(folder, "backup.zip")
        with Installation(Path(folder, "sqlite")) as site:
            site.call("pulsegrade.server:migrate")
            site.call(INSIDE + "build", SUBJECTS, TRAIL_ENTRIES, USERS)
            site.run("backup", backup).check_returncode()
            measure("SQLite", [site])
        measure_on_postgresql("PostgreSQL", Path(folder, "one"), backup, 1)
        measure_on_postgresql("PostgreSQL with two servers", Path(folder, "two"), backup, 2)


if __name__ == "__main__":
    main()
