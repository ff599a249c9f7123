"""Seeded tables of readings with every kind of mishap, for any standard."""

import csv
import io
import random
from datetime import datetime, timedelta
from itertools import groupby

from validation.standards import STANDARDS

COLUMNS = (
    *("subject", "sex", "age", "arm_cm", "bmi", "conditions", "excluded", "exclusion_reason"),
    *("session", "step", "observer", "phase", "time", "invalid"),
)
PHASES = ("calibration", "static", "induced", "later", "static", "induced")
START = datetime(2026, 3, 2, 9)


def measures_of(standard):
    return STANDARDS[standard].measures[:2] or ("sbp", "dbp")


def method_of(standard):
    return STANDARDS[standard].pairing.method


def options_of(standard):
    if STANDARDS[standard].uses_limits:
        return {"limits": {"sbp": {"mean": 5, "sd": 8, "mean_absolute_percent": 4}}}
    return {"cuffs": ["Adult=22-42"]}


def simulate(standard, seed, subjects=12, mishaps=0.08):
    """Rows in the order of measurement. Every fourth subject has a second session."""
    draw, rows = random.Random(f"{standard} {seed}"), []
    for number in range(1, subjects + 1):
        is_excluded = mishaps and number % 7 == 0
        person = {
            "subject": f"S{number}",
            "sex": draw.choice("FM"),
            "age": draw.randint(20, 80),
            "arm_cm": draw.randint(22, 42),
            "bmi": draw.choice([22, 24.5, 27, 29, 33 if mishaps else 21]),
            "conditions": "pacemaker" if draw.random() < mishaps else "",
            "excluded": "yes" if is_excluded else "",
            "exclusion_reason": "Talked throughout" if is_excluded else "",
        }
        for visit in (1, 2) if number % 4 == 0 else (1,):
            rows += [person | row for row in session(standard, draw, visit, mishaps)]
    return rows


def session(standard, draw, number, mishaps=0.0):
    in_sequence = method_of(standard) == "sequence"
    steps = [f"{side}{n}" for n in range(6) for side in "RT"] + ["R6"] * in_sequence
    if method_of(standard) == "subject-means":
        steps = steps[2:]
    level, clock, rows = draw.uniform(0.75, 1.4), START + timedelta(days=7 * number), []
    for step in steps:
        observers = "AB" if in_sequence and step[0] == "R" else [""]
        phase = PHASES[int(step[1:])] if method_of(standard) == "simultaneous" else ""
        for _ in range(2 if draw.random() < 2 * mishaps else 1):
            clock += timedelta(minutes=2)
            about = {"session": number, "step": step, "phase": phase, "time": clock}
            about["invalid"] = "Moved" if draw.random() < mishaps / 2 else ""
            scatter = 0.05 if step[0] == "T" or draw.random() < mishaps else 0.007
            has_failed = step[0] == "T" and draw.random() < mishaps
            for observer in observers:
                values = _values(standard, level * draw.gauss(1, scatter), draw)
                failure = dict.fromkeys(values, "Err") if has_failed else {}
                rows.append(about | {"observer": observer} | values | failure)
    return rows


def _values(standard, level, draw):
    if measures_of(standard) == ("pwv",):
        return {"pwv": round(8 * level, 2)}
    return {"sbp": round(130 * level), "dbp": round(80 * level + draw.uniform(-1, 1))}


def pre_paired(standard, rows):
    """The first attempt at each Ti from T1 on, next to that at Ri."""
    paired, measures = [], measures_of(standard)
    for _, own in groupby(rows, lambda row: (row["subject"], row["session"])):
        steps = {row["step"]: row for row in reversed(list(own))}
        for name in sorted(name for name in steps if name[0] == "T" and name != "T0"):
            test, reference = steps[name], steps[f"R{name[1:]}"]
            row = {key: test[key] for key in COLUMNS if key not in ("step", "observer")}
            row |= {f"ref_{key}": reference[key] for key in measures}
            paired.append(row | {f"test_{key}": test[key] for key in measures})
    return paired


def without(rows, *columns):
    return [{key: value for key, value in row.items() if key not in columns} for row in rows]


def as_csv(rows, columns=None):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns or list(dict.fromkeys(k for row in rows for k in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
