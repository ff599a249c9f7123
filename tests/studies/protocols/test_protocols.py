from datetime import date

import pytest

from common.errors import ConflictError, FieldsError
from studies.equipment import services as equipment_services
from studies.models import Incident
from studies.protocols.definition import Definition, ProtocolStep
from studies.protocols.templates import TEMPLATES
from studies.readings import services as reading_services
from studies.sessions import services as session_services
from studies.sessions.progress import progress_of
from studies.setup import services as setup_services
from tests.fixtures import make_team

VALUES = {"sbp": 120, "dbp": 80}


@pytest.mark.parametrize("name", TEMPLATES)
def test_templates_survive_storage(name):
    assert Definition.from_json(TEMPLATES[name].to_json()) == TEMPLATES[name]


def test_a_protocol_is_edited_in_place_until_used_and_versioned_after(team):
    assert (
        setup_services.revise_protocol(team.coordinator, team.study, {"name": "Mine"}).version == 1
    )
    session = team.session()
    with pytest.raises(FieldsError, match="reason"):
        setup_services.revise_protocol(team.coordinator, team.study, {"name": "Later"})
    assert (
        setup_services.revise_protocol(
            team.coordinator, team.study, {"name": "Later"}, "Why"
        ).version
        == 2
    )
    assert team.study.protocols.get(sessions=session).definition.name == "Mine"


def test_a_stale_protocol_edit_is_refused(team):
    seen = team.study.current_protocol().fingerprint
    setup_services.revise_protocol(
        team.investigator, team.study, {"name": "Theirs"}, fingerprint=seen
    )
    with pytest.raises(ConflictError):
        setup_services.revise_protocol(
            team.coordinator, team.study, {"name": "Mine"}, fingerprint=seen
        )


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["R1", "T1"], "T1 needs the reference step R2"),
        (["R1", "R1", "T1"], "R1 appears twice"),
        (["X1"], "not a step name"),
        (["R1"], "at least one"),
    ],
)
def test_unworkable_steps_are_named(team, names, message):
    with pytest.raises(FieldsError, match=message):
        setup_services.revise_protocol(
            team.coordinator, team.study, {"steps": tuple(map(ProtocolStep, names))}
        )


def test_artery_draws_the_starting_device_and_swaps_operators(pwv_team, monkeypatch):
    draws = iter([0, 1])
    monkeypatch.setattr(session_services.secrets, "choice", lambda roles: roles[next(draws)])
    first = pwv_team.session("1", reference_operator="X", test_operator="Y")
    second = pwv_team.session("2", reference_operator="X", test_operator="Y")
    assert [step.name for step in first.steps()][:6] == ["R1", "T1", "R2", "T2", "R3", "T3"]
    assert [step.name for step in second.steps()][:6] == ["T1", "R1", "T2", "R2", "T3", "R3"]
    assert session_services.suggested_operators(second.subject) == ("Y", "X")


@pytest.mark.parametrize(
    ("pressures", "warning"),
    [
        ([(120, 80), (140, 82), (140, 84)], None),
        ([(120, 80), (140, 82), (139, 84)], "SBP fell from R1 to R2"),
        ([(120, 80), (180, 119)], None),
        ([(120, 80), (180, 120)], "DBP at R1 is near"),
        ([(120, 80), (140, 80), (160, 80), (180, 80), (200, 80), (150, 80)], None),
    ],
)
def test_ergometer_warnings(db, pressures, warning):
    team = make_team("ergometer")
    session = team.session()
    for number, (sbp, dbp) in enumerate(pressures):
        values = {"sbp": sbp, "dbp": dbp, "pulse": 100}
        reading_services.enter_reading(team.technician, session, f"R{number}", values)
    found = progress_of(session).safety_warnings()
    assert [warning in text for text in found] == ([True] if warning else [])


def test_the_rest_runs_from_the_last_reading(team):
    session = team.session()
    pair = reading_services.enter_from_paper(team.technician, session, "R0", VALUES, VALUES)
    progress = progress_of(session)
    assert (progress.rest_ends_at(progress.next_slot) - pair[1].entered_at).total_seconds() == 60


@pytest.mark.parametrize(("due_on", "deviations"), [(date(2021, 1, 1), 1), (date(2999, 1, 1), 0)])
def test_use_past_the_calibration_date_is_logged_once(team, due_on, deviations):
    unit = team.test.model.units.get()
    equipment_services.record_calibration(
        team.coordinator, team.test, unit, date(2020, 1, 1), due_on
    )
    session = team.session()
    for step in ("T0", "T1"):
        reading_services.enter_reading(team.technician, session, step, VALUES)
    assert Incident.objects.filter(kind="deviation", unit=unit).count() == deviations


def test_a_wrong_cuff_and_an_early_end_are_deviations(team):
    session = team.session(
        cuff=equipment_services.add_cuff(team.coordinator, team.test, "Small", 17, 22)
    )
    with pytest.raises(FieldsError, match="without R0, T0"):
        session_services.close_session(team.technician, session)
    session_services.close_session(team.technician, session, "Felt faint")
    ended, cuff = (incident.description for incident in Incident.objects.all())
    assert ended.endswith("R4: Felt faint")
    assert cuff == "Cuff Small (17-22 cm) was used on an arm of 30 cm."
