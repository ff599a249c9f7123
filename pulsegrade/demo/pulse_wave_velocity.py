"""A simulated dual tonometer, whose recordings are queued for the worker like any upload."""

from pathlib import Path

import edfio
import numpy as np
from django.core.files.base import ContentFile
from django.utils import timezone

from devices.simulator import subject as simulator
from processing.uploads.services import accept_recording
from pulsegrade.demo.accounts import Staff
from studies.equipment import services as equipment_services
from studies.models import Session, Study
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.subjects import services as subject_services

TITLE = "Dual tonometer, ARTERY PWV (simulated)"
ORDER = 30
SUBJECTS = 18
RECORDING_S = 15


def load(staff: Staff) -> None:
    study = staff.start_study("artery", title=TITLE, identifier="DEMO-PWV", is_simulated=True)
    coordinator = staff["coordinator"]
    equipment_services.register_device(
        coordinator, study, role="reference", name="Reference tonometer", serial_number="SIM-REF-2"
    )
    equipment_services.register_device(
        coordinator,
        study,
        role="test",
        name="Dual tonometer",
        serial_number="SIM-PWV-1",
        firmware_version="0.1.0",
        profile="dual-tonometer",
    )
    random = np.random.default_rng(2010)
    for index, age in enumerate(np.linspace(21, 78, SUBJECTS)):
        session = _open_session(staff, study, index, round(age), random)
        _measure(staff, session, random)
        session_services.close_session(staff["technician"], session)
    # Left open, for trying an upload or a live capture.
    _open_session(staff, study, SUBJECTS, 45, random)


def write_sample(folder: Path) -> Path:
    """A recording for the user to upload."""
    path = folder / "simulated-carotid-femoral.edf"
    path.write_bytes(_recording(simulator.SimulatedSubject(transit_ms=67, seed=1)))
    return path


def _open_session(
    staff: Staff, study: Study, index: int, age: int, random: np.random.Generator
) -> Session:
    height_cm = round(random.normal(165 + 12 * (index % 2), 5))
    subject = subject_services.enrol_subject(
        staff["coordinator"],
        study.sites.get(),
        code=f"PWV-{index + 1:02}",
        consented_on=timezone.localdate(),
        sex="FM"[index % 2],
        age=age,
        height_cm=height_cm,
        weight_kg=round(random.uniform(20, 28) * (height_cm / 100) ** 2),
        direct_mm=round(3.5 * height_cm),
        criteria=dict.fromkeys(study.current_protocol().definition.criteria, True),
    )
    reference, test = session_services.suggested_operators(subject)
    return session_services.open_session(
        staff["technician"],
        subject,
        reference_operator=reference or "Operator 1",
        test_operator=test or "Operator 2",
    )


def _measure(staff: Staff, session: Session, random: np.random.Generator) -> None:
    age, path_mm = session.subject.age, session.subject.path_mm("direct")
    assert age and path_mm
    usual_pwv = 5.6 + 0.0009 * age**2 + random.normal(0, 0.6)
    device_offset = random.normal(0.15, 0.35)
    heart_rate_bpm = int(random.integers(56, 80))
    for step in (step for step in session.steps() if not step.optional):
        pwv = usual_pwv + random.normal(0, 0.2)
        if step.role == "reference":
            values = {"pwv": round(pwv, 1), "pulse": heart_rate_bpm}
            reading_services.enter_reading(staff["technician"], session, step.name, values)
            continue
        person = simulator.SimulatedSubject(
            heart_rate_bpm=heart_rate_bpm,
            transit_ms=path_mm / (pwv + device_offset),
            seed=int(random.integers(2**32)),
        )
        file = ContentFile(_recording(person), name=f"{session.subject}_{step.name}.edf")
        accept_recording(staff["technician"], session, step.name, [file], is_simulated=True)


def _recording(person: simulator.SimulatedSubject) -> bytes:
    sites = simulator.simulate_two_sites(person, RECORDING_S)
    channels = (
        ("carotid", sites.carotid_mmhg, sites.pulse_rate_hz, "mmHg"),
        ("femoral", sites.femoral_mmhg, sites.pulse_rate_hz, "mmHg"),
        ("ecg", sites.ecg_mv, sites.ecg_rate_hz, "mV"),
    )
    signals = [
        edfio.EdfSignal(samples, rate_hz, label=name, physical_dimension=unit)
        for name, samples, rate_hz, unit in channels
    ]
    return edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0, None, "simulated")]).to_bytes()
