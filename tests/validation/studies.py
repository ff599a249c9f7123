"""Filling a study with readings through the product's own services."""

import csv
import io
import random
from itertools import groupby

from pypdf import PdfReader

from audit.signatures import Signer
from processing.jobs import run_pending_jobs
from studies.changes import changing
from studies.equipment import services as equipment_services
from studies.locking import services as locking_services
from studies.models import Study
from studies.readings import services as reading_services
from studies.roles import Action
from studies.sessions import services as session_services
from validation.models import Report
from validation.reports import services as report_services


def measure(team, session, rows, device=None, origin="imported"):
    """Store rows of (step, values) or (step, values, observer)."""
    with changing(team.coordinator, session, Action.RECORD) as change:
        return [
            reading_services.store_reading(
                change,
                session,
                step,
                values,
                origin=origin,
                observer="".join(observer),
                device=(device or team.test) if step[0] == "T" else None,
            )
            for step, values, *observer in rows
        ]


def visit(team, subject, rows, **options):
    session = session_services.open_session(team.technician, subject, **options)
    stored = measure(team, session, rows)
    session_services.close_session(team.technician, session, "as planned")
    return stored


def pressures(sbp, dbp=80):
    return {"sbp": sbp, "dbp": dbp}


def pairs(*values, measure="sbp"):
    """Rows R1, T1, R2, T2... from (reference, test) values."""
    wrap = pressures if measure == "sbp" else lambda value: {measure: value}
    return [
        (f"{side}{number}", wrap(value))
        for number, pair in enumerate(values, 1)
        for side, value in zip("RT", pair, strict=True)
    ]


def sequence(sbp, dbp, errors):
    """R0 T0 R1 T1 ... with steady references, so that Ti's error is errors[i - 1]."""
    rows = []
    for number, error in enumerate([0, *errors, None]):
        rows += [(f"R{number}", pressures(sbp, dbp), observer) for observer in "AB"]
        if error is not None:
            rows.append((f"T{number}", pressures(sbp + error, dbp - error)))
    return rows


def fill_in_sequence(team, subjects, seed=1):
    draw = random.Random(seed).randint
    for number in range(1, subjects + 1):
        subject = team.enrol(
            f"S{number}", sex="FM"[number % 2], age=draw(18, 85), arm_cm=draw(22, 42)
        )
        sbp = draw(90, 180)
        errors = [draw(-7, 7) for _ in range(3)]
        visit(team, subject, sequence(sbp, sbp * 6 // 10 + draw(-5, 5), errors))


def fill_from_table(team, path):
    cuff = equipment_services.add_cuff(team.coordinator, team.test, "Adult", 22, 42)
    with path.open() as file:
        for code, group in groupby(csv.DictReader(file), lambda row: row["subject"]):
            rows = list(group)
            facts = {name: float(rows[0][name]) for name in ("age", "arm_cm")}
            subject = team.enrol(code, sex=rows[0]["sex"], **facts)
            steps = [
                (row["step"], pressures(float(row["sbp"]), float(row["dbp"])), row["observer"])
                for row in rows
            ]
            visit(team, subject, steps, cuff=cuff)


def issued(team, reason=""):
    """Conclude, lock, issue, and let the worker build."""
    report_services.write_text(team.investigator, team.study, {"conclusions": "It agrees well."})
    if not Study.objects.get(pk=team.study.pk).is_locked:
        locking_services.lock_study(team.investigator, team.study)
    report = report_services.issue_report(team.investigator, team.study, reason)
    run_pending_jobs()
    return Report.objects.get(pk=report.pk)


def signed(team, report, meaning="approval", **options):
    signer = Signer(team.investigator)
    report_services.sign_report(signer, report, meaning, report.content_hash, **options)
    run_pending_jobs()
    return report


def content_of(export):
    with export.file as file:
        return file.read()


def pdf_pages(content):
    """Each page's text, on one line."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]
