"""A published comparison of three ways to measure PWV with SphygmoCor, on ten real subjects."""

from django.utils import timezone

from audit import trail
from pulsegrade.demo.accounts import Staff
from studies.changes import changing
from studies.equipment import services as equipment_services
from studies.models import Reading
from studies.protocols.definition import ProtocolStep
from studies.readings import services as reading_services
from studies.roles import Action
from studies.sessions import services as session_services
from studies.setup import services as setup_services
from studies.subjects import services as subject_services
from validation.reports.services import write_text

TITLE = "Ten subjects against SphygmoCor (published data)"
ORDER = 10
CREDIT = (
    "Buraioli, doctoral thesis, Politecnico di Torino, 2021, tables 5.1 and 5.2. "
    "The tables give no sex, age or dates, so any date here is that of loading the demo."
)
TEXT = {
    "limitations": (
        "Only the published values were copied into this study. Its site, staff and consent "
        "records are placeholders of the demo, and it has no information on adverse events."
    ),
    "no_ethics_reason": "The values are copied from a publication, without its study records.",
    "no_sponsor_reason": "This is a demonstration.",
}
REFERENCE = "SphygmoCor"
PWV_M_S = {
    "SphygmoCor": (6.5, 7.8, 6.2, 6.6, 6.0, 6.5, 6.7, 5.0, 6.2, 5.8),
    "Tonometer": (7.1, 8.5, 6.1, 7.7, 7.3, 6.6, 7.1, 5.1, 6.2, 4.2),
    "Graphene sensor, intersecting tangent": (6.6, 7.0, 5.6, 6.8, 6.8, 5.9, 7.4, 5.1, 5.5, 5.9),
    "Graphene sensor, cross-correlation": (5.7, 7.1, 4.9, 5.7, 6.0, 5.8, 9.1, 3.4, 5.4, 4.7),
}


def load(staff: Staff) -> None:
    coordinator = staff["coordinator"]
    study = staff.start_study("artery", title=TITLE, identifier="DEMO-TEN", data_credit=CREDIT)
    write_text(staff["investigator"], study, TEXT)
    one_value_per_device = {
        "name": "Published PWV comparison, one value per device",
        "steps": (ProtocolStep("R1"), ProtocolStep("T1")),
        "random_start": False,
        "swap_operators": False,
        "criteria": (),
    }
    setup_services.revise_protocol(coordinator, study, one_value_per_device)
    devices = {
        name: equipment_services.register_device(
            coordinator,
            study,
            role="reference" if name == REFERENCE else "test",
            name=name,
            serial_number="not published",
        )
        for name in PWV_M_S
    }
    for index in range(len(PWV_M_S[REFERENCE])):
        subject = subject_services.enrol_subject(
            coordinator,
            study.sites.get(),
            code=f"{index + 1:02}",
            consented_on=timezone.localdate(),
        )
        session = session_services.open_session(coordinator, subject)
        with trail.origin("import"), changing(coordinator, session, Action.IMPORT) as change:
            for name, device in devices.items():
                reading_services.store_reading(
                    change,
                    session,
                    "R1" if name == REFERENCE else "T1",
                    {"pwv": PWV_M_S[name][index]},
                    origin=Reading.Origin.IMPORTED,
                    device=device,
                    reason=CREDIT,
                )
        session_services.close_session(coordinator, session)
