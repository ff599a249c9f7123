"""How long a dossier and the results page take, for 85 and 850 simulated subjects.

Run from the project's root: .venv/bin/python benchmarks/dossier.py
"""

import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

SIZES = (85, 850)
LOADED_ONCE = ("pulsegrade.urls", "validation.printing")
DOSSIER_TARGET_S, PAGE_TARGET_MS = 5, 300


def cpu_s(work: Callable[[], Any]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def fill(team: Any, subjects: int) -> None:
    """ISO sequences with two observers, written with their trail but without the forms' checks."""
    from django.utils import timezone

    from studies.changes import changing
    from studies.models import Reading, Session, Subject
    from studies.roles import Action

    draw, now, user = random.Random(subjects), timezone.now(), team.coordinator
    site, protocol = team.study.sites.get(), team.study.current_protocol()
    with changing(user, team.study, Action.RECORD) as change:
        for number in range(subjects):
            subject = Subject(study=team.study, site=site, code=f"S{number}", status="enrolled")
            subject.sex, subject.age = "FM"[number % 2], draw.randint(18, 85)
            subject.arm_cm = round(draw.uniform(22, 42), 1)
            change.save(subject, "enrolled")
            session = Session(subject=subject, number=1, protocol=protocol, opened_by=user)
            session.opened_at = session.closed_at = now
            change.save(session, "session opened")
            level, bias = draw.uniform(90, 180), draw.gauss(1, 3)
            takers = [(f"R{n}", team.reference, who) for n in range(5) for who in "AB"]
            for step, device, observer in takers + [(f"T{n}", team.test, "") for n in range(4)]:
                sbp, dbp = (
                    round(value + (draw.uniform(-2, 2) if observer else draw.gauss(bias, 4)))
                    for value in (level, 0.62 * level)
                )
                reading = Reading(session=session, step=step, device=device, observer=observer)
                reading.values, reading.origin = {"sbp": sbp, "dbp": dbp}, "imported"
                reading.entered_at = now
                change.save(reading, "reading entered")


def measure(subjects: int, folder: Path) -> float:
    from django.urls import reverse

    from tests.fixtures import client_for, make_team
    from tests.validation.studies import content_of, issued, signed
    from validation.dossier.verification import verify_dossier
    from validation.reports import exports

    team = make_team(is_simulated=True)
    fill(team, subjects)
    client = client_for(team.investigator)

    def show(route: str) -> None:
        url = reverse(route, args=[team.study.pk])
        assert client.get(url, headers={"host": "localhost"}).status_code == 200

    print(f"\n{subjects} subjects, graded under iso81060-2 and bhs")
    print(f"  results page, first view after a change  {cpu_s(lambda: show('results')):7.2f} s")
    for route in ("results", "pairs", "reports"):
        took_ms = 1000 * statistics.median(cpu_s(lambda r=route: show(r)) for _ in range(5))
        print(f"  {route + ' page, later views':<41}{took_ms:7.0f} ms  (target {PAGE_TARGET_MS})")
    issuing_s = cpu_s(lambda: issued(team))
    print(f"  lock, issue, grade and write the PDF      {issuing_s:6.2f} s")
    signing_s = cpu_s(lambda: signed(team, team.study.reports.get()))
    print(f"  sign, write the PDF again, seal and pack  {signing_s:6.2f} s")
    path = folder / "dossier.zip"
    report = team.study.reports.get()
    path.write_bytes(content_of(exports.export_dossier(team.investigator, report)))
    began = time.process_time()
    assert verify_dossier(path).verified
    size = f"({path.stat().st_size / 1e6:.1f} MB)"
    print(f"  verify {size:<35}{time.process_time() - began:6.2f} s")
    return issuing_s + signing_s


def main() -> None:
    sys.path.insert(0, str(Path.cwd()))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PULSEGRADE_HOME"] = folder
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        from django.core.management import call_command

        from pulsegrade.startup import start_django

        start_django()
        call_command("migrate", verbosity=0)
        loading_s = cpu_s(lambda: [import_module(name) for name in LOADED_ONCE])
        print(f"CPU time. Loading the libraries, once a process, takes {loading_s:.2f} s more.")
        small, large = (measure(size, Path(folder)) for size in SIZES)
    print(f"\nIssuing and signing, {SIZES[0]} subjects: {small:.2f} s (target {DOSSIER_TARGET_S})")
    print(f"Ten times the subjects: {large / small:.1f} times as long (target at most 10)")


if __name__ == "__main__":
    main()
