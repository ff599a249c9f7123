"""A simulated table of 10,000 readings, and its import inside an `Installation`."""

import time
from datetime import date

from audit.verification import trail_problems
from studies.imports.choices import Choices
from studies.imports.services import import_file
from studies.models import Reading
from tests.fixtures import make_team

SUBJECTS = 715
STEPS = [(f"R{n}", observer) for n in range(5) for observer in "AB"] + [
    (f"T{n}", "") for n in range(4)
]


def table():
    lines = ["subject,sex,age,arm_cm,step,observer,sbp,dbp"]
    for number in range(SUBJECTS):
        person = f"I{number},{'FM'[number % 2]},{20 + number % 60},{24 + number % 16}"
        for index, (step, observer) in enumerate(STEPS):
            sbp = 100 + 2 * (number % 35 + index % 2)
            lines.append(f"{person},{step},{observer},{sbp},{sbp - 40}")
    return "\n".join(lines).encode()


def cpu_seconds_and_readings():
    team, data = make_team(title="Another study", is_simulated=True), table()
    started = time.process_time()
    choices = Choices(consented_on=date(2026, 1, 5))
    record = import_file(team.coordinator, team.study, "large.csv", data, choices)
    return time.process_time() - started, record.readings_added


def readings_and_problems(study):
    imported = Reading.objects.filter(device__study=study, session__subject__code__startswith="I")
    return imported.count(), list(trail_problems())
