"""A simulated cuff monitor against two observers, in the sequence of ISO 81060-2."""

from datetime import timedelta

import numpy as np
from django.utils import timezone

from audit.models import User
from devices.models import Cuff
from pulsegrade.demo.accounts import Staff
from studies.equipment import services as equipment_services
from studies.models import Incident, Reading, Session, Study
from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.subjects import services as subject_services

TITLE = "Upper-arm monitor, ISO 81060-2 (simulated)"
SUBJECTS = 88
DEVICE_BIAS_MMHG = np.array([1.5, -1.0])
SHARES = (0, 0.11, 0.37, 0.63, 0.89, 1)
RANGES_MMHG = ((80, 89, 129, 161, 181, 190), (48, 59, 79, 101, 111, 120))
"""The share of subjects below each SBP and DBP; the BHS protocol asks for the widest spread."""
RESTLESS_SUBJECT = 40
"""Their pressure climbs through the session, so that the 12/8 rule excludes them."""


def load(staff: Staff) -> None:
    study = staff.start_study("iso", title=TITLE, identifier="DEMO-BP", is_simulated=True)
    cuff = _register_devices(staff["coordinator"], study)
    random = np.random.default_rng(81060)
    # Even spreads fill every quota of pressure and arm size.
    levels = random.permutation(np.linspace(0, 1, SUBJECTS))
    arms_cm = random.permutation(np.linspace(22.2, 41.8, SUBJECTS))
    for index in range(SUBJECTS):
        pressure = np.array([np.interp(levels[index], SHARES, edges) for edges in RANGES_MMHG])
        subject = subject_services.enrol_subject(
            staff["coordinator"],
            study.sites.get(),
            code=f"BP-{index + 1:03}",
            consented_on=timezone.localdate(),
            sex="FM"[index % 2],
            age=int(random.integers(19, 84)),
            height_cm=round(random.normal(165 + 12 * (index % 2), 6)),
            weight_kg=round(2.6 * arms_cm[index] + random.normal(0, 5)),
            arm_cm=round(float(arms_cm[index]), 1),
            criteria=dict.fromkeys(study.current_protocol().definition.criteria, True),
        )
        session = session_services.open_session(
            staff["technician"],
            subject,
            observer_a=staff["observer-a"],
            observer_b=staff["observer-b"],
            cuff=cuff,
        )
        _measure(staff, session, pressure, 6 * (index == RESTLESS_SUBJECT), random)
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
        today - timedelta(days=30),
        today + timedelta(days=335),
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


def _measure(
    staff: Staff, session: Session, pressure: np.ndarray, climb: float, random: np.random.Generator
) -> None:
    device_offset = DEVICE_BIAS_MMHG + random.normal(0, [4.0, 3.2])
    steps = [step for step in session.steps() if not step.optional]
    for place, step in enumerate(steps):
        true = pressure + climb * place + random.normal(0, [1.6, 1.1]) * (place > 0)
        taken_at = session.opened_at - timedelta(seconds=90 * (len(steps) - place))
        if step.role == "test":
            shown = {"technician": np.round(true + device_offset + random.normal(0, [3.5, 2.8]))}
        else:
            # A mercury column is read to 2 mmHg.
            shown = {
                name: 2 * np.round((true + random.uniform(-1.5, 1.5, 2) * (place > 0)) / 2)
                for name in ("observer-a", "observer-b")
            }
        for name, (sbp, dbp) in shown.items():
            values = {"sbp": float(sbp), "dbp": float(dbp)}
            reading_services.enter_reading(
                staff[name], session, step.name, values, taken_at=taken_at
            )


def _oversee(staff: Staff, study: Study) -> None:
    """A settled query with its correction, and an adverse event."""
    reading = Reading.objects.filter(session__subject__study=study, step="T2").earliest("pk")
    query = oversight_services.raise_query(
        staff["monitor"], reading, "The source sheet shows 1 mmHg more."
    )
    corrected = reading.values | {"sbp": reading.values["sbp"] + 1}
    reading_services.correct_reading(staff["coordinator"], reading, corrected, "Typing error")
    oversight_services.answer_query(staff["coordinator"], query, "The sheet is right; corrected.")
    oversight_services.close_query(staff["monitor"], query)
    oversight_services.log_incident(
        staff["technician"],
        study,
        study.subjects.get(code="BP-017"),
        kind=Incident.Kind.ADVERSE_EVENT,
        occurred_on=timezone.localdate(),
        description="Simulated: red marks on the upper arm after the last inflation.",
        relation=Incident.Relation.PROBABLE,
        outcome="Faded within an hour, with no treatment.",
    )
