"""Import 10,000 readings on SQLite: its CPU time, and what other users notice meanwhile."""

import random
import re
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.pages import User, report
from tests.installation import Installation

TARGET_CPU_S = 17
SUBJECTS, OTHER_USERS = 20, 4
PAGES = ("", "subjects/", "subjects/{subject}/", "sessions/{session}/", "trail/")
INSIDE = "tests.large_import:"


def work_until(user: User, finished: threading.Event) -> None:
    draw = random.Random(user.seat["session"])
    user.open("subjects/")
    while not finished.wait(draw.uniform(0, 1)):
        user.save_reading() if draw.random() < 0.5 else user.open(draw.choice(PAGES))


def import_from_the_page(user: User, table: bytes) -> set[str]:
    """Preview, confirm and follow the progress page. Returns the percentages that it showed."""
    user.open("subjects/")
    address, files = f"{user.root}imports/new/", {"file": ("large.csv", table)}
    form = {"csrfmiddlewaretoken": user.browser.cookies["csrftoken"], "consented_on": "2026-01-05"}
    preview = user.browser.post(address, form, files=files).text
    form["confirm"] = re.findall(r'name="confirm" value="(\w+)"', preview)[0]
    page, shown = user.browser.post(address, form, files=files), set()
    while percent := re.findall(r'<progress max="100" value="(\d+)"', page.text):
        shown.add(percent[0])
        time.sleep(0.5)
        page = user.browser.get(page.url)
    assert "The file was imported" in page.text, page.text
    return shown


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Installation(folder) as site:
        site.call("pulsegrade.server:migrate")
        site.call("tests.large_study:build", SUBJECTS, 0, 1 + OTHER_USERS)
        importer, *others = (User(site.address, s) for s in site.call("tests.large_study:seats"))
        cpu_s, count = site.call(INSIDE + "cpu_seconds_and_readings")
        print(f"{count:,} readings in {cpu_s:.1f} s of CPU (target: under {TARGET_CPU_S})")
        site.serve()
        table, finished = site.call(INSIDE + "table"), threading.Event()
        with ThreadPoolExecutor(OTHER_USERS) as pool:
            working = [pool.submit(work_until, user, finished) for user in others]
            started = time.perf_counter()
            try:
                shown = import_from_the_page(importer, table)
            finally:
                finished.set()
            elapsed_s = time.perf_counter() - started
            for each in working:
                each.result()
        count, problems = site.call(INSIDE + "readings_and_problems", importer.seat["study"])
        print(f"From the page: {count:,} readings in {elapsed_s:.1f} s, preview included")
        print(f"  progress shown: {', '.join(sorted(shown, key=int))} %")
        print(f"  {len(problems)} problems in the trail")
        report(f"{OTHER_USERS} other users of the same study meanwhile", others)


if __name__ == "__main__":
    main()
