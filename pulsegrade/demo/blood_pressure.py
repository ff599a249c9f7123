"""A simulated cuff monitor against two observers, in the sequence of ISO 81060-2."""

from datetime import datetime, time, timedelta
from itertools import count

import numpy as np
from django.utils import timezone

from audit.models import User
from devices.models import Cuff
from pulsegrade.demo.accounts import Staff
from studies.case_report_forms.answers import save_answers
from studies.case_report_forms.services import add_standard_fields
from studies.equipment import services as equipment_services
from studies.models import Incident, Reading, Session, Study
from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.subjects import services as subject_services

TITLE = "Upper-arm monitor, ISO 81060-2 (simulated)"
ORDER = 20
SUBJECTS = 88
DEVICE_BIAS_MMHG = np.array([1.5, -1.0])
PROPORTIONS = (0, 0.11, 0.37, 0.63, 0.89, 1)
RANGES_MMHG = ((80, 89, 129, 161, 181, 190), (48, 59, 79, 101, 111, 120))
"""The proportion of subjects below each SBP and DBP. The BHS protocol needs the widest spread."""
RESTLESS_SUBJECT = 40
"""Their pressure climbs through the session, so that the 12/8 rule excludes them."""
FAILURE_SUBJECT, DISAGREEMENT_SUBJECT = 12, 57
"""The device fails once with the first, and the observers disagree once with the second."""
SUBJECTS_PER_DAY = 4
SKIN_TONES = ("I", "II", "III", "IV", "V", "VI")


def load(staff: Staff) -> None:
    study = staff.start_study(
        "iso",
        title=TITLE,
        identifier="DEMO-BP",
        is_simulated=True,
        site_address="A simulated clinic, which has no address",
    )
    add_standard_fields(staff["coordinator"], study, ["skin_tone"])
    cuff = _register_devices(staff["coordinator"], study)
    random = np.random.default_rng(81060)
    # Even spreads fill every quota of pressure and arm size.
    levels = random.permutation(np.linspace(0, 1, SUBJECTS))
    arms_cm = random.permutation(np.linspace(22.2, 41.8, SUBJECTS))
    for index in range(SUBJECTS):
        pressure = np.array([np.interp(levels[index], PROPORTIONS, edges) for edges in RANGES_MMHG])
        start = _visit_start(index)
        subject = subject_services.enrol_subject(
            staff["coordinator"],
            study.sites.get(),
            code=f"BP-{index + 1:03}",
            consented_on=start.date(),
            sex="FM"[index % 2],
            age=int(random.integers(19, 84)),
            height_cm=round(random.normal(165 + 12 * (index % 2), 6)),
            weight_kg=round(2.6 * arms_cm[index] + random.normal(0, 5)),
            arm_cm=round(float(arms_cm[index]), 1),
            criteria=dict.fromkeys(study.current_protocol().definition.criteria, True),
        )
        save_answers(staff["coordinator"], subject, {"skin_tone": SKIN_TONES[index // 2 % 6]})
        session = session_services.open_session(
            staff["technician"],
            subject,
            observer_a=staff["observer-a"],
            observer_b=staff["observer-b"],
            cuff=cuff,
        )
        _measure(staff, session, index, pressure, random)
        session_services.close_session(staff["technician"], session)
    _oversee(staff, study)


def _register_devices(coordinator: User, study: Study) -> Cuff:
    today = timezone.localdate()
    reference = equipment_services.register_device(
        coordinator, study, role="reference", name="Mercury column", serial_number="SIM-REF-1"
    )
    equipment_services.record_calibration(
        coordinator,
        reference,
        reference.model.units.get(),
        today - timedelta(days=60),
        today + timedelta(days=305),
        "Simulated",
    )
    test = equipment_services.register_device(
        coordinator,
        study,
        role="test",
        name="Oscillometric monitor",
        serial_number="SIM-BP-1",
        firmware_version="1.4.0",
    )
    return equipment_services.add_cuff(coordinator, test, "Wide range", 22, 42)


def _visit_start(index: int) -> datetime:
    """The visits end a few days before today."""
    days_ago = 3 + (SUBJECTS - 1 - index) // SUBJECTS_PER_DAY
    hour = 9 + index % SUBJECTS_PER_DAY
    return timezone.make_aware(
        datetime.combine(timezone.localdate() - timedelta(days_ago), time(hour))
    )


def _measure(
    staff: Staff, session: Session, index: int, pressure: np.ndarray, random: np.random.Generator
) -> None:
    device_offset = DEVICE_BIAS_MMHG + random.normal(0, [4.0, 3.2])
    climb, heart_rate = 6 * (index == RESTLESS_SUBJECT), 58 + 7 * index % 31
    steps = [step for step in session.steps() if not step.optional]
    if index == FAILURE_SUBJECT:
        steps += [step for step in session.steps() if step.optional][:2]
    times = (_visit_start(index) + timedelta(seconds=90 * place) for place in count())

    def enter(step: str, shown: dict[str, np.ndarray]) -> None:
        taken_at, pulse = next(times), float(round(heart_rate + random.normal(0, 1.5)))
        for name, (sbp, dbp) in shown.items():
            values = {"sbp": float(sbp), "dbp": float(dbp), "pulse": pulse}
            reading_services.enter_reading(staff[name], session, step, values, taken_at=taken_at)

    for place, step in enumerate(steps):
        true = pressure + climb * place + random.normal(0, [1.6, 1.1]) * (place > 0)
        if (index, step.name) == (FAILURE_SUBJECT, "T2"):
            reading_services.enter_reading(
                staff["technician"], session, step.name, {}, failure="E3", taken_at=next(times)
            )
        elif step.role == "test":
            reading = np.round(true + device_offset + random.normal(0, [3.5, 2.8]))
            enter(step.name, {"technician": reading})
        else:
            # A mercury column is read to 2 mmHg.
            heard = {
                name: 2 * np.round((true + random.uniform(-1.5, 1.5, 2) * (place > 0)) / 2)
                for name in ("observer-a", "observer-b")
            }
            if (index, step.name) == (DISAGREEMENT_SUBJECT, "R2"):
                enter(step.name, heard | {"observer-b": heard["observer-a"] + [8, 0]})
            enter(step.name, heard)


def _oversee(staff: Staff, study: Study) -> None:
    """A closed query with its correction, and an adverse event."""
    reading = Reading.objects.filter(session__subject__study=study, step="T2").earliest("pk")
    query = oversight_services.raise_query(
        staff["monitor"], reading, "The source document shows 1 mmHg more."
    )
    corrected = reading.values | {"sbp": reading.values["sbp"] + 1}
    reading_services.correct_reading(staff["coordinator"], reading, corrected, "Typing error")
    oversight_services.answer_query(
        staff["coordinator"], query, "The document is right. Corrected."
    )
    oversight_services.close_query(staff["monitor"], query)
    oversight_services.log_incident(
        staff["technician"],
        study,
        study.subjects.get(code="BP-017"),
        kind=Incident.Kind.ADVERSE_EVENT,
        occurred_on=_visit_start(16).date(),
        description="Simulated: red marks on the upper arm after the last inflation.",
        relation=Incident.Relation.PROBABLE,
        outcome="Faded within an hour, with no treatment.",
    )
