"""Grading 30 subjects of 24 hours at one value a second, and panning such a day on the overlay.

Usage: python benchmarks/continuous.py [EPOCH_SECONDS] [TEMPLATE]
"""

import os
import resource
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import django
import numpy as np

SUBJECTS, DAY_S = 30, 86_400


def exports(seed: int) -> Iterator[bytes]:
    """The reference's and the device's SBP, DBP, MAP and heart rate."""
    rng, times_s = np.random.default_rng(seed), np.arange(DAY_S)
    swing = 18 * np.sin(times_s / 700 + seed) + 10 * np.sin(times_s / 9000) + rng.normal(0, 12)
    true = np.array([125, 70, 88, 75]) + np.outer(swing, [1, 0.5, 0.6, 0.4])
    for noise in (2, 5):
        rows = np.column_stack([times_s, true + rng.normal(0, noise, true.shape)]).astype(int)
        yield (
            "time_s,sbp,dbp,map,pulse\n" + "%d,%d,%d,%d,%d\n" * DAY_S % tuple(rows.flat)
        ).encode()


@contextmanager
def timed(what: str) -> Iterator[None]:
    began, cpu = time.perf_counter(), time.process_time()
    yield
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    wall, cpu = time.perf_counter() - began, time.process_time() - cpu
    print(f"{what}: {wall:.1f} s ({cpu:.1f} s of CPU); peak memory so far {peak_mb:.0f} MB")


def main(epoch_s: str = "10", template: str = "iso81060-3") -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"  # a throw-away data folder
    django.setup()
    from django.core.files.base import ContentFile
    from django.core.management import call_command
    from django.urls import reverse

    from processing.continuous import services
    from processing.jobs import run_pending_jobs
    from processing.series.pairing import PairingPlan
    from studies.setup.services import revise_protocol
    from tests.fixtures import client_for, make_team
    from validation.results.services import results_of

    call_command("migrate", verbosity=0)
    team = make_team(template)
    grading = {**team.study.current_protocol().definition.grading, "stability_periods": "4"}
    revise_protocol(team.coordinator, team.study, {"grading": grading, "criteria": ()})
    services.set_plan(team.coordinator, team.study, PairingPlan(float(epoch_s)))
    for number in range(SUBJECTS):
        session = team.session(f"{number:02}")
        for device, content in zip((team.reference, team.test), exports(number), strict=True):
            file = ContentFile(content, "day.csv")
            series = services.add_series(team.technician, session, device, [file])
    with timed(f"Reading {2 * SUBJECTS} files, which happens once, on upload"):
        run_pending_jobs()
    with timed(f"Pairing in epochs of {epoch_s} s, and grading (target: 30 s and 2,000 MB)"):
        results = results_of(team.study)
        found = results.grading(*next(results.cases()))
    print(f"  {found.subjects} subjects, {found.attempts.test_attempts:,} epochs: {found.verdict}")
    pages = client_for(team.coordinator)
    pages.defaults["HTTP_HOST"] = "localhost"
    with timed("The results page, afterwards"):
        assert pages.get(reverse("results", args=[team.study.pk])).status_code == 200
    url = reverse("series-overlay-data", args=[team.study.pk, series.pk])
    pages.get(url, {"start_s": 0, "end_s": DAY_S})
    for span_s in (DAY_S, 3600, 600, 60):
        wall_ms, cpu_ms = [], []
        for start_s in np.linspace(0, DAY_S - span_s, 30):
            began, cpu = time.perf_counter(), time.process_time()
            assert pages.get(url, {"start_s": start_s, "end_s": start_s + span_s}).json()["lanes"]
            wall_ms.append(1000 * (time.perf_counter() - began))
            cpu_ms.append(1000 * (time.process_time() - cpu))
        print(
            f"Panning a view of {span_s} s (target: 100 ms): "
            f"median {statistics.median(wall_ms):.0f}"
            f" ms ({statistics.median(cpu_ms):.0f} ms of CPU), slowest {max(wall_ms):.0f} ms"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
