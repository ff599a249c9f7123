"""A small simulated study of a continuous cuffless device against an arterial line."""

import numpy as np
from django.core.files.base import ContentFile
from django.utils import timezone

from processing.continuous import services as series_services
from processing.series.pairing import PairingPlan
from pulsegrade.demo.accounts import Staff
from studies.equipment import services as equipment_services
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services

TITLE = "Continuous cuffless monitor against an arterial line (simulated)"
ORDER = 40

_SUBJECTS = (("F", 48, 105), ("M", 63, 140), ("F", 72, 155), ("M", 55, 120))
"""Sex, age and resting SBP."""
_DURATION_S, _EPOCH_S, _CALIBRATION_S = 1200, 10, 60
_PHASES = ((0, "rest"), (300, "handgrip"), (600, "recovery"), (900, "head-up tilt"))


def load(staff: Staff) -> None:
    coordinator, technician = staff["coordinator"], staff["technician"]
    details = {"title": TITLE, "identifier": "DEMO-CONTINUOUS", "is_simulated": True}
    study = staff.start_study("iso81060-3", **details)
    grading = {"pairs_per_subject": 50, "stability_periods": "0-10, 10-20"}
    setup_services.revise_protocol(coordinator, study, {"grading": grading})
    series_services.set_plan(coordinator, study, PairingPlan(_EPOCH_S, "", _CALIBRATION_S))
    devices = [
        equipment_services.register_device(
            coordinator, study, role=role, name=name, serial_number=f"SIM-{role.upper()}"
        )
        for role, name in (("reference", "Arterial line"), ("test", "Cuffless patch"))
    ]
    criteria = dict.fromkeys(study.current_protocol().definition.criteria, True)
    for number, (sex, age, sbp) in enumerate(_SUBJECTS, 1):
        subject = subject_services.enrol_subject(
            coordinator,
            study.sites.get(),
            code=f"C{number:02}",
            consented_on=timezone.localdate(),
            sex=sex,
            age=age,
            criteria=criteria,
        )
        session = session_services.open_session(technician, subject)
        for device, text in zip(devices, _exports(number, sbp), strict=True):
            file = ContentFile(text.encode(), f"{subject.code}-{device.role}.csv")
            series_services.add_series(technician, session, device, [file])
        session_services.close_session(technician, session)


def _exports(seed: int, resting_sbp: float) -> tuple[str, str]:
    """The line gives a value every second. The patch follows 80% of each change, with a dropout."""
    random, times_s = np.random.RandomState(seed), np.arange(_DURATION_S)
    change = np.interp(times_s, (300, 520, 620, 800, 900, 1000), (0, 32, 30, 2, 0, -20))
    change += 3 * np.sin(times_s / 37 + seed)
    gains = np.array([1, 0.55, 0.7])
    resting = resting_sbp * np.array([1, 0.57, 0.71])
    line = resting + np.outer(change + random.normal(0, 2, _DURATION_S), gains)
    starts = range(0, _DURATION_S, _EPOCH_S)
    followed = 0.8 * change.reshape(-1, _EPOCH_S).mean(axis=1) + random.normal(0, 2.5, len(starts))
    patch = resting + np.outer(followed + random.normal(0, 2), gains)
    phases = [max(each for each in _PHASES if each[0] <= time_s)[1] for time_s in times_s]
    dropout = range(400 + 100 * seed, 450 + 100 * seed)
    reference = (f"{t},{_cells(line[t])},{phases[t]}\n" for t in times_s)
    test = (
        f"{t},{_cells(row)}\n" for t, row in zip(starts, patch, strict=True) if t not in dropout
    )
    return "time_s,sbp,dbp,map,phase\n" + "".join(reference), "time_s,sbp,dbp,map\n" + "".join(test)


def _cells(pressures: np.ndarray) -> str:
    return ",".join(f"{value:.0f}" for value in pressures)
