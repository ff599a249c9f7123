"""How long results take after a change, in a study of 850 simulated subjects with two standards.

Run from the project's root: .venv/bin/python benchmarks/results.py
"""

import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

SUBJECTS, REPEATS, TARGET_S = 850, 7, 1.0


def table(subjects: int) -> Iterator[str]:
    """ISO sequences with two observers."""
    draw = random.Random(subjects)
    yield "subject,sex,age,arm_cm,step,observer,sbp,dbp"
    takers = [(f"R{n}", who) for n in range(5) for who in "AB"] + [(f"T{n}", "") for n in range(4)]
    for number in range(subjects):
        person = f"S{number},{'FM'[number % 2]},{draw.randint(18, 85)},{draw.uniform(22, 42):.1f}"
        level, bias = draw.uniform(90, 180), draw.gauss(1, 3)
        for step, observer in takers:
            sbp, dbp = (
                round(value + (draw.uniform(-2, 2) if observer else draw.gauss(bias, 4)))
                for value in (level, 0.62 * level)
            )
            yield f"{person},{step},{observer},{sbp},{dbp}"


def build() -> Any:
    from studies.equipment.services import add_cuff
    from studies.imports.choices import Choices
    from studies.imports.services import import_file
    from tests.fixtures import make_team

    team = make_team(is_simulated=True)
    add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    content, choices = "\n".join(table(SUBJECTS)).encode(), Choices(consented_on=date(2026, 1, 5))
    import_file(team.coordinator, team.study, "simulated.csv", content, choices)
    return team


def report(name: str, change: Callable[[int], Any], work: Callable[[], Any], repeats: int) -> float:
    """Print the median and the longest time, and return the median CPU time."""
    cpu, wall = [], []
    for turn in range(repeats):
        change(turn)
        began = time.process_time(), time.perf_counter()
        work()
        cpu.append(time.process_time() - began[0])
        wall.append(time.perf_counter() - began[1])
    median = statistics.median(cpu)
    print(f"{name:58}{median:8.2f}{max(cpu):8.2f}{statistics.median(wall):9.2f}", flush=True)
    return median


def measure(team: Any) -> float:
    from django.urls import reverse

    from studies.models import Reading
    from studies.readings.services import correct_reading, enter_reading
    from tests.fixtures import client_for
    from validation.results.services import results_of

    client = client_for(team.investigator)
    tested = list(Reading.objects.filter(step="T1").order_by("pk")[:100])

    def page(route: str, query: str = "") -> Callable[[], None]:
        def load() -> None:
            response = client.get(reverse(route, args=[team.study.pk]) + query)
            assert response.status_code == 200, response.status_code

        return load

    def verdicts() -> None:
        results = results_of(team.study)
        assert all(results.grading(*case).subjects >= SUBJECTS for case in results.cases())

    def edit(_: int) -> None:
        reading = tested.pop()
        values = reading.values | {"sbp": reading.values["sbp"] + 1}
        correct_reading(team.technician, reading, values, "Mistyped")

    def enter(turn: int) -> None:
        session = team.session(f"new-{len(tested)}-{turn}")
        enter_reading(team.technician, session, "T0", {"sbp": 120, "dbp": 80})

    def nothing(_: int) -> None:
        pass

    page("study")()
    print(f"{f'{SUBJECTS} subjects; seconds':58}     CPU longest  elapsed")
    report("First verdicts after the server starts", nothing, verdicts, 1)
    report("First results page", nothing, page("results"), 1)
    report("Verdicts and sensitivity analyses after an edit", edit, verdicts, REPEATS)
    after_edit = report("Results page after an edit", edit, page("results"), REPEATS)
    report("Results page after a reading in a new session", enter, page("results"), REPEATS)
    report("Results page with nothing changed", nothing, page("results"), REPEATS)
    report("One measure's plots, which follow the page", nothing, page("results", "?plots=sbp"), 3)
    report("Recruitment page after an edit", edit, page("recruitment"), REPEATS)
    report("Results page with regressions, on demand", edit, page("results", "?regressions=1"), 2)
    return after_edit


def main() -> int:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"PULSEGRADE_HOME": folder, "DJANGO_SETTINGS_MODULE": "pulsegrade.settings"}
        import django
        from django.core.management import call_command
        from django.test.utils import setup_test_environment

        django.setup()
        setup_test_environment()
        call_command("migrate", verbosity=0)
        taken_s = measure(build())
    print(f"Target for the results page after an edit: under {TARGET_S:g} s.")
    return int(taken_s >= TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
