import pytest
from django.core.exceptions import PermissionDenied

from audit import trail
from common.errors import ConflictError, FieldsError, InputError
from studies.case_report_forms import services
from studies.case_report_forms.answers import save_answers, stored_answers
from studies.case_report_forms.definition import fields_of
from studies.case_report_forms.standard_fields import STANDARD_FIELDS
from studies.subjects.services import withdraw_subject


def values(owner):
    return {name: answer.value for name, answer in stored_answers(owner).items()}


def test_every_standard_field_could_have_been_defined_by_hand(team):
    for standard in STANDARD_FIELDS.values():
        for field in standard.fields:
            assert services.add_field(team.coordinator, team.study, field.to_json()) == field


@pytest.mark.parametrize(
    ("settings", "where"),
    [
        ({"label": "waist", "kind": "text"}, "label"),
        ({"label": "A", "kind": "text", "name": "sbp"}, "name"),
        ({"label": "A", "kind": "text", "name": "status"}, "name"),
        ({"label": "A", "kind": "text", "name": "Two words"}, "name"),
        ({"label": "A", "kind": "number", "minimum": 5, "maximum": 1}, "maximum"),
        ({"label": "A", "kind": "number", "minimum": float("nan")}, "minimum"),
        ({"label": "A", "kind": "number", "cut_points": [3, 2]}, "cut_points"),
        ({"label": "A", "kind": "choice", "choices": ["x", "X"]}, "choices"),
        ({"label": "A", "kind": "multiple", "choices": ["x; y", "z"]}, "choices"),
        ({"label": "A", "kind": "rows"}, "columns"),
        ({"label": "A", "kind": "rows", "columns": [{"label": "B", "kind": "rows"}]}, "columns"),
        ({"label": "A", "kind": "date", "is_subgroup": True}, "is_subgroup"),
    ],
)
def test_a_faulty_field_is_refused(form_team, settings, where):
    with pytest.raises(FieldsError) as refusal:
        services.add_field(form_team.coordinator, form_team.study, settings)
    assert list(refusal.value.problems) == [where]


def test_a_variable_name_avoids_those_in_use(team):
    def name(label):
        return services.add_field(
            team.coordinator, team.study, {"label": label, "kind": "text"}
        ).name

    labels = ["Größe ñ", "SBP", "24-hour urine", "喫煙", "飲酒"]
    assert list(map(name, labels)) == [
        "groe_n",
        "form_sbp",
        "field_24_hour_urine",
        "field",
        "field_2",
    ]


def test_each_faulty_answer_is_named_and_none_is_saved(form_team):
    subject = form_team.enrol()
    faulty = {
        "waist": 30,
        "diagnosed_on": "2999-01-01",
        "skin_tone": "VII",
        "antihypertensive": 1,
        "race": "Asian",
        "medication": [{"drug": "Ramipril"}, {"dose": -1}],
        "arm_used": "Left",
    }
    with pytest.raises(FieldsError) as refusal:
        save_answers(form_team.coordinator, subject, faulty | {"ethnicity": "Not reported"})
    problems = refusal.value.problems
    assert problems.keys() == faulty.keys()
    assert problems["waist"] == "30 is outside the range (40 to 200 cm)."
    assert problems["medication"].startswith("Row 2, Dose:")
    assert values(subject) == {}


def test_a_first_answer_needs_no_reason_and_a_change_is_audited(form_team):
    user, subject = form_team.coordinator, form_team.enrol()
    save_answers(user, subject, {"waist": 80})
    save_answers(user, subject, {"waist": 80.0, "antihypertensive": False}, revision=1)
    with pytest.raises(FieldsError, match="reason for changing Waist"):
        save_answers(user, subject, {"waist": 90})
    with pytest.raises(ConflictError):
        save_answers(user, subject, {"waist": 90}, "Typing error", revision=1)
    save_answers(user, subject, {"waist": None}, "Wrong subject")
    entry = trail.history(stored_answers(subject)["waist"]).latest("position")
    assert (entry.changes["value"], entry.reason) == ([80, None], "Wrong subject")
    assert values(subject) == {"waist": None, "antihypertensive": False}


def test_once_measuring_has_begun_a_change_makes_a_protocol_version(form_team):
    user, study, session = form_team.coordinator, form_team.study, form_team.session()
    save_answers(user, session.subject, {"waist": 45})
    with pytest.raises(FieldsError, match="reason"):
        services.edit_field(user, study, "waist", {"minimum": 50})
    services.edit_field(user, study, "waist", {"minimum": 50}, "Amendment 1")
    minimums = [
        field.minimum
        for protocol in study.protocols.all()
        for field in fields_of(protocol.definition)
        if field.name == "waist"
    ]
    assert minimums == [40, 50]
    save_answers(user, session.subject, {"waist": 45, "skin_tone": "ii"})
    stored = stored_answers(session.subject)
    assert [(each.value, each.protocol.version) for each in stored.values()] == [(45, 1), ("II", 2)]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("waist", {"unit": "in"}),
        ("waist", {"level": "session"}),
        ("skin_tone", {"kind": "multiple"}),
        ("skin_tone", {"choices": ["I", "2"]}),
        ("race", {"choices": ["White", "Other"]}),
        ("medication", {"columns": [{"name": "drug", "label": "Drug", "kind": "text"}]}),
        ("medication", {"columns": [{"name": "dose", "label": "Dose", "kind": "text"}]}),
    ],
)
def test_no_change_alters_the_meaning_of_an_answer(form_team, name, changes):
    answers = {"waist": 80, "skin_tone": "II", "race": ["Asian"], "medication": [{"dose": 5}]}
    save_answers(form_team.coordinator, form_team.enrol(), answers)
    with pytest.raises(FieldsError, match=r"cannot change|must stay"):
        services.edit_field(form_team.coordinator, form_team.study, name, changes)


def test_a_removed_field_keeps_its_answers_and_takes_no_new_ones(form_team):
    user, study, subject = form_team.coordinator, form_team.study, form_team.enrol()
    save_answers(user, subject, {"waist": 80})
    for name in ("waist", "race"):
        services.remove_field(user, study, name)
    fields = {field.name: field for field in services.current_fields(study)}
    assert fields["waist"].is_retired and "race" not in fields
    save_answers(user, subject, {"waist": 81}, "Typing error")
    with pytest.raises(FieldsError, match="no longer asked"):
        save_answers(user, form_team.enrol("002"), {"waist": 80})


def test_roles_blinding_and_withdrawal_apply(form_team):
    a, b = form_team.member("a", "coordinator"), form_team.member("b", "technician")
    session = form_team.session(observer_a=a, observer_b=b)
    save_answers(form_team.technician, session, {"arm_used": "Left"})
    refused = [(form_team.technician, session.subject), (a, session.subject), (b, session)]
    for user, owner in [*refused, (form_team.monitor, session)]:
        with pytest.raises(PermissionDenied):
            save_answers(user, owner, {})
    withdraw_subject(form_team.coordinator, session.subject, "Moved away")
    for owner, answers in ((session, {"comments": "x"}), (session.subject, {"waist": 80})):
        with pytest.raises(InputError, match="withdrawn"):
            save_answers(form_team.coordinator, owner, answers)
