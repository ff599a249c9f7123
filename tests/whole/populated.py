"""A simulated study that holds a row of every kind, with markup wherever a user can type."""

import tempfile
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from pathlib import Path

from audit.signatures import Signer
from devices.wire.loader import load_profile
from processing.jobs import run_pending_jobs
from processing.reruns.services import rerun_study
from studies.equipment import services as equipment_services
from studies.imports.choices import Choices
from studies.imports.services import import_file
from studies.locking import services as locking_services
from studies.models import ImportedReading
from studies.oversight import services as oversight_services
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.team import services as team_services
from tests.devices.streams import simulated_bytes, write_journal
from tests.fixtures import Team, make_team
from tests.processing.live.conftest import Sender
from tests.processing.signals import two_pulses_csv, upload
from tests.validation.studies import issued, signed
from validation.results.loading import unconfirmed_rules
from validation.rules.services import check_rule

MARKUP = "<script>'\"</script>"
AT_THE_SITE = "sitesecret"
"""In every text of the main site's subjects."""
IN_THE_STUDY = "studysecret"

# A feature joins in with `add_rows(team, session, text, site_text)` in its tests' `rows.py`,
# which returns its rows by the word before their id in a route. `SITE_BOUND` lists those of
# the words whose rows belong to one site, and `FIXED` gives other parts of its routes.
# `add_secrets(team, session, text)` returns rows of an open session that observers may not see.
FEATURES = [
    import_module(f"tests.{path.parts[-3]}.{path.parts[-2]}.rows")
    for path in sorted(Path(__file__).parents[1].glob("*/*/rows.py"))
]
FEATURES_FIXED = {k: v for each in FEATURES for k, v in getattr(each, "FIXED", {}).items()}


@dataclass
class Populated:
    team: Team
    other_site: object
    ids: dict
    """Each row's id, by the word before it in a route."""
    site_bound: tuple = (
        "subjects", "sessions", "readings", "incidents", "queries", "recordings", "files",
        "analyses", "captures", "imported-readings",
        *(word for each in FEATURES for word in getattr(each, "SITE_BOUND", ())),
    )  # fmt: skip


def populate(study_word=IN_THE_STUDY, site_word=AT_THE_SITE):
    text, local = f"{study_word}{MARKUP}", f"{site_word}{MARKUP}"
    team = make_team("artery", title=text, sponsor=text, is_simulated=True)
    study, coordinator = team.study, team.coordinator
    main_site, other_site = study.sites.get(), team_services.add_site(coordinator, study, text)
    unit = team.test.model.units.get()
    equipment_services.correct_equipment(
        coordinator, team.test, team.test.model, {"name": text}, text
    )
    cuff = equipment_services.add_cuff(coordinator, team.test, text, 22, 42)
    dates = (date(2026, 1, 1), date(2999, 1, 1))
    calibration = equipment_services.record_calibration(coordinator, team.test, unit, *dates, text)

    session = team.session(local, main_site, reference_operator=local, test_operator=local)
    for step, pwv in (("R1", 7.9), ("R2", 8.1), ("R3", 8.0)):
        reading = reading_services.enter_reading(team.technician, session, step, {"pwv": pwv})
    reading_services.enter_reading(team.technician, session, "T3", {"pwv": 8.2})
    recording = upload(team, session, two_pulses_csv(seconds=8), name=f"{site_word}<b>.csv")
    capture = _capture(team, session, "T2")
    session_services.close_session(team.technician, session)
    table = b"subject,ref_pwv,test_pwv\n" + b"".join(
        b"%s-%d,%d.1,%d.4\n" % (site_word.encode(), n, 5 + n, 5 + n) for n in range(3)
    )
    choices = Choices(site=main_site, consented_on=dates[0])
    imported = import_file(coordinator, study, "pairs.csv", table, choices)
    query = oversight_services.raise_query(team.monitor, reading, local)
    oversight_services.answer_query(coordinator, query, local)
    oversight_services.close_query(team.monitor, query)
    incident = oversight_services.log_incident(
        coordinator,
        study,
        session.subject,
        kind="deviation",
        occurred_on=dates[0],
        description=local,
    )
    more_rows = {}
    for module in FEATURES:
        more_rows |= module.add_rows(team, session, text, local)
    rerun = rerun_study(coordinator, study, text, everything=True)
    run_pending_jobs()
    check = check_rule(team.investigator, study, next(iter(unconfirmed_rules())), text)
    report = signed(team, issued(team))
    locking_services.unlock_study(Signer(team.investigator), study, text)
    rows = {
        "studies": study,
        "protocols": study.current_protocol(),
        "sites": main_site,
        "team": study.members.last(),
        "members": study.members.last(),
        "consent-forms": study.consent_forms.get(),
        "devices": team.test,
        "analysis-settings": team.test,
        "results": team.test,
        "pairs": team.test,
        "units": unit,
        "cuffs": cuff,
        "calibrations": calibration,
        "subjects": session.subject,
        "consents": session.subject.consents.get(),
        "sessions": session,
        "readings": reading,
        "imports": imported,
        "imported-readings": ImportedReading.objects.filter(source=imported).first(),
        "incidents": incident,
        "queries": query,
        "recordings": recording,
        "files": recording.files.get(),
        "analyses": recording.latest_analysis(),
        "jobs": recording.job,
        "queues": recording.job,
        "reruns": rerun,
        "captures": capture,
        "rules": check,
        "rule-checks": check,
        "reports": report,
    }
    ids = {word: row.pk for word, row in (rows | more_rows).items()} | {"key": capture.key}
    return Populated(team, other_site, ids)


def _capture(team, session, step):
    profile = load_profile("dual-tonometer")
    with tempfile.TemporaryDirectory() as folder:
        journal = write_journal(Path(folder, "journal"), profile, simulated_bytes(profile, 13))
        sender = Sender(team.technician, session, journal.read_bytes(), profile)
    assert sender.deliver(step=step).status_code == 200
    run_pending_jobs()
    return sender.capture
